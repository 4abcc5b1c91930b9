"""The errors that users are meant to read."""


class VitalKBError(Exception):
    """The root of every error that vitalkb raises on purpose."""


class InputError(VitalKBError):
    """Unusable input. The message gives the place, the cause and the remedy."""


class NotFoundError(VitalKBError):
    """No such patient, alert or other named thing."""


class ConflictError(VitalKBError):
    """The request is sound, but does not fit the present state."""


class BusyError(VitalKBError):
    """Too much at once. Nothing was stored; the same may be sent again shortly."""


class UnavailableError(VitalKBError):
    """The database or the stream cannot be used now. The same may be sent again shortly."""
