"""Posted readings and signals, from the caller's rights to the reply.

`answer` takes them on the event loop. The routes, which get the rest, go through the same steps on a thread.
"""

import asyncio
import re
import time
from collections.abc import Iterator, Sequence
from concurrent import futures
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import count
from typing import Any

import orjson
from prometheus_client import Histogram

from ...agents.gc_tuning import unlinked
from ...ontology.errors import BusyError, UnavailableError, VitalKBError
from ..access.caller import SENDERS, Caller, ForbiddenError
from ..payloads.common import Checked, load_json
from ..payloads.frames import CHECKS, addressed, check_frame, frames_of
from ..payloads.readings import check_readings
from ..services import Services
from .app import PREFIX
from .authorization import COMMAND_TIMEOUT_S, no_answer
from .gathering import Group
from .problems import RETRY_AFTER_S, Reply, cause_of, problem, problem_for

ROUTE = re.compile(rf"{PREFIX}/(?:signals|patients/(?P<patient>[\w.:@-]+)/(?P<kind>signals|observations))")
# A body up to this size is checked without leaving the loop.
SMALL_BODY = 64 * 2**10
# After this long, what is left of a request is handed back, so that its sender hears before giving up.
LAST_TURN_S = 10.0

_SECONDS = Histogram("vitalkb_ingest_seconds", "From a posted reading's arrival to its reply.")


@dataclass(slots=True)
class _Post:
    """One patient's frame or list of readings. `outcome` becomes the refusal, if there is one."""

    patient: str
    outcome: Checked | BaseException


async def answer(
    services: Services, caller: Caller, route: re.Match[str], body: bytes, group: Group | None
) -> Reply:
    """The reply to a POST at a `ROUTE`, once all that it accepts is durable."""
    began = time.perf_counter()
    if len(body) <= SMALL_BODY:
        posts = _read(services, caller, route, body)
    else:
        posts = await asyncio.to_thread(_read, services, caller, route, body)
    if forbidden := _forbidden(posts):
        await asyncio.to_thread(services.audit.record, caller, "refused", f"POST {route[0]}", forbidden)
    if group:
        await group.meet()
    for submitted in _turns(services, posts):
        await _wait(submitted)
    _SECONDS.observe(time.perf_counter() - began)
    return _reply_to_one(services, posts[0]) if route["patient"] else _reply_to_many(services, posts)


def take_one(services: Services, patient_id: str, kind: str, body: bytes, *, history: bool = False) -> Reply:
    """For a route, which has checked the caller's rights. `kind` is "signals" or "observations"."""
    given, vocabulary = load_json(body), services.vocabulary
    if history:
        post = _Post(patient_id, check_readings(patient_id, given, vocabulary, history=True))
    else:
        post = _Post(patient_id, CHECKS[kind](patient_id, given, vocabulary))
    _store(services, [post])
    return _reply_to_one(services, post)


def take_many(services: Services, caller: Caller, body: bytes) -> Reply:
    posts = _read_many(services, caller, body)
    services.audit.record(caller, "refused", f"POST {PREFIX}/signals", _forbidden(posts))
    _store(services, posts)
    return _reply_to_many(services, posts)


def _read(services: Services, caller: Caller, route: re.Match[str], body: bytes) -> list[_Post]:
    if (patient_id := route["patient"]) is None:
        services.authenticator.authorize(caller, SENDERS, None)
        return _read_many(services, caller, body)
    try:
        services.authenticator.authorize(caller, SENDERS, patient_id)
    except ForbiddenError as refusal:
        return [_Post(patient_id, refusal)]
    return [_Post(patient_id, CHECKS[route["kind"]](patient_id, load_json(body), services.vocabulary))]


def _read_many(services: Services, caller: Caller, body: bytes) -> list[_Post]:
    authorize, vocabulary, posts = services.authenticator.authorize, services.vocabulary, []
    for frame in frames_of(load_json(body)):
        patient_id = ""
        try:
            patient_id = addressed(frame)
            authorize(caller, SENDERS, patient_id)
            posts.append(_Post(patient_id, check_frame(patient_id, frame, vocabulary)))
        except Exception as error:
            posts.append(_Post(patient_id, unlinked(error) if isinstance(error, VitalKBError) else error))
    return posts


def _forbidden(posts: Sequence[_Post]) -> list[str]:
    return [post.patient for post in posts if isinstance(post.outcome, ForbiddenError)]


def _turns(services: Services, posts: Sequence[_Post]) -> Iterator[list[Future[Any]]]:
    """Submits every patient's first post, then every second one, and so on. The caller waits between.

    Once a post is to be sent again, so are that patient's later ones: else they would overtake it.
    """
    held: dict[str, BaseException] = {}
    last_at = time.monotonic() + LAST_TURN_S
    for number, turn in enumerate(_in_turns(posts)):
        if number and time.monotonic() > last_at:
            late = BusyError("The server had no time for this part of the request. Send it again.")
            held |= {post.patient: late for post in turn}
        under_way: list[tuple[_Post, Future[Any]]] = []
        for post in turn:
            if isinstance(checked := post.outcome, Checked):
                if post.patient in held:
                    post.outcome = held[post.patient]
                    continue
                if checked.notice:
                    services.intake.submit(checked.notice)
                if checked.command:
                    under_way.append((post, services.intake.submit(checked.command)))
        if under_way:
            yield [future for _, future in under_way]
        for post, future in under_way:
            post.outcome = (future.exception() or post.outcome) if future.done() else no_answer()
        held |= {p.patient: p.outcome for p in turn if isinstance(p.outcome, BusyError | UnavailableError)}


def _in_turns(posts: Sequence[_Post]) -> list[list[_Post]]:
    turns: list[list[_Post]] = []
    counts: dict[str, int] = {}
    for post in posts:
        number = counts[post.patient] = counts.get(post.patient, -1) + 1
        if number == len(turns):
            turns.append([])
        turns[number].append(post)
    return turns


def _store(services: Services, posts: Sequence[_Post]) -> None:
    for submitted in _turns(services, posts):
        futures.wait(submitted, COMMAND_TIMEOUT_S)


async def _wait(submitted: Sequence[Future[Any]]) -> None:
    """Until all are done, or the time is up. Only the last to be done wakes the loop."""
    loop = asyncio.get_running_loop()
    # A callback that knew the futures would form a cycle with them, and leave work for the garbage collector.
    done, left = asyncio.Event(), count(len(submitted) - 1, -1)

    def note(_future: Future[Any]) -> None:
        if not next(left) and not loop.is_closed():
            loop.call_soon_threadsafe(done.set)

    for future in submitted:
        future.add_done_callback(note)
    timeout = loop.call_later(COMMAND_TIMEOUT_S, done.set)
    await done.wait()
    timeout.cancel()


def _reply_to_one(services: Services, post: _Post) -> Reply:
    if not isinstance(checked := post.outcome, Checked):
        return problem_for(checked)
    if checked.command is None:
        return problem(422, _nothing_accepted(checked), **checked.reply())
    return Reply(_stored(services), orjson.dumps(checked.reply()))


def _reply_to_many(services: Services, posts: Sequence[_Post]) -> Reply:
    stored = _stored(services)
    results = [_result(post.outcome, stored) for post in posts]
    status = stored if all(result["status"] == stored for result in results) else 207
    return Reply(status, orjson.dumps({"results": results}))


def _result(outcome: Checked | BaseException, stored: int) -> dict[str, Any]:
    """What the one-patient route would say."""
    if not isinstance(outcome, Checked):
        status, detail = cause_of(outcome)
        advice = {"retry_after": RETRY_AFTER_S[status]} if status in RETRY_AFTER_S else {}
        return {"status": status, "detail": detail, **advice}
    if outcome.command is None:
        return {"status": 422, "detail": _nothing_accepted(outcome), **outcome.reply()}
    return {"status": stored, "accepted": outcome.accepted, "rejected": outcome.rejected}


def _stored(services: Services) -> int:
    return 200 if services.intake.evaluates else 202


def _nothing_accepted(checked: Checked) -> str:
    return f"Nothing was accepted: {checked.rejected[0]['reason']}"
