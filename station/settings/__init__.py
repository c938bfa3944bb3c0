"""The settings in `station.toml`."""

from station.settings.loading import find_settings, load_settings, read_settings
from station.settings.model import Settings

__all__ = ["Settings", "find_settings", "load_settings", "read_settings"]
