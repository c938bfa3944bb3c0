"""What the climate's methods refuse."""

from station.errors import StationError


class ClimateError(StationError, ValueError):
    """A request that cannot be met. The message, one line, names the cause and the remedy."""


class TooLittleData(ClimateError):
    """Any number from so little data would mislead."""
