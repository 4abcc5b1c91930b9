"""Sends the spool to the server, one request at a time.

A request leaves the spool once the server has answered it. One whose answer was lost is sent again, and the
server ignores what it already has: so each reading is stored once, and in order.
"""

import asyncio
import logging
import time
from typing import NoReturn
from urllib.parse import quote

import httpx

from ...ontology.errors import InputError
from ..retry_after import retry_after_s
from .spool import Spool

log = logging.getLogger(__name__)

_LONGEST_PAUSE_S = 5.0
_LONGEST_ASKED_PAUSE_S = 300.0
_NEVER_ACCEPTABLE = (400, 409, 413, 422)
_REMEDIES = {
    401: "Check the token.",
    403: "Use a device token that covers this patient.",
    404: "Check the server's address, and that the patient has been added.",
    409: "Admit the patient first.",
}


def server_client(server: str, token: str) -> httpx.AsyncClient:
    try:
        url = httpx.URL(server)
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or (url.port or 0) > 65535:
        raise InputError(f"--server {server!r:.80} is not a web address. Write it like https://host:8000.")
    if not (token.strip() and token.isascii() and token.strip().isprintable()):
        raise InputError("--token is empty, or has characters that no token has. Copy it again.")
    root = str(url).rstrip("/").removesuffix("/api/v1")
    headers = {"Authorization": f"Bearer {token.strip()}", "Content-Type": "application/json"}
    return httpx.AsyncClient(base_url=f"{root}/api/v1", headers=headers, timeout=30)


class Uplink:
    def __init__(self, client: httpx.AsyncClient, spool: Spool, patient: str) -> None:
        self._client, self._spool, self._patient = client, spool, patient
        self._proven = False
        self._trouble: str | None = None
        self._pause_s = 0.0

    async def run(self, more: asyncio.Event) -> NoReturn:
        """Delivers for ever. `more` is set when the spool has grown."""
        while True:
            more.clear()
            await self.drain()
            await more.wait()

    async def drain(self) -> None:
        """Returns once the spool is empty.

        Raises:
            InputError: The server refuses the token or the patient, and has never accepted them.
        """
        while waiting := self._spool.oldest():
            number, patient, request = waiting
            try:
                path = f"/patients/{quote(patient, safe='')}/{request.route}"
                reply = await self._client.post(path, content=request.body)
            except httpx.HTTPError as error:
                await self._wait(f"cannot be reached ({str(error) or 'no answer'})")
                continue
            if self._is_settled(reply, patient):
                self._spool.remove(number)
                if self._trouble:
                    log.info("The server is back: %d requests to catch up.", len(self._spool))
                self._trouble, self._pause_s = None, 0.0
            else:
                asked_s = retry_after_s(reply.headers.get("Retry-After"), time.time())
                await self._wait(f"answers {_complaint(reply)}", min(asked_s, _LONGEST_ASKED_PAUSE_S))

    def _is_settled(self, reply: httpx.Response, patient: str) -> bool:
        """Only vitalkb's own word counts: a proxy or a guest network's login page may answer anything."""
        answer = _document(reply)
        if answer is None:
            return False
        if reply.is_success:
            self._proven |= patient == self._patient
            for rejected in answer.get("rejected") or ():
                log.warning("The server rejects a reading: %s", rejected)
            return True
        if reply.status_code in _REMEDIES and not self._proven:
            remedy = _REMEDIES[reply.status_code]
            if patient != self._patient:
                remedy = f"The spool still holds readings of {patient}: name another with --spool."
            raise InputError(f"{self._client.base_url} answers {_complaint(reply)} {remedy}")
        if reply.status_code in _NEVER_ACCEPTABLE:
            log.warning("A request is dropped, since the server answers %s", _complaint(reply))
            return True
        return False

    async def _wait(self, trouble: str, asked_s: float = 0.0) -> None:
        if trouble != self._trouble:
            log.warning("The server %s; readings wait on disk.", trouble.rstrip("."))
        self._trouble, self._pause_s = trouble, min(max(self._pause_s * 2, 0.25), _LONGEST_PAUSE_S)
        await asyncio.sleep(max(self._pause_s, asked_s))


def _document(reply: httpx.Response) -> dict | None:
    try:
        document = reply.json()
    except ValueError:
        return None
    return document if isinstance(document, dict) else None


def _complaint(reply: httpx.Response) -> str:
    problem = _document(reply)
    if problem is None:
        return f"{reply.status_code}, but not as vitalkb would."
    return f"{reply.status_code}: {problem.get('detail') or reply.reason_phrase!s:.300}"
