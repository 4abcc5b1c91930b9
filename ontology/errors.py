"""The errors that users are meant to read."""


class VitalKBError(Exception):
    """The root of every error that vitalkb raises on purpose."""


class InputError(VitalKBError):
    """Unusable input. The message gives the place, the cause and the remedy."""
