"""Storing what the storm watch finds, without letting a failed reading lower a storm that is stored."""

from collections.abc import Iterable, Sequence

import sqlalchemy as sa

from station.processing.storms import Storm, StormWatch
from station.settings import Settings
from station.settings.model import StormSection
from station.store.storms import storm_rows
from station.store.tables import storms
from station.store.writing import put, remove_storms
from station.times import Span, overlaps


def stored_storms(connection: sa.Connection, settings: Settings, span: Span) -> list[Storm]:
    """Return the stored storms that the watch was following at some time in a span, oldest first."""
    rules = settings.storm
    found = map(
        Storm.of, storm_rows(connection, settings.name, span.start_us - rules.outage.us, span.stop_us)
    )
    return [storm for storm in found if storm.recorded(rules, span.stop_us).stop_us >= span.start_us]


def unverified_storms(
    stored: Sequence[Storm], rules: StormSection, failed_ticks: Sequence[int], now_us: int
) -> list[Span]:
    """Return the spans of the stored storms in which a reading failed this time.

    What the watch has now made of such a storm may be too low or too short, so the stored one must stay.
    """
    failed = [Span(tick - 1, tick) for tick in failed_ticks]
    spans = (storm.recorded(rules, now_us) for storm in stored)
    return [span for span in spans if overlaps(span, failed)]


def save_storms(
    connection: sa.Connection, settings: Settings, found: Iterable[Storm], spared: list[Span], now_us: int
) -> list[Storm]:
    """Store the storms that do not overlap a `spared` span, and return them."""
    saved = [storm for storm in found if not overlaps(Span(storm.start_us, storm.end_us or now_us), spared)]
    for storm in saved:
        put(connection, storms, {"station": settings.name, **storm.row()})
    return saved


class KnownStorms:
    """The stored storms that lie ahead of the watch in a span, as they do when it has been moved back."""

    def __init__(self, connection: sa.Connection, settings: Settings, watch: StormWatch, span: Span) -> None:
        self._settings, self._watch = settings, watch
        stored = stored_storms(connection, settings, span)
        self._ahead = [storm for storm in stored if not watch.storm or storm.start_us > watch.storm.start_us]

    def save(
        self, connection: sa.Connection, found: list[Storm], failed_ticks: Sequence[int], now_us: int
    ) -> None:
        """Store what the watch has found up to `now_us`, but keep a known storm in which a reading failed.

        The watch then goes on from the kept storm, or its next reading would store the lesser one after all.
        """
        settings, watch = self._settings, self._watch
        begun = [storm for storm in self._ahead if storm.start_us < now_us]
        kept = [storm for storm in begun if unverified_storms([storm], settings.storm, failed_ticks, now_us)]
        spared = [storm.recorded(settings.storm, now_us) for storm in kept]
        # An open storm that is not found again would never end, and one within a found storm would be double.
        made = [Span(storm.start_us, storm.end_us or now_us) for storm in found]
        stale = [s for s in begun if s.end_us is None or overlaps(Span(s.start_us, s.end_us), made)]
        if stale:
            remove_storms(connection, settings.name, [storm.start_us for storm in stale])
        save_storms(connection, settings, found, spared, now_us)
        save_storms(connection, settings, kept, [], now_us)  # an earlier chunk may have replaced them
        self._ahead = [storm for storm in self._ahead if storm not in kept]
        if kept and (watch.storm is None or watch.storm.start_us < spared[-1].stop_us):
            watch.storm, watch.unconfirmed = kept[-1], None
            if watch.storm.end_us is None or watch.storm.end_us > now_us:
                watch.storm.end_us, watch.storm.cut_short, watch.storm.read_us = None, False, now_us
