"""Stores a simulated ward in a new folder, with what the API then said of it.

Run once for each format of the database, and never again: `PYTHONPATH=tests python make.py FOLDER`.
"""

import json
import sqlite3
import sys
import time
from contextlib import closing
from pathlib import Path

from support.clinic import in_process
from vitalkb.api.payloads.signals import frame_document
from vitalkb.devices.simulator.ward import SimulatedWearer
from vitalkb.ontology.times import iso

RULE = """rule "Lasting fever"
  when body temperature is above {}
  for 30 minutes
  then raise medium alert to caretaker
"""
ASKED = [
    *("/patients", "/patients?discharged=true", "/alerts", "/people", "/tokens", "/destinations"),
    *("/patients/resting/observations", "/patients/left/observations"),
    *("/rulesets", "/rulesets/ward/versions", "/rulesets/ward/versions/1", "/audit?action=acknowledged"),
]


def fill(clinic):
    api, start = clinic.api, float(int(time.time()) - 40)
    destination = {"url": "http://127.0.0.1:9/alerts", "default_for": ["caretaker"]}
    api.put("/destinations/desk", json=destination).raise_for_status()
    carer = {"role": "carer", "patients": ["resting"], "password": "a simulated password"}
    api.put("/people/carer", json=carer).raise_for_status()
    for limit in (39, 38.5):
        clinic.put_rules("ward", RULE.format(limit))
    wearer = SimulatedWearer(1, start)
    clinic.admit("resting", **wearer.profile)
    for _ in range(40):
        api.post("/patients/resting/signals", json=frame_document(wearer.next_frame())).raise_for_status()
    api.post(f"/alerts/{clinic.alerts()[0]['id']}/acknowledge", json={"note": "Seen."}).raise_for_status()
    clinic.admit("feverish", name="Simulated feverish patient", groups=["simulated"])
    clinic.post("feverish", body_temperature=38.9)
    clinic.admit("left", name="Simulated patient who left")
    clinic.post("left", fall=True, spo2=97)
    api.delete("/patients/left").raise_for_status()
    return clinic.token("device", "resting")


def main(folder):
    folder.mkdir()
    with in_process(folder / "data") as clinic:
        token = fill(clinic)
        asked = [f"/patients/resting/signals?from={iso(time.time() - 5)}", *ASKED]
        said = {path: clinic.api.get(path).raise_for_status().json() for path in asked}
    with closing(sqlite3.connect(folder / "data" / "vitalkb.db")) as db:
        db.execute("VACUUM")
    (folder / "data" / "vitalkb.lock").unlink()
    (folder / "said.json").write_text(json.dumps({"time": time.time(), "device": token, "replies": said}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
