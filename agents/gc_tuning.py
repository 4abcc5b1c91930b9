"""Keeps Python's garbage collector from holding up readings."""

import gc

from ..ontology.errors import VitalKBError

_OBJECTS, _FOR_EACH_PATIENT = 20_000, 300


def collect_seldom() -> None:
    """Full collections also skip what is loaded by now, so a server calls this again once it is ready."""
    gc.freeze()
    make_room_for(0)


def make_room_for(patients: int) -> None:
    """A collection walks every patient's newest state: a fifth of a second for a thousand.

    So only garbage should start one, and neither their state nor a queue of their frames.
    """
    gc.set_threshold(_OBJECTS + _FOR_EACH_PATIENT * patients, 20, 100)


def unlinked(refusal: VitalKBError) -> VitalKBError:
    """For one that is kept among results. Its traceback would hold them all until the next collection."""
    refusal.__traceback__ = refusal.__context__ = refusal.__cause__ = None
    return refusal
