"""The Logbook page: maintenance, deployments and every entry, with the forms that add to them."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse

from drivers.models import MODELS
from station.console.rendering import ContextDep
from station.logbook.drafts import can_be_undone
from station.logbook.entries import entry_json

ROWS = 50  # entries on a page

router = APIRouter()


@router.get("/logbook")
def logbook(context: ContextDep, page: Annotated[int, Query(ge=1, le=100_000)] = 1) -> HTMLResponse:
    """Show the logbook, newest entry first. The console's own is shown even while the database is down."""
    book = context.backend.logbook(context.station)
    entries = book.entries[::-1][(page - 1) * ROWS : page * ROWS]
    return context.render(
        "logbook.html",
        book=book,
        now_us=context.now_us,
        entries=[entry_json(entry) for entry in entries],
        undoable=can_be_undone(book),
        replaced={entry.replaces: entry.number for entry in book.entries if entry.replaces},
        models=[model.name for model in MODELS],
        newest=context.links.page("logbook") if page > 1 else None,
        older=context.links.page("logbook", page=str(page + 1)) if page * ROWS < len(book.entries) else None,
    )
