"""Tolerance for the ways in which people type and save `station.toml`.

A mistake is corrected only if it has one possible meaning, as a key in capitals or a number in quotes has.
Anything else is refused, with a remedy.
"""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from msgspec import inspect

from station.encoding import decode_text, doubtful_lines
from station.errors import StationError

_STRING = r'"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\''
# What comes with pasted text: curly quotes, Markdown fences, hard spaces, invisible characters and dashes.
# TOML's strings and comments are matched first, so that nothing in them is changed.
_PASTED = re.compile(
    rf"(?P<kept>{_STRING}|#.*)|[\u201c\u201d\u201e](?P<quoted>[^\u201c\u201d\"\n]*)[\u201c\u201d\"]"
    r"|^```.*|[\u00a0\u2007\u202f\u200b\ufeff\x1a]|(?P<minus>[\u2212\u2013])",
    re.MULTILINE,
)
# Patterns of lines that are not valid TOML, each with its remedy. The first that matches is used.
_REMEDIES = (
    (r'=\s*"[^"]*\\', "write a backslash twice, or put the text in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write a decimal point, not a comma"),
    (r"^\s*(;|//)", "a comment starts with #"),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*(#|$)", "write true or false, in lower case"),
    (r"^[^=\[]*$", "write key = value, or start the line with # if it is a remark"),
    (r"=\s*[^\s\"'\[{]", 'text needs "straight quotes", and a number stands alone'),
)


def decode_settings(data: bytes, path: Path) -> str:
    """Decode the file. An unknown code page is accepted in comments, and is an error anywhere else."""
    text = decode_text(data)
    lines = text.split("\n")
    for number in doubtful_lines(data):
        if not re.sub(rf"({_STRING})|#.*", r"\1", lines[number - 1]).isascii():
            raise StationError(f"{path}: line {number} is in an unknown code page: save the file as UTF-8")
    return text


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML that may have been pasted from a web page or a word processor."""
    text = _PASTED.sub(_replace_pasted, text)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        where = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1] if where else text.rstrip().rpartition("\n")[2]
        remedies = (remedy for mistake, remedy in _REMEDIES if re.search(mistake, line))
        remedy = next(remedies, "mend that line" if where else "its last line seems to be cut off")
        if re.search("overwrite|twice", str(error)):
            remedy = "give each table and key only once"
        raise StationError(f"not valid TOML: {error}; {remedy}") from None


def _replace_pasted(found: re.Match[str]) -> str:
    if found["quoted"] is not None:
        return f'"{found["quoted"]}"'
    return found["kept"] or ("-" if found["minus"] else " ")


def respell(value: object, expected: inspect.Type) -> Any:
    """Correct the letter case of keys and choices, and take numbers and booleans out of their quotes.

    Tables and lists are corrected at every depth. A value that cannot be corrected is returned as it is.
    """
    options = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
    if isinstance(value, str) and any(isinstance(option, inspect.StrType) for option in options):
        return value
    for option in options:
        if isinstance(option, inspect.StructType) and isinstance(value, dict):
            fields = {field.encode_name: field.type for field in option.fields}
            table = respell_keys(value, *fields)
            return {key: respell(item, fields[key]) if key in fields else item for key, item in table.items()}
        if isinstance(option, inspect.CollectionType) and isinstance(value, list):
            return [respell(item, option.item_type) for item in value]
        if isinstance(value, str) and (meant := _read_as(_fold_case(value), option)) is not None:
            return meant
        if isinstance(option, inspect.IntType) and isinstance(value, float) and value.is_integer():
            return int(value)
    return value


def respell_keys(table: dict[str, Any], *known: str) -> dict[str, Any]:
    """Correct each key of a table that differs from a known key only in letter case or hyphens."""
    spelt: dict[str, Any] = {}
    for key, value in table.items():
        name = _fold_case(key).replace("-", "_")
        name = name if name in known else key
        if name in spelt:
            raise StationError(f"{name} is given twice, in different spellings: keep one")
        spelt[name] = value
    return spelt


def _read_as(text: str, kind: inspect.Type) -> object:
    """Return the value of type `kind` that the text stands for, or None if there is none."""
    if isinstance(kind, inspect.LiteralType):
        return next((choice for choice in kind.values if str(choice).lower() == text), None)
    if isinstance(kind, inspect.BoolType):
        return {"true": True, "false": False}.get(text)
    if isinstance(kind, inspect.IntType | inspect.FloatType) and re.fullmatch(r"[-+]?\d{1,15}", text):
        return int(text)
    # A decimal comma is accepted, but not before exactly three digits: "1,200" may mean 1200.
    if isinstance(kind, inspect.FloatType) and re.fullmatch(r"[-+]?\d+(\.\d+|,(?!\d{3}$)\d+)", text):
        return float(text.replace(",", "."))
    return None


def _fold_case(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()
