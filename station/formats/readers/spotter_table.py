"""The table of displacements that Sofar's parser makes from a Spotter's memory card."""

from station.formats.readers.sample_table import SampleTableReader


class SpotterTableReader(SampleTableReader):
    """Reads `displacement.csv`. Here x is east and y is north; to Datawell they are north and west."""

    signature = ("year", "month", "day", "hour", "min", "sec", "msec", "x", "y", "z")
    meanings = {"x": "east", "y": "north"}
    zone = "UTC"
