"""Reads a user's TOML, and finds the words and the line for a mistake in it."""

import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from contact_broker.schedule.formats import ReadOptions, read_text
from contact_broker.schedule.input_limits import KEY_PARTS, SCENARIO_BYTES
from dtn_wire.errors import InputError

_STRING_OR_COMMENT = (
    r'"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    r"|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#.*"
)

LONG_KEY = f"a key has more than the limit of {KEY_PARTS} dotted parts"

_DEPTHS = {"traffic.flows": 3, "groups.pois": 3, "mobility.radios": 4}
"""How many keys lead to a value, where that is more than two."""


def read_toml(
    path: Path, options: ReadOptions, notices: list[str], hint: str = ""
) -> tuple[str, dict[str, Any]]:
    """Return a file's text and its table. `hint` ends the error for a file that is not TOML."""
    text = _plain_spaces(read_text(path, options, notices, SCENARIO_BYTES))
    return text, _parse(text, str(path), hint)


def parse_value(text: str) -> object:
    """Read the value of a flag as TOML would, or else as text."""
    if _line_of_a_long_key(text):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _plain_spaces(text: str) -> str:
    """Replace the spaces that web pages and word processors put in, except within strings."""
    return re.sub(rf"({_STRING_OR_COMMENT})|[^\S\n\t]|\u200b", lambda it: it[1] or " ", text)


def _line_of_a_long_key(text: str) -> int | None:
    bare = re.sub(_STRING_OR_COMMENT, lambda it: "s" + "\n" * it[0].count("\n"), text)
    found = re.search(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{KEY_PARTS}}}", bare)
    return bare.count("\n", 0, found.start()) + 1 if found else None


def _parse(text: str, origin: str, hint: str) -> dict[str, Any]:
    if line := _line_of_a_long_key(text):
        raise InputError(LONG_KEY, origin, line)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: it nests too deeply", origin) from None
    except ValueError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
        cause, line = (found[1], int(found[2])) if found else (str(error), len(text.splitlines()))
        if re.search("[\u2018\u2019\u201c-\u201e]", "".join(text.split("\n")[line - 1 : line])):
            hint = '; use straight quotes (") in place of curly ones'
        raise InputError(f"not valid TOML: {cause}{hint}", origin, line) from None


def explain(
    error: ValidationError, advice: Callable[[list[str]], str]
) -> tuple[list[str], str, int]:
    """Return the keys that lead to the first mistake, what it is, and its place in a list.

    `advice` takes the keys that lead to an unknown one, and returns the end of the message.
    """
    errors = error.errors()
    unknown = [e for e in errors if e["type"] in ("extra_forbidden", "unexpected_keyword_argument")]
    first = (unknown or errors)[0]
    keys = [key for key in first["loc"] if isinstance(key, str)]
    keys = keys[: _DEPTHS.get(".".join(keys[:2]), 2)]
    is_listed = keys[:1] != ["mobility"]
    entry = next((place for place in first["loc"] if isinstance(place, int) and is_listed), 0)
    dotted = ".".join(keys)
    if unknown:
        return keys, f"unknown key {dotted!r}{advice(keys)}", entry
    cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if first["type"] in ("model_type", "dataclass_type"):
        cause = "should be a table"
    elif first["type"] == "list_type" and isinstance(first["input"], dict):
        cause = f"is a list of tables, each under [[{dotted}]]"
    elif first["type"] == "missing" and isinstance(first["loc"][-1], int):
        cause = "should be a pair such as [100, 200]"
    elif first["type"] == "missing":
        cause = "is missing"
    elif first["type"] == "path_type":
        cause = "should be a file's name, in quotes"
    if not isinstance(given := first["input"], dict):
        if isinstance(given, list):
            given = [item.name if isinstance(item, Path) else item for item in given]
        cause += f", not {given!r:.200}"
    return keys or ["format_version"], f"{dotted} {cause}".strip(), entry


def line_of(keys: list[str], text: str, entry: int) -> int | None:
    """Find the line that sets the keys, or else the nearest table that holds them.

    Of the tables in a list, only the one at `entry` counts.
    """
    entries = 0
    section: list[str] = []
    best: tuple[int, int | None] = (0, None)
    for number, line in enumerate(text.split("\n"), start=1):
        if not (found := re.match(r"\s*(\[*)([^=\]#]+)[=\]]", line)):
            continue
        named = [part.strip(" \t\"'") for part in found[2].split(".")]
        if found[1]:
            section, named = named, []
        entries += found[1] == "[[" and section == keys[: len(section)] != ["groups", "pois"]
        if entries not in (0, entry + 1):
            continue
        path = (section + named)[: len(keys)]
        if path == keys[: len(path)] and len(path) > best[0]:
            best = (len(path), number)
    return best[1]
