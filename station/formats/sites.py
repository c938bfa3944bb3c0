"""Choosing one site from a file of several, and keeping the files of different sites apart."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from station.array_types import Floats
from station.errors import StationError
from station.formats.hints import FileHints
from station.formats.source import Source, WrongKind
from station.formats.table.headings import words

ALL_SITES = "all"  # as `--site`, it says that the sites are one place under several names
MOST_NAMED = 12  # sites in a message
SAME_SITE_KM = 10.0  # a deep mooring swings by up to 4 km, and is not laid again on the same spot
EARTH_RADIUS_KM = 6371.0


class OtherSite(WrongKind):
    """The file lacks the site that `--site` names. Among several files, it is skipped."""


class Site(NamedTuple):
    """A site, by whatever a file says of it."""

    name: str = ""
    code: str = ""
    position: tuple[float, ...] | None = None  # degrees north and east

    def __str__(self) -> str:
        if self.name and self.code and self.name != self.code:
            return f"{self.name} ({self.code})"
        return self.name or self.code or ",".join(f"{degrees:.7g}" for degrees in self.position or ())

    @classmethod
    def labelled(cls, label: str | None, position: tuple[float, ...] | None = None) -> "Site":
        """Return the site of a label like "Pier" or "Pier (12)", as `str` writes it."""
        both = re.fullmatch(r"(.+) \((.+)\)", label or "")
        return cls(both[1], both[2], position) if both else cls(label or "", "", position)

    def is_same(self, other: "Site") -> bool | None:
        """Return whether two files are of one site, by name or else by position. None if it is not known."""
        mine, theirs = (
            {tuple(words(each)) for each in (site.name, site.code) if each} for site in (self, other)
        )
        if mine and theirs:
            return mine <= theirs or theirs <= mine
        if self.position and other.position:
            return bool(distance_km(self.position, other.position) <= SAME_SITE_KM)
        return None

    def differs_from(self, other: "Site") -> bool:
        """Return whether two files are known to be of different sites."""
        return self.is_same(other) is False


UNKNOWN_SITE = Site()


def pick_site(source: Source, sites: Sequence[Site], hints: FileHints) -> int:
    """Return the index of the site to read: the one that the options choose, or else the only one.

    Args:
        source: The file.
        sites: The sites in the file.
        hints: The user's options. `site` matches a name or an id, in any letter case and punctuation. Where
            the sites have positions, `position` picks the nearest.

    Returns:
        An index into `sites`.

    Raises:
        StationError: If there are several sites and no option picks one. The message names them.

    Example:
        >>> from pathlib import Path
        >>> sites = [Site("Outer Bank", "1"), Site("Pier", "2")]
        >>> pick_site(Source(Path(__file__)), sites, FileHints(site="pier"))
        1
    """
    if hints.site not in (None, ALL_SITES):
        if not (found := _named(sites, str(hints.site))):
            raise OtherSite(f"{source} has no site {hints.site!r} for --site; it holds {_listed(sites)}")
        if len(found) > 1:
            choices = _listed([sites[i] for i in found])
            raise source.refusal(f"--site {hints.site!r} could be {choices}; give one of these in full")
        return found[0]
    if len(sites) <= 1:
        return 0
    if (nearest := _nearest(sites, hints)) is None:
        raise source.refusal(f"it holds {len(sites)} sites, {_listed(sites)}; {_remedy(sites, hints)}")
    source.notify(f"of its {len(sites)} sites, {str(sites[nearest])!r} is the nearest to --position")
    return nearest


def of_one_site(sources: Sequence[Source], sites: Sequence[Site], hints: FileHints) -> list[bool]:
    """Return which of several files to keep, given the site of each. A file of no known site is kept.

    Raises:
        StationError: If they are of different sites, and neither `--site` nor `--position` picks one.
    """
    firsts: dict[Site, Source] = {}
    for source, site in zip(sources, sites, strict=True):
        if not any(site.is_same(each) for each in firsts):
            firsts.setdefault(site, source)
    distinct = {site: firsts[site] for site in firsts if any(map(site.differs_from, firsts))}
    if len(distinct) < 2 or hints.site == ALL_SITES:
        return [True] * len(sites)
    known = list(distinct)
    chosen = next(iter(_named(known, hints.site)), None) if hints.site else _nearest(known, hints)
    if chosen is None:
        first, second, *_ = distinct.values()
        raise StationError(
            f"{first} and {second} are of different sites, and the files hold {_listed(known)}; "
            f"{_remedy(known, hints)}"
        )
    return [not site.differs_from(known[chosen]) for site in sites]


def distance_km(one: ArrayLike, other: ArrayLike) -> Floats:
    """Return the great-circle distance between positions, each a latitude and a longitude in degrees.

    >>> round(float(distance_km((50, -5), (51, -5))))
    111
    """
    (north_1, east_1), (north_2, east_2) = np.radians(one).T, np.radians(other).T
    across = np.cos(north_1) * np.cos(north_2) * np.sin((east_2 - east_1) / 2) ** 2
    haversine = np.minimum(np.sin((north_2 - north_1) / 2) ** 2 + across, 1)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine)))


def _named(sites: Sequence[Site], wanted: str) -> list[int]:
    """Return the sites that have a name or an id: exactly, or else in any letter case and punctuation."""
    for spelling in (str.strip, words):
        labels = ([spelling(each) for each in (site.name, site.code, str(site))] for site in sites)
        if found := [i for i, each in enumerate(labels) if spelling(wanted) in each]:
            return found
    return []


def _nearest(sites: Sequence[Site], hints: FileHints) -> int | None:
    positions = [site.position for site in sites if site.position]
    if hints.position is None or len(positions) < len(sites):
        return None
    return int(distance_km(positions, hints.position).argmin())


def _remedy(sites: Sequence[Site], hints: FileHints) -> str:
    by_position = " or --position LAT,LON" if all(site.position for site in sites) else ""
    joined = "" if hints.site == ALL_SITES else f", or give --site {ALL_SITES} if they are one place"
    return f"choose one with --site NAME{by_position}{joined}"


def _listed(sites: Sequence[Site]) -> str:
    more = f" and {len(sites) - MOST_NAMED} more" if len(sites) > MOST_NAMED else ""
    return ", ".join(repr(str(site)[:60]) for site in sites[:MOST_NAMED]) + more
