"""Errors as application/problem+json (RFC 9457)."""

import logging
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any

import orjson

from ...ontology.errors import BusyError, ConflictError, InputError, NotFoundError, UnavailableError
from ...rules.problems import RuleError
from ..access.caller import ForbiddenError, UnknownCallerError
from ..payloads.common import MalformedError, TooLargeError

log = logging.getLogger(__name__)

_STATUSES = (
    (MalformedError, 400),
    (UnknownCallerError, 401),
    (ForbiddenError, 403),
    (NotFoundError, 404),
    (ConflictError, 409),
    (TooLargeError, 413),
    (InputError, 422),
    (BusyError, 429),
    (UnavailableError, 503),
)
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "2"}}


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    body: bytes
    headers: dict[str, str] = field(default_factory=lambda: {"Content-Type": "application/json"})


def problem(status: int, detail: str, **more: Any) -> Reply:
    # The detail may quote what was sent, which need not be valid Unicode.
    detail = detail.encode(errors="replace").decode()
    body = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    headers = {"Content-Type": "application/problem+json", **_HEADERS.get(status, {})}
    return Reply(status, orjson.dumps({**body, **more}), headers)


def status_of(error: BaseException) -> int:
    return next((status for kind, status in _STATUSES if isinstance(error, kind)), 500)


def problem_for(error: BaseException) -> Reply:
    status = status_of(error)
    if status == 500:
        log.error("a request failed", exc_info=error)
        return problem(500, "The server failed, and the request was not carried out. Its log says where.")
    if isinstance(error, RuleError):
        problems = [{"line": p.line, "column": p.column, "message": p.message} for p in error.problems]
        return problem(status, str(error), problems=problems)
    return problem(status, str(error))
