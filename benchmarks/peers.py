"""What the server is compared with, as Flask applications for granian."""

import os
import sqlite3
from collections import defaultdict

import numpy as np
from flask import Flask, request

SIGNALS = "/api/v1/patients/<patient>/signals"


def bare() -> Flask:
    """Only parses the JSON."""
    app = Flask(__name__)

    @app.post(SIGNALS)
    def signals(patient: str) -> dict[str, int]:
        return {"accepted": len(request.get_json()["channels"])}

    return app


def obvious() -> Flask:
    """NeuroKit2 on the last 10 s, a forest on the last 4 s, our rules on experta, a commit a frame."""
    import neurokit2
    from sklearn.ensemble import RandomForestClassifier

    from vitalkb.ontology.observation import Observation
    from vitalkb.ontology.patient import Patient
    from vitalkb.ontology.times import parse_time
    from vitalkb.ontology.vocabulary import shipped_vocabulary
    from vitalkb.reasoner.reasoner import Reasoner
    from vitalkb.reasoner.rulebook import Rulebook
    from vitalkb.rules.loading import load_ruleset

    app, vocabulary = Flask(__name__), shipped_vocabulary()
    rulebook = Rulebook([load_ruleset("standard", vocabulary)], vocabulary, "experta")
    reasoners = defaultdict(lambda: Reasoner(rulebook, Patient("p", {"age": 60.0})))
    recent = defaultdict(lambda: (np.empty(0), np.empty((0, 3))))
    # Only the forest's cost matters here, so it is fitted to noise: scikit-learn's default of 100 trees.
    noise = np.random.default_rng(0).normal(size=(600, 12))
    forest = RandomForestClassifier(random_state=0).fit(noise, np.where(noise[:, 3] > 1, "walking", "lying"))
    database = sqlite3.connect(os.environ["PEER_DATABASE"], check_same_thread=False)
    database.executescript(
        "PRAGMA journal_mode=WAL; CREATE TABLE frames (patient, time, body, rate, activity)"
    )

    @app.post(SIGNALS)
    def signals(patient: str) -> dict[str, int]:
        frame, (ecg, chest) = request.get_json(), recent[patient]
        ecg = np.concatenate((ecg, frame["channels"]["ecg"]["samples"]))[-1300:]
        chest = np.concatenate((chest, frame["channels"]["chest"]["samples"]))[-200:]
        recent[patient], time, rate = (ecg, chest), parse_time(frame["start"]) + 1, None
        if len(ecg) >= 390:
            peaks = neurokit2.ecg_findpeaks(neurokit2.ecg_clean(ecg, 130), 130)["ECG_R_Peaks"]
            rate = float(60 * 130 / np.diff(peaks).mean()) if len(peaks) > 1 else None
        features = np.concatenate((chest.mean(0), chest.std(0), chest.min(0), chest.max(0)))
        activity = str(forest.predict([features])[0])
        reasoners[patient].observe(
            [Observation("heart_rate", rate, time), Observation("activity", activity, time)]
        )
        with database:
            row = patient, time, request.get_data(), rate, activity
            database.execute("INSERT INTO frames VALUES (?, ?, ?, ?, ?)", row)
        return {"accepted": 2}

    return app
