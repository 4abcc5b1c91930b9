"""The ASGI application, on the event loop.

A thread for each request would let a few open consoles stop all ingest. So this module holds the event
streams and waits for posted readings to be stored; every other request goes to Flask, on a pool of threads.
"""

import asyncio
import re
import tempfile
import zlib
from collections.abc import Awaitable, Callable
from typing import Any

from a2wsgi import WSGIMiddleware

from ..access.caller import READERS, Caller, UnknownCallerError
from ..payloads.common import LARGEST_BODY, MalformedError, TooLargeError
from ..services import Services
from . import credentials, ingest, large_body
from .app import PREFIX, SAFETY_HEADERS, build_app
from .event_stream import EventStreams, resume_point
from .gathering import Gathering
from .problems import Reply, problem_for

Message = dict[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]

THREADS = 12
# A body up to this size is read from anybody.
SMALL_BODY = 64 * 2**10

_UPLOAD = re.compile(rf"{PREFIX}/patients/[^/]+/recordings")
_SAFETY = [(name.lower().encode(), value.encode()) for name, value in SAFETY_HEADERS.items()]


class _Request:
    def __init__(self, scope: Message) -> None:
        self.method, self.path, self.query = scope["method"], scope["path"], scope["query_string"]
        self.headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope["headers"]}
        self.address = (scope.get("client") or ("",))[0]


class AsgiApp:
    """An ASGI application."""

    def __init__(self, services: Services) -> None:
        self._services = services
        self._flask: Any = WSGIMiddleware(build_app(services), workers=THREADS)  # pyright: ignore[reportArgumentType]
        self._gathering = Gathering()
        self.streams = EventStreams(services)

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        # Before all else, since even reading the bodies is far cheaper in a group.
        group = (
            await self._gathering.wait(scope.get("client")) if scope["path"].endswith("/signals") else None
        )
        request = _Request(scope)
        try:
            if request.method == "POST" and _UPLOAD.fullmatch(request.path) and await self._uploads(request):
                with tempfile.TemporaryFile() as file:
                    size = await large_body.spool(receive, request.headers.get("content-length", ""), file)
                    return await self._flask(_with_length(scope, size), large_body.replay(file, size), send)
            body = await self._body(request, receive)
            if (
                request.method == "POST"
                and not request.query
                and (route := ingest.ROUTE.fullmatch(request.path))
            ):
                caller = await self._identify(request)
                reply = await ingest.answer(self._services, caller, route, body, group)
                if group:
                    self._gathering.note_answered(group)
                return await _send(send, reply)
            following = request.method == "GET" and request.path == f"{PREFIX}/events"
            if following and (caller := await self._identify(request)).role in ("admin", *READERS):
                return await self._stream(caller, request, receive, send)
        except ConnectionError:
            return None
        except Exception as error:
            return await _send(send, problem_for(error))
        return await self._flask(_with_length(scope, len(body)), _replay(body), send)

    async def _identify(self, request: _Request) -> Caller:
        authenticator, secret = self._services.authenticator, credentials.bearer(request.headers)
        return (secret and authenticator.remembered(secret)) or await asyncio.to_thread(
            credentials.identify, authenticator, request.method, request.headers, request.address
        )

    async def _uploads(self, request: _Request) -> bool:
        """Only those who may upload get the room for it. The others are refused as on any route."""
        try:
            return (await self._identify(request)).role in ("admin", "clinician")
        except UnknownCallerError:
            return False

    async def _stream(self, caller: Caller, request: _Request, receive: Receive, send: Send) -> None:
        after = resume_point(request.headers, request.query)
        async with self.streams.following(caller, after, lambda: self._identify(request)) as chunks:
            headers = [(b"content-type", b"text/event-stream"), (b"x-accel-buffering", b"no"), *_SAFETY]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            gone = asyncio.ensure_future(receive())
            try:
                async for chunk in chunks:
                    if gone.done():
                        return
                    await send({"type": "http.response.body", "body": chunk, "more_body": True})
                await send({"type": "http.response.body", "body": b""})
            finally:
                gone.cancel()

    async def _body(self, request: _Request, receive: Receive) -> bytes:
        declared = request.headers.get("content-length", "")
        if declared.isdecimal() and (len(declared) > 12 or int(declared) > 8 * LARGEST_BODY):
            raise _too_large()
        pieces, size, refusal = [], 0, None
        while True:
            message = await receive()
            if message["type"] == "http.disconnect":
                raise ConnectionError
            piece = message.get("body", b"")
            if size <= SMALL_BODY < size + len(piece):
                try:
                    await self._identify(request)
                except UnknownCallerError as error:
                    refusal = error
            size += len(piece)
            refusal = refusal or (_too_large() if size > LARGEST_BODY else None)
            # A refused body is read on, but not kept: most clients see no reply until they have sent it all.
            pieces.append(b"" if refusal else piece)
            if not message.get("more_body") or size > 8 * LARGEST_BODY:
                break
        if refusal:
            raise refusal
        encoding = request.headers.get("content-encoding", "identity").lower()
        if encoding == "identity":
            return b"".join(pieces)
        await self._identify(request)
        return await asyncio.to_thread(_unzipped, b"".join(pieces), encoding)


def _too_large() -> TooLargeError:
    return TooLargeError(f"The body is over {LARGEST_BODY // 2**20} MB. Send it in pieces.")


def _unzipped(body: bytes, encoding: str) -> bytes:
    unzipper = zlib.decompressobj(zlib.MAX_WBITS | 16)
    try:
        plain = unzipper.decompress(body, LARGEST_BODY + 1)
    except zlib.error:
        plain = b""
    if len(plain) > LARGEST_BODY:
        raise _too_large()
    if encoding != "gzip" or not unzipper.eof or unzipper.unused_data:
        raise MalformedError(
            "The body is not one whole gzip stream. Send it plain, or as Content-Encoding: gzip."
        )
    return plain


def _with_length(scope: Message, length: int) -> Message:
    replaced = (b"content-length", b"transfer-encoding", b"content-encoding")
    headers = [header for header in scope["headers"] if header[0] not in replaced]
    return {**scope, "headers": [*headers, (b"content-length", b"%d" % length)]}


def _replay(body: bytes) -> Receive:
    async def receive() -> Message:
        return {"type": "http.request", "body": body}

    return receive


async def _send(send: Send, reply: Reply) -> None:
    headers = [(name.lower().encode(), value.encode()) for name, value in reply.headers.items()]
    await send({"type": "http.response.start", "status": reply.status, "headers": headers + _SAFETY})
    await send({"type": "http.response.body", "body": reply.body})
