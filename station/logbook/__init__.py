"""What the operator says: deployments, maintenance, overrules, snoozed alarms and notes.

`entries.py` has the kinds of entry, `file.py` keeps them in the data folder, and `book.py` works out what
holds at a time. `drafts.py` makes new entries, and `rulings.py` gives a record its class. The database has a
copy; see `store/logbook.py`.
"""

from station.logbook.book import Logbook, Site

__all__ = ["Logbook", "Site"]
