"""Logs as JSON lines on standard error, with nothing of a patient and no secret."""

import logging
import traceback
from pathlib import Path

import orjson

from ..ontology.times import iso


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        # Other libraries' messages may hold addresses with passwords: of those, only the pattern is kept.
        message = record.getMessage() if record.name.startswith("vitalkb") else str(record.msg)
        line = {"time": iso(record.created), "level": record.levelname.lower(), "source": record.name}
        line["message"] = message
        if record.exc_info and (error := record.exc_info[1]):
            # An exception's own text may quote a reading, so it gives only its type and place.
            frames = traceback.extract_tb(error.__traceback__)
            line["error"] = type(error).__name__
            line["at"] = " < ".join(f"{Path(f.filename).name}:{f.lineno} {f.name}" for f in frames[:-9:-1])
        return orjson.dumps(line).decode()


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("vitalkb").setLevel(logging.INFO)
