"""Rewords errors for a caller in Python, who has arguments for flags and rows for lines."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from contact_broker.schedule.read_options import FORMATS, ReadOptions
from dtn_wire.errors import InputError
from dtnfleet.scenario.keys import Scenario

_READING = {field.name for field in dataclasses.fields(ReadOptions)}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
"""Users' own text, which stays as it is."""
_WORDS = "|".join([*FORMATS, "dmy", "mdy", "point", "comma", r"cp\d+", r"[\w()/]+(?:,[\w()/]+)+"])
_FLAG = rf"(?<![\w/.-])--(?P<flag>[a-z-]+)(?: (?:(?P<word>{_WORDS})|(?P<number>-?\d[\d.e+-]*))\b)?"
_HEADER_LINES = 1


@contextmanager
def naming_arguments(files: Mapping[str, Path]) -> Iterator[None]:
    """`files` are those that stand for the caller's tables, by argument."""
    try:
        yield
    except InputError as error:
        cause, file, line = error._parts
        table = next((key for key, path in files.items() if str(path) == file), None)

        def reword(found: re.Match[str]) -> str:
            if found["line"] and table:
                return f"in {_row(table, int(found['line']))}"
            return _argument(found) if found["flag"] else found[0]

        cause = re.sub(rf"{_QUOTED}|{_FLAG}|on line (?P<line>\d+)", reword, _for_python(cause))
        if table:
            file, line = _row(table, line), None
        raise InputError(cause, file, line) from error.__cause__


def _for_python(cause: str) -> str:
    return cause.removesuffix(" or --resume").replace("--until SECONDS", "--until, in seconds")


def _row(table: str, line: int | None) -> str:
    return f"{table}[{line - _HEADER_LINES - 1}]" if line and line > _HEADER_LINES else table


def _argument(found: re.Match[str]) -> str:
    name = found["flag"].replace("-", "_")
    value = f'"{found["word"]}"' if found["word"] else found["number"]
    if name in _READING:
        return f'`reading={{"{name}": {value or "…"}}}`'
    if name == "overwrite":
        return "`overwrite=True`"
    if name in (*Scenario.model_fields, "out"):
        return f"`{name}={value}`" if value else f"`{name}`"
    return found[0]
