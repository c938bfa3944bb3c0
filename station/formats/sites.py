"""Choosing one site from a file of several, and keeping the files of different sites apart."""

from collections.abc import Sequence
from itertools import zip_longest

from station.formats.hints import FileHints
from station.formats.source import Source, WrongKind
from station.formats.table.headings import words

ALL_SITES = "all"  # as `--site`, it says that the sites are one place under several names
MOST_NAMED = 12  # sites in a message


class OtherSite(WrongKind):
    """The file lacks the site that `--site` names. Among several files, it is skipped."""


def choose_site(source: Source, names: Sequence[str], hints: FileHints, ids: Sequence[str] = ()) -> int:
    """Return the index of the site to read: the one that `--site` names, or else the only one.

    Args:
        source: The file.
        names: The name of each site in the file.
        hints: The user's options. `site` matches a name or an id, in any letter case and punctuation.
        ids: The id of each site, if the file has ids as well.

    Returns:
        An index into `names`.

    Raises:
        StationError: If there are several sites and `--site` does not pick one. The message names them.

    Example:
        >>> from pathlib import Path
        >>> choose_site(Source(Path(__file__)), ["Outer Bank", "Pier"], FileHints(site="pier"), ["1", "2"])
        1
    """
    sites = list(zip_longest(names, ids, fillvalue=""))
    labels = [f"{name} ({code})" if name and code and name != code else name or code for name, code in sites]
    if hints.site in (None, ALL_SITES):
        if len(sites) > 1:
            raise source.refusal(f"it holds {len(sites)} sites, {_listed(labels)}; choose one with --site")
        return 0
    for spelling in (str.strip, words):
        wanted = spelling(hints.site)
        found = [i for i, site in enumerate(sites) if wanted in map(spelling, (*site, labels[i]))]
        if len(found) == 1:
            return found[0]
        if found:
            choices = _listed([labels[i] for i in found])
            raise source.refusal(f"--site {hints.site!r} could be {choices}; give one of these in full")
    raise OtherSite(f"{source} has no site {hints.site!r} for --site; it holds {_listed(labels)}")


def _listed(labels: Sequence[str]) -> str:
    more = f" and {len(labels) - MOST_NAMED} more" if len(labels) > MOST_NAMED else ""
    return ", ".join(repr(label[:60]) for label in labels[:MOST_NAMED]) + more
