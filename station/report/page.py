"""The elements that a report is made of, and their rendering as one HTML page."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from station import __version__
from station.report.drawing import Drawing
from station.report.sheet import Sheet

_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|[msh]\b)")  # a line must not break at this space


@dataclass(frozen=True)
class Callout:
    """A titled list in a box, for what the reader must not overlook."""

    title: str
    lines: Sequence[str]


@dataclass(frozen=True)
class Recommendation:
    """A highlighted paragraph that says which height to design for."""

    text: str


@dataclass(frozen=True)
class Definitions:
    """A list of terms, each with its text."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class ShadedSheet:
    """A table of percentages, in which the low ones are shaded."""

    sheet: Sheet


# A string is a paragraph. `templates/page.html` tells the others apart by the names of their classes.
Element = str | Sheet | ShadedSheet | Drawing | Callout | Recommendation | Definitions


class ReportSection:
    """A numbered part of a report. Empty paragraphs are left out."""

    def __init__(self, title: str, elements: Iterable[Element]) -> None:
        self.title, self.elements = title, [element for element in elements if element]


def paragraph(*sentences: str) -> str:
    """Join sentences, leaving out the empty ones."""
    return " ".join(filter(None, sentences))


def render_page(kind: str, name: str, subtitle: str, sections: Iterable[ReportSection]) -> str:
    """Return an HTML page that needs no other file. Empty sections are left out."""
    filled = [section for section in sections if section.elements]
    page = _environment().get_template("page.html")
    return page.render(kind=kind, name=name, subtitle=subtitle, sections=filled, version=__version__)


@cache
def _environment() -> Environment:
    loader = PackageLoader("station.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["class_name"] = lambda element: type(element).__name__
    environment.filters["no_break"] = lambda text: _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text)
    return environment
