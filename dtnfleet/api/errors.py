"""Rewords errors and notices for Python, which has arguments for flags and rows for lines."""

import dataclasses
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from contact_broker.schedule.notices import InputWarning
from contact_broker.schedule.read_options import DEFAULT_OPTIONS, FORMATS, ReadOptions
from dtn_wire.errors import InputError
from dtnfleet.scenario.keys import Scenario

_READING = {field.name for field in dataclasses.fields(ReadOptions)}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
"""Users' own text, which stays as it is."""
_LIST = r"[\w()/.-]+(?:,[\w()/.-]+)+"
_WORDS = "|".join([*FORMATS, "dmy", "mdy", "point", "comma", "timed", "[mun]s", _LIST])
_VALUE = rf"(?:(?P<word>{_WORDS})|(?P<number>-?\d[\d.e+-]*))(?![\w-])"
_FLAG = rf"(?<![\w/.-])--(?P<flag>[a-z-]+)(?: {_VALUE})?"
_HEADER_LINES = 1


@contextmanager
def naming_arguments(files: Mapping[str, Path]) -> Iterator[None]:
    """`files` are those that stand for the caller's tables, by argument."""
    try:
        yield
    except InputError as error:
        cause, file, line = error._parts
        table = next((key for key, path in files.items() if str(path) == file), None)
        cause = _reworded(cause, table)
        if table:
            file, line = _row(table, line), None
        raise InputError(cause, file, line) from error.__cause__


def log_notices(files: Mapping[str, Path], notices: list[str]) -> None:
    """Python shows a warning even if logging is not set up, and information only if it is."""
    for notice in notices:
        level = logging.WARNING if isinstance(notice, InputWarning) else logging.INFO
        table = next((key for key, path in files.items() if notice.startswith(f"{path}: ")), None)
        text = table + notice.removeprefix(str(files[table])) if table else notice
        logging.getLogger("dtnfleet").log(level, "%s", _reworded(text, table))


def _reworded(text: str, table: str | None) -> str:
    def reword(found: re.Match[str]) -> str:
        if found["line"] and table:
            return "in " * bool(found["on"]) + _row(table, int(found["line"]))
        return _argument(found) if found["flag"] else found[0]

    text = text.removesuffix(" or --resume").replace("--until SECONDS", "--until, in seconds")
    return re.sub(rf"{_QUOTED}|{_FLAG}|(?P<on>on )?\bline (?P<line>\d+)", reword, text)


def _row(table: str, line: int | None) -> str:
    return f"{table}[{line - _HEADER_LINES - 1}]" if line and line > _HEADER_LINES else table


def _argument(found: re.Match[str]) -> str:
    name = found["flag"].replace("-", "_")
    value = f'"{found["word"]}"' if found["word"] else found["number"]
    if name == "without_nodes" and found["number"]:
        value = f'"{value}"'
    if name in _READING:
        value = "True" if getattr(DEFAULT_OPTIONS, name) is False else value
        return f'`reading={{"{name}": {value or "…"}}}`'
    if name == "overwrite":
        return "`overwrite=True`"
    if name in (*Scenario.model_fields, "out", "vary", "seeds", "workers"):
        return f"`{name}={value}`" if value else f"`{name}`"
    return found[0]
