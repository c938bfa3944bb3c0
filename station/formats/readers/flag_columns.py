"""Which columns of a series hold the provider's flags, and in what scheme."""

from collections.abc import Iterable

from station.formats.flags import is_flag_word
from station.formats.table.headings import flag_subject, words
from station.formats.table.layout import BLANK, TEXT
from station.formats.table.reader import Table

_HINTS = frozenset(("status", "valid", "validity", "check", "grade"))


def find_flag_columns(table: Table, height: int, others: Iterable[str], scheme: str | None) -> dict[str, int]:
    """By role: "flag" for the row, "hs flag" for the height, and "tp flag" and its like for the others."""
    if scheme == "ignore":
        return {}
    roles = ["flag", *(f"{role} flag" for role in ("hs", *others))]
    found = {role: i for role in roles if (i := table.find(role)) is not None}
    if "flag" in table.named:
        return found
    own = words(table.headings[height].text.partition("(")[0])
    for i, heading in enumerate(table.headings):
        if own and flag_subject(heading.text) == own and "hs flag" not in found:
            found["hs flag"] = i
    if found.keys() & {"flag", "hs flag"}:
        return found
    likely = [i for i in range(len(table.headings)) if i != height and _may_be_flags(table, i)]
    if len(likely) == 1 and _is_verdict_on_the_row(table, likely[0], own):
        return found | {"flag": likely[0]}
    if scheme:
        raise table.refusal(
            f"it has no column of flags for --flags {scheme}; name one with --column flag=NAME; "
            f"its columns are {table.listing}"
        )
    if likely:
        table.notify(f"{table.label(likely[0])} was not used; if it holds flags, give --column flag=NAME")
    return found


def stated_scheme(table: Table, column: int) -> str | None:
    names = ["".join(words(heading.text)) for heading in table.headings]
    if names[column] == "flag" and any(name.startswith(("hshm0", "tztm")) for name in names):
        return "cco"
    if "qartod" in names[column] or names[column].endswith("qcagg"):
        return "qartod"
    return "oceansites" if names[column][:1] == "v" and names[column].endswith("qc") else None


def _may_be_flags(table: Table, column: int) -> bool:
    heading = table.headings[column]
    if table.layout.kinds[column] == BLANK or heading.role not in (None, "status"):
        return False
    return (
        flag_subject(heading.text) is not None
        or bool(_HINTS & set(words(heading.text)))
        or _in_words(table, column)
    )


def _is_verdict_on_the_row(table: Table, column: int, own: list[str]) -> bool:
    """Good and bad under a heading like Status, which names no other quantity."""
    return set(words(table.headings[column].text)) <= {*_HINTS, *own} and _in_words(table, column)


def _in_words(table: Table, column: int) -> bool:
    cells = [row[column] for row in table.layout.sample if row[column]]
    return table.layout.kinds[column] == TEXT and all(map(is_flag_word, cells))
