"""What each of the operator's forms asks for, as a draft of an entry in the logbook."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from station.console.forms import Form
from station.errors import StationError
from station.logbook import Logbook, drafts
from station.logbook.entries import Entry, Note, Overrule
from station.records import Quality
from station.settings import Settings
from station.store.database import Database
from station.store.overruling import check_period, record_overrule
from station.store.queries import record_at
from station.times import Span, parse_duration, parse_time

# The numbers of a deployment, by the names of its fields.
_DEPLOYMENT_NUMBERS = (
    *("latitude", "longitude", "depth_m", "watch_circle_m"),
    *("declination_deg", "zero", "counts_per_m"),
)


@dataclass(frozen=True)
class Action:
    """One form that was sent. Its methods raise StationError to refuse it."""

    form: Form
    settings: Settings
    database: Database
    now_us: int

    def draft(self, book: Logbook) -> Entry:
        """Return the entry that the form's field `action` asks for."""
        drafters: dict[str, Callable[[], Entry]] = {
            "note": lambda: Note(note=self._required_note("write something in the note")),
            "record": self._record,
            "period": self._period,
            "undo": lambda: drafts.undo(book, self._number, self._note),
            "snooze": lambda: self._snooze(book),
            "maintenance": self._maintenance,
            "end maintenance": lambda: self._end_of_maintenance(book),
            "deployment": lambda: self._deployment(book),
            "remove deployment": lambda: drafts.removed_deployment(book, self._number, self._note),
        }
        if self.form["action"] not in drafters:
            raise StationError("this form is not one that the console knows: load its page again")
        return drafters[self.form["action"]]()

    def _record(self) -> Entry:
        start_us = parse_time(self.form["start"])
        with self.database.read() as connection:
            record = record_at(connection, self.settings.name, start_us, self.form["kind"])
        if not record:
            raise StationError("that record no longer exists")
        return record_overrule(record, self._quality, None, self._required_note())

    def _period(self) -> Entry:
        start_us, stop_us = self.form.time_us("from"), self.form.time_us("to")
        if start_us is None or stop_us is None:
            raise StationError("give both ends of the period")
        quality, note = self._quality, self._required_note()
        entry = Overrule(start_us=start_us, stop_us=stop_us, quality=quality, note=note)
        with self.database.read() as connection:
            check_period(connection, self.settings.name, entry, self.now_us)
        return entry

    def _snooze(self, book: Logbook) -> Entry:
        span = Span(self.now_us, self.now_us + parse_duration(self.form["for"]))
        return drafts.snooze(book, self.form["code"], self.settings.alarms.codes, span, self._note)

    def _maintenance(self) -> Entry:
        start_us, stop_us = self.form.time_us("from"), self.form.time_us("to")
        start_us = self.now_us if start_us is None else start_us
        stop_us = start_us + parse_duration(self.form["for"]) if stop_us is None else stop_us
        return drafts.maintenance(Span(start_us, stop_us), self._required_note())

    def _end_of_maintenance(self, book: Logbook) -> Entry:
        running = (each for each in book.maintenance if each.start_us <= self.now_us < each.stop_us)
        present = next((each for each in running if each.number == self._number), None)
        return drafts.end_of_maintenance(present, self.now_us, self._note)

    def _deployment(self, book: Logbook) -> Entry:
        form = self.form
        if (start_us := form.time_us("from")) is None:
            raise StationError("say when the deployment began")
        values: dict[str, Any] = {"start_us": start_us, "stop_us": form.time_us("to"), "note": self._note}
        values |= {name: drafts.one_line(form[name]) or None for name in ("model", "serial")}
        values |= {name: form.parsed(name, float, "a number") for name in _DEPLOYMENT_NUMBERS}
        if not form["number"]:
            return drafts.new_deployment(book, values)
        edited = drafts.edited_deployment(book, self._number, values)
        if str(edited.replaces) != form["entry"]:  # the form holds every value, and would undo that change
            raise StationError("someone has changed this deployment meanwhile: check it, and save it again")
        return edited

    @property
    def _number(self) -> int:
        return self.form.parsed("number", int, "a whole number") or 0

    @property
    def _quality(self) -> Any:
        if (quality := self.form["quality"]) not in (Quality.GOOD, Quality.SUSPECT, Quality.BAD):
            raise StationError("choose whether to accept or reject")
        return quality

    @property
    def _note(self) -> str:
        return drafts.one_line(self.form["note"])

    def _required_note(self, otherwise: str = "say why, in the note") -> str:
        if not self._note:
            raise StationError(otherwise)
        return self._note
