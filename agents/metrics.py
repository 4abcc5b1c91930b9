"""What the agents count, for Prometheus. No label names a patient."""

from prometheus_client import Counter, Gauge, Histogram

FRAMES = Counter("vitalkb_frames", "Signal frames stored.")
OBSERVATIONS = Counter("vitalkb_observations", "Observations stored: posted, perceived and concluded.")
ALERTS = Counter("vitalkb_alerts", "Alerts raised.", ["priority", "kind"])
FAULTS = Counter("vitalkb_faults", "Times that a patient's perception or rules failed.")
REFUSED = Counter("vitalkb_refused_commands", "Commands refused for overload.")
PATIENTS = Gauge("vitalkb_patients", "Patients being watched.")
WAITING = Gauge("vitalkb_waiting_commands", "Commands waiting for the manager.")
LAST_TURN = Gauge("vitalkb_last_evaluation_timestamp_seconds", "When the manager last finished a turn.")
BATCH_SECONDS = Histogram("vitalkb_batch_seconds", "Time to evaluate and commit one batch.")
