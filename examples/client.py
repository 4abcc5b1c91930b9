"""Admits a patient, posts a minute of readings and reads the alerts, over HTTP.

VITALKB_TOKEN=… python examples/client.py http://127.0.0.1:8000
"""

import os
import sys
from datetime import UTC, datetime, timedelta

import httpx

headers = {"Authorization": f"Bearer {os.environ['VITALKB_TOKEN']}"}
with httpx.Client(base_url=f"{sys.argv[1]}/api/v1", headers=headers) as api:
    api.put("/patients/example", json={"age": 60, "resting_heart_rate": 65}).raise_for_status()

    now = datetime.now(UTC)
    readings = [
        {"property": name, "value": value, "time": (now - timedelta(seconds=ago)).isoformat()}
        for ago in range(60, -1, -5)
        for name, value in (("activity", "lying"), ("heart_rate", 150))
    ]
    api.post("/patients/example/observations", json=readings).raise_for_status()

    for alert in api.get("/alerts", params={"patient": "example", "active": True}).json()["items"]:
        print(f"{alert['priority']}: {alert['rule']}.", *alert["because"])
