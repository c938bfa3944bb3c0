"""The periods of the deployments, and the checks on a new or edited one."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

import msgspec

from drivers.models import find_model
from station.logbook.entries import Deployment, EntryError, entry_json
from station.records import Json
from station.times import FOREVER_US, Span, format_optional, format_time, overlaps

_NOT_LISTED = ("entry", "number", "replaces", "replaces_made")


class Placed(NamedTuple):
    """A deployment, and the period in which it is in force. One that has not ended stops at `FOREVER_US`."""

    entry: Deployment
    span: Span

    @property
    def stop_us(self) -> int | None:
        return None if self.span.stop_us == FOREVER_US else self.span.stop_us

    def json(self) -> Json:
        """Return it as `station deployment list --json` does, with null for a value that it does not give."""
        keys = [each.encode_name for each in msgspec.structs.fields(Deployment)]
        values = dict.fromkeys(["id", "from", "to", *keys]) | entry_json(self.entry)
        values["to"] = format_optional(self.stop_us)
        return {key: value for key, value in values.items() if key not in _NOT_LISTED}

    def __str__(self) -> str:
        until = "on" if self.stop_us is None else f"to {format_time(self.stop_us)}"
        return f"deployment {self.entry.id}, from {format_time(self.span.start_us)} {until}"


def place(entries: Sequence[Deployment]) -> list[Placed]:
    """End each deployment by the start of the next. Of two with one id, the later gets another."""
    by_id: dict[int, Deployment] = {}
    for entry in entries:
        free_id = max(each.id for each in (*entries, *by_id.values())) + 1 if entry.id in by_id else entry.id
        by_id[free_id] = entry if free_id == entry.id else msgspec.structs.replace(entry, id=free_id)
    standing = sorted(by_id.values(), key=lambda entry: entry.start_us)
    placed = []
    for entry, following in zip_longest(standing, standing[1:]):
        next_us = following.start_us if following else FOREVER_US
        stop_us = next_us if entry.stop_us is None else min(entry.stop_us, next_us)
        placed.append(Placed(entry, Span(entry.start_us, stop_us)))
    return placed


def check_deployment(new: Deployment, deployments: Sequence[Placed]) -> None:
    """Raise EntryError if a new or edited deployment overlaps another, or does not suit its model.

    It may end the one before it, if that has no end of its own. For a new one, that must be the last.
    """
    ids = [each.entry.id for each in deployments]
    at = ids.index(new.id) if new.id in ids else len(ids)
    earlier, later = deployments[:at], deployments[at + 1 :]
    if earlier and earlier[-1].entry.stop_us is None and earlier[-1].span.start_us < new.start_us:
        earlier = earlier[:-1]
    next_us = later[0].span.start_us if later and later[0].span.start_us > new.start_us else FOREVER_US
    claimed = Span(new.start_us, next_us if new.stop_us is None else new.stop_us)
    for other in (*earlier, *later):
        if overlaps(claimed, [other.span]):
            raise EntryError(
                f"this overlaps {other}",
                "change --from or --to, "
                f"or first change that one with `station deployment edit {other.entry.id}`",
            )
    model = find_model(new.model or "")
    if model and model.true_north and new.declination_deg:
        raise EntryError(f"a {model.name} already measures from true north: leave the declination out")
