"""The parts of a report, and the page that they make."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from station import __version__
from station.report.drawing import Drawing
from station.report.sheet import Sheet

_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|[msh]\b)")


@dataclass(frozen=True)
class Notice:
    """What must not be overlooked."""

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Verdict:
    text: str


@dataclass(frozen=True)
class Terms:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Shaded:
    """A table of percentages, in which the low ones stand out."""

    sheet: Sheet


Block = str | Sheet | Shaded | Drawing | Notice | Verdict | Terms  # a string is a paragraph


class Section:
    def __init__(self, title: str, blocks: Iterable[Block]) -> None:
        self.title, self.blocks = title, [block for block in blocks if block]


def paragraph(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def render(kind: str, name: str, subtitle: str, sections: Iterable[Section]) -> str:
    """One page that needs no other file. Sections with nothing in them are left out."""
    filled = [section for section in sections if section.blocks]
    page = _environment().get_template("page.html")
    return page.render(kind=kind, name=name, subtitle=subtitle, sections=filled, version=__version__)


@cache
def _environment() -> Environment:
    loader = PackageLoader("station.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["tied"] = lambda text: _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text)
    return environment
