"""The one route that writes. It makes an entry in the logbook from a form, and says what that has changed.

It writes the logbook's file, its copy in the database, and the classes of records. Whatever needs the tape,
such as deriving records again for a deployment, is left to the daemon, which watches the file.
"""

import logging
import time
from contextlib import suppress

from fastapi import APIRouter, Request, Response

from station.console.actions import Action
from station.console.backend import DATABASE_WAIT_S, Backend
from station.console.dependencies import BackendDep
from station.console.formatting import entry_in_words, height, sentence, when
from station.console.forms import Form, FormDep, redirect_to
from station.console.operators import Outcome
from station.console.pages.operator import address_of, checked_session, login_page
from station.errors import StationError
from station.logbook import Logbook, drafts
from station.logbook.entries import (
    Deployment,
    Entry,
    EntryError,
    Maintenance,
    Overrule,
    entry_json,
)
from station.monitoring.name_conflict import refuse_name_conflict
from station.processing.entering import enter
from station.processing.entry_effects import Published, Wording, effects
from station.records import ACCEPTED
from station.store.database import Database, DatabaseError
from station.store.overruling import STILL_TO_COME
from station.times import SECOND, floor_to

log = logging.getLogger(__name__)

DOUBLE_CLICK_S = 10  # the same form again within this time makes no second entry
_WORDING = Wording(when, height, lambda number: "undo it")

router = APIRouter()


@router.post("/logbook")
def write(request: Request, backend: BackendDep, form: FormDep) -> Response:
    """Serve a form, and lead to its field `next` or else `back`. A refused form leads back."""
    if not (session := checked_session(request, form)):
        return login_page(request, form, "You are not logged in, so nothing was entered.", 403)
    with session.lock:
        last = session.outcome
        if (
            last
            and last.fields == form
            and not last.refused
            and time.monotonic() - last.made_s < DOUBLE_CLICK_S
        ):
            outcome = last
        else:
            try:
                outcome = _enter(backend, form, f"{session.name} (console)")
                log.info("%r at %s: %s", session.name, address_of(request), outcome.lines[0])
            except StationError as error:
                cause = error.cause if isinstance(error, EntryError) else str(error)
                outcome = Outcome(form, ["Nothing was entered.", f"{sentence(cause)}."], refused=True)
        session.outcome = outcome
    target = form["back"] if outcome.refused else form["next"] or form["back"]
    return redirect_to(f"{target}{'&' if '?' in target else '?'}done={outcome.id}")


def _enter(backend: Backend, form: Form, by: str) -> Outcome:
    settings, now_us, before = backend.settings, floor_to(time.time_ns() // 1000, SECOND), None
    with Database(settings.database_url, wait_s=DATABASE_WAIT_S) as database:
        with suppress(DatabaseError):
            refuse_name_conflict(settings, database)  # no daemon would ever read this folder's logbook
            if form["action"] not in ("note", "snooze"):  # these change no record
                with database.read() as connection:
                    before = Published.read(connection, settings.name)
        entry, (book, trouble) = enter(settings, database, Action(form, settings, database, now_us).draft, by)
        backend.forget_status()
        lines = [f"Entry {entry.number}: {entry_in_words(entry_json(entry))}"]
        if trouble:
            lines.append(f"It is safe in the logbook, and reaches the records later: {trouble}.")
        elif before:
            with suppress(DatabaseError), database.read() as connection:
                lines += effects(connection, settings.name, before, entry, _WORDING)
    lines += _remarks(entry, book, now_us, backend.status(settings.name)["running"])
    return Outcome(form, lines, undoable=entry.number if entry.number in drafts.can_be_undone(book) else None)


def _remarks(entry: Entry, book: Logbook, now_us: int, running: bool) -> list[str]:
    """Return what else the operator should know about an entry."""
    remarks = [f"{sentence(book.trouble)}."] if book.trouble else []
    replaced = next(
        (each for each in book.entries if each.key == (entry.replaces, entry.replaces_made_us)), None
    )
    if any(isinstance(each, Deployment | Maintenance) for each in (entry, replaced)):
        moment = "in a moment" if running else "when it next starts"
        remarks.append(f"The station derives the records and storms of that time again {moment}.")
    if isinstance(entry, Overrule):
        if entry.record_us is None and entry.stop_us > now_us:
            remarks.append(STILL_TO_COME)
        if entry.quality in ACCEPTED and (serviced := book.maintenance_in(entry.span)):
            remarks.append(f"The maintenance of entry {serviced.number} still holds for the storm watch.")
    return remarks
