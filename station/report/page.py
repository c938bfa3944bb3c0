"""The elements that a report is made of, and their rendering as one HTML page."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from station import __version__
from station.report.drawing import Drawing
from station.report.sheet import Sheet

_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|[msh]\b)")  # a line must not break at this space
_TEMPLATES = Environment(
    loader=PackageLoader("station.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
)
_TEMPLATES.filters["class_name"] = lambda element: type(element).__name__
_TEMPLATES.filters["no_break"] = lambda text: _BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", text)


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

    terms: Mapping[str, str]


# A string is a paragraph. `templates/page.html` tells the others apart by the names of their classes.
Element = str | Sheet | Drawing | Callout | Recommendation | Definitions
ReportSections = dict[str, Iterable[Element]]  # the numbered parts of a report in order, by their titles


def paragraph(*sentences: str) -> str:
    """Join sentences, leaving out the empty ones."""
    return " ".join(filter(None, sentences))


def render_page(kind: str, name: str, subtitle: str, sections: ReportSections) -> str:
    """Return an HTML page that needs no other file. Empty paragraphs and empty sections are left out."""
    contents = {title: list(filter(None, elements)) for title, elements in sections.items()}
    filled = {title: elements for title, elements in contents.items() if elements}
    page = _TEMPLATES.get_template("page.html")
    return page.render(kind=kind, name=name, subtitle=subtitle, sections=filled, version=__version__)
