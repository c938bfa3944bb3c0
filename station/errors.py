"""The error that is shown to the user as a message, without a traceback."""


class StationError(Exception):
    """A mistake or fault that the user can correct. Its message is one line, with the cause and remedy."""
