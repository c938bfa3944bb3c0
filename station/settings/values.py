"""The kinds of value that settings are made of."""

import msgspec


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of `station.toml`. A ValueError from `__post_init__` starts with the key that it is about."""


class Duration:
    """A setting written like "3h"."""

    def __init__(self, us: int) -> None:
        self.us = us
