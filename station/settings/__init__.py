"""The settings in `station.toml`.

`model` lists every setting. `loading` finds and checks the file, after `spelling` has corrected the typing
mistakes that have only one possible meaning.
"""

from station.settings.loading import find_settings, load_settings, read_settings
from station.settings.model import Settings

__all__ = ["Settings", "find_settings", "load_settings", "read_settings"]
