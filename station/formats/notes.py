"""What the readers skipped or assumed, said once however many files it concerns."""

from collections.abc import Callable

from station.formats.source import Source

MOST_NOTES = 50


class Notes:
    def __init__(self) -> None:
        self._said: dict[str, tuple[str, set[Source | None]]] = {}

    def add(self, line: str, source: Source | None = None) -> None:
        wording = line.replace(str(source), "", 1) if source else line
        self._said.setdefault(wording, (line, set()))[1].add(source)

    def about(self, source: Source) -> Callable[[str], None]:
        return lambda line: self.add(line, source)

    def lines(self) -> list[str]:
        lines = [
            line + f" (likewise {len(sources) - 1} more file{'s' * (len(sources) > 2)})" * (len(sources) > 1)
            for line, sources in self._said.values()
        ]
        rest = len(lines) - MOST_NOTES
        return lines[:MOST_NOTES] + [f"and {rest} more notes: give fewer files to see them"] * (rest > 0)

    def why_nothing(self) -> str:
        """The remedy for files that gave nothing."""
        causes = (line for line in self.lines() if line.startswith("skipped: ") or "--" in line)
        return next(causes, "check that these are the files you meant").removeprefix("skipped: ")
