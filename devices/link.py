"""What the gateway asks of a live connection to one sensor."""

from collections.abc import Callable
from typing import NoReturn, Protocol

from ..ontology.errors import VitalKBError
from ..ontology.observation import Frame

Take = Callable[[Frame], None]


class LinkError(VitalKBError):
    """A sensor cannot be reached, has gone, or has fallen silent. The message says which."""


class Link(Protocol):
    """`continuous` is false for a cuff or thermometer, which connects only to hand over a reading."""

    sensor: str
    continuous: bool

    async def stream(self, take: Take) -> NoReturn:
        """Connects, and hands over frames on this machine's clock until it raises LinkError."""
        ...
