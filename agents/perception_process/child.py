"""The other end: keeps each wearer's perception, and answers."""

import logging
import os
import pickle
import signal
import sys
from contextlib import suppress
from math import ceil
from typing import IO, Any

from ...ontology.errors import InputError
from ...ontology.observation import Observation
from ...perception.heart.network import kernel
from ...perception.movement.classifier import SITES, shipped_forest
from ...perception.pipeline import Perception
from ..gc_tuning import collect_seldom, make_room_for
from ..logs import log_as_json
from ..perception_options import PerceptionOptions
from .wire import ENDED, Answer, Question, fields_of, unflatten, write

log = logging.getLogger(__name__)

# More would save little, and keep the first answers waiting.
_TOGETHER = 32


def _work(questions: IO[bytes], answers: IO[bytes]) -> None:
    wearers = _Wearers(options := pickle.load(questions))
    for site in SITES.values():  # now, and not while the first frames wait
        shipped_forest(site)
    kernel()
    with suppress(InputError):  # a model that has broken since fails each wearer, and is logged then
        options.checked()
    collect_seldom()
    write({}, answers)
    while True:
        gone, chosen, asked = pickle.load(questions)
        wearers.forget(gone)
        wearers.chosen.update(chosen)
        parts = ceil(len(asked) / _TOGETHER)
        for part in range(parts):
            write(wearers.answer(asked[part::parts]), answers)


class _Wearers:
    def __init__(self, options: PerceptionOptions) -> None:
        self._options = options
        self._perceptions: dict[int, Perception] = {}
        self._memories: dict[int, dict[str, Any]] = {}
        # The placements that the rules choose at each intensity.
        self.chosen: dict[str, Any] = {}

    def forget(self, keys: set[int]) -> None:
        for key in keys:
            self._perceptions.pop(key, None)
            self._memories.pop(key, None)

    def answer(self, asked: list[Question]) -> dict[int, Answer]:
        known, frames = self._perceptions, {}
        results: dict[int, list[Observation] | Exception] = {}
        for key, memory, flat in asked:
            try:
                if key not in known:
                    known[key] = self._options.start(memory, self.chosen.get)
                if flat:
                    frames[key] = unflatten(*flat)
                else:
                    results[key] = known[key].last_look()
            except Exception as error:
                results[key] = error
        make_room_for(len(known))
        fed = Perception.feed_together([(known[key], frame) for key, frame in frames.items()])
        results.update(zip(frames, fed, strict=True))
        return {key: self._answer(key, result) for key, result in results.items()}

    def _answer(self, key: int, result: list[Observation] | Exception) -> Answer:
        if isinstance(result, Exception):
            log.error("perception failed", exc_info=result)
            return None
        before, self._memories[key] = self._memories.get(key), (memory := self._perceptions[key].memory())
        return list(map(fields_of, result)), None if memory == before else memory


if __name__ == "__main__":
    # A service manager stops all processes at once, but the server still needs us for what it has taken.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    log_as_json()
    pipes, sys.stdout = (sys.stdin.buffer, sys.stdout.buffer), sys.stderr
    with suppress(*ENDED):
        _work(*pipes)
    os._exit(0)  # an ordinary exit would try the closed pipe again
