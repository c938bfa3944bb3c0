"""`station.toml` as people type and save it. Whatever is mended here has only one possible meaning."""

import re
import tomllib
import unicodedata
from typing import Any

from msgspec import inspect

from station.encoding import decode_text, doubtful_lines
from station.errors import StationError

_STRING = r'"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\''
_PASTED = re.compile(
    rf"(?P<kept>{_STRING}|#.*)|[\u201c\u201d\u201e](?P<quoted>[^\u201c\u201d\"\n]*)[\u201c\u201d\"]"
    r"|^```.*|[\u00a0\u2007\u202f\u200b\ufeff\x1a]|(?P<minus>[\u2212\u2013])",
    re.MULTILINE,
)
_REMEDIES = (
    (r'=\s*"[^"]*\\', "write a backslash twice, or put the text in 'single quotes'"),
    (r"=\s*[-+]?\d+,\d+\s*(#|$)", "write a decimal point, not a comma"),
    (r"^\s*(;|//)", "a comment starts with #"),
    (r"=\s*(?i:true|false|yes|no|on|off)\s*(#|$)", "write true or false, in lower case"),
    (r"^[^=\[]*$", "write key = value, or start the line with # if it is a remark"),
    (r"=\s*[^\s\"'\[{]", 'text needs "straight quotes", and a number stands alone'),
)


def read_text(data: bytes) -> str:
    """The file's text. A remark may be in any code page, but a value must be beyond doubt."""
    text = decode_text(data)
    lines = text.split("\n")
    for number in doubtful_lines(data):
        if not re.sub(rf"({_STRING})|#.*", r"\1", lines[number - 1]).isascii():
            raise StationError(f"line {number} is in an unknown code page: save the file as UTF-8")
    return text


def read_tables(text: str) -> dict[str, Any]:
    """The TOML, with the quotes, spaces and fences that come along from a web page or a word processor."""
    text = _PASTED.sub(_plain, text)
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


def _plain(found: re.Match[str]) -> str:
    if found["quoted"] is not None:
        return f'"{found["quoted"]}"'
    return found["kept"] or ("-" if found["minus"] else " ")


def respelt(value: object, expected: inspect.Type) -> Any:
    """The value with keys and choices in the case that `expected` has, and numbers out of their quotes."""
    options = expected.types if isinstance(expected, inspect.UnionType) else (expected,)
    if isinstance(value, str) and any(isinstance(option, inspect.StrType) for option in options):
        return value
    for option in options:
        if isinstance(option, inspect.StructType) and isinstance(value, dict):
            fields = {field.encode_name: field.type for field in option.fields}
            table = with_known_keys(value, *fields)
            return {key: respelt(item, fields[key]) if key in fields else item for key, item in table.items()}
        if isinstance(option, inspect.CollectionType) and isinstance(value, list):
            return [respelt(item, option.item_type) for item in value]
        if isinstance(value, str) and (meant := _meant(_folded(value), option)) is not None:
            return meant
        if isinstance(option, inspect.IntType) and isinstance(value, float) and value.is_integer():
            return int(value)
    return value


def with_known_keys(table: dict[str, Any], *known: str) -> dict[str, Any]:
    """The table, with each key that differs from a known one only in case or hyphens spelt as that one."""
    spelt: dict[str, Any] = {}
    for key, value in table.items():
        name = _folded(key).replace("-", "_")
        name = name if name in known else key
        if name in spelt:
            raise StationError(f"{name} is given twice, in different spellings: keep one")
        spelt[name] = value
    return spelt


def _meant(text: str, kind: inspect.Type) -> object:
    if isinstance(kind, inspect.LiteralType):
        return next((choice for choice in kind.values if str(choice).lower() == text), None)
    if isinstance(kind, inspect.BoolType):
        return {"true": True, "false": False}.get(text)
    if isinstance(kind, inspect.IntType | inspect.FloatType) and re.fullmatch(r"[-+]?\d{1,15}", text):
        return int(text)
    # Three digits after a comma may be thousands.
    if isinstance(kind, inspect.FloatType) and re.fullmatch(r"[-+]?\d+(\.\d+|,(?!\d{3}$)\d+)", text):
        return float(text.replace(",", "."))
    return None


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().lower()
