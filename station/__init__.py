"""Shore station for Datawell Waverider buoys."""

__version__ = "1.0.0"
