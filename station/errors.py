"""The error that a user can mend."""


class StationError(Exception):
    """A mistake or fault whose message, one line, names the cause and the remedy."""
