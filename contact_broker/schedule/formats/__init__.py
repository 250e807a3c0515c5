"""Reading contacts, messages and rates from the files that users have.

In `parsing`, bytes (`source`, `archives`) become text (`text`), and text becomes rows (`sheet`).
A format's module turns rows into contacts and messages. To add a format, write a module that is a
`Reader` and list it in `read_options.FORMATS`.
"""

import gc
import io
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.cuts import Cut
from contact_broker.schedule.formats.parsing.loops import repeat
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.formats.parsing.source import GZIP, ZIP, read_bytes, survey
from contact_broker.schedule.formats.parsing.text import decode
from contact_broker.schedule.meetings import count_meetings
from contact_broker.schedule.read_options import DEFAULT_OPTIONS, FORMATS, ReadOptions
from contact_broker.schedule.values import Rates, Schedule
from dtn_wire.errors import InputError, suggestion

__all__ = [
    "FORMATS",
    "ReadOptions",
    "Reader",
    "parse_schedule",
    "read_rates",
    "read_schedule",
    "read_text",
]


class Reader(Protocol):
    def recognises(self, sheet: Sheet) -> bool:
        """Tell from the start of a file whether it is in this format."""

    def read(self, sheet: Sheet, found: Collector) -> None:
        """Hand the file's contacts and messages to `found`."""


def read_schedule(
    path: Path,
    format: str | None = None,  # noqa: A002
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    until: float | None = None,
    wanted: str = "contacts",
) -> Schedule:
    """Read a file of contacts, of messages, or of both.

    A plan that loops is repeated `until` that time. Of a workbook with several sheets, the one
    named as `wanted` is read.
    """
    sheet = _sheet(read_bytes(path), str(path), options, wanted, input_limits.FILE_BYTES)
    return _schedule(sheet, format, until, input_limits.LOOPED_CONTACTS)


def parse_schedule(
    data: bytes,
    origin: str,
    format: str | None = None,  # noqa: A002
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Schedule:
    """Read a schedule from bytes, within the limits of an injection; `origin` names them."""
    survey(io.BytesIO(data), origin, input_limits.INJECTED_BYTES)
    sheet = _sheet(data, origin, options, "contacts", input_limits.INJECTED_BYTES)
    return _schedule(sheet, format, None, input_limits.INJECTED_LOOPED_CONTACTS)


def read_rates(
    path: Path, options: ReadOptions = DEFAULT_OPTIONS, notices: list[str] | None = None
) -> Rates:
    """Read a table of meetings per second. What was skipped or assumed is added to `notices`."""
    from contact_broker.schedule.formats import rates

    sheet = _sheet(read_bytes(path), str(path), options, "rates", input_limits.FILE_BYTES)
    table = rates.read(sheet)
    if options.cuts_nodes:
        table = Cut(options).rates(table, sheet.notices)
    if notices is not None:
        notices.extend(sheet.notices)
    return table


def read_text(
    path: Path,
    options: ReadOptions = DEFAULT_OPTIONS,
    notices: list[str] | None = None,
    most: int = input_limits.FILE_BYTES,
) -> str:
    """Read any text file, with line feeds for line ends. A guessed encoding goes in `notices`."""
    notices = [] if notices is None else notices
    data = _unpacked(read_bytes(path, most), str(path), options, "scenario", most, notices)
    return decode(data, str(path), options.encoding, notices)


def _unpacked(
    data: bytes, origin: str, options: ReadOptions, wanted: str, most: int, notices: list[str]
) -> bytes:
    if not data.startswith((GZIP, ZIP)):
        return data
    from contact_broker.schedule.formats.parsing.archives import unpack

    return unpack(data, origin, options, wanted, most, notices)


def _sheet(data: bytes, origin: str, options: ReadOptions, wanted: str, most: int) -> Sheet:
    notices: list[str] = []
    data = _unpacked(data, origin, options, wanted, most, notices)
    return Sheet(decode(data, origin, options.encoding, notices), origin, options, notices)


def _reader(name: str) -> Reader:
    if name not in FORMATS:
        raise InputError(f"unknown format {name!r}{suggestion(name, FORMATS)}")
    return cast(Reader, import_module(f"{__name__}.{FORMATS[name]}"))


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Rows make no cycles, and Python's search for them would cost a large part of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def _schedule(sheet: Sheet, name: str | None, until: float | None, most_looped: int) -> Schedule:
    options, found = sheet.options, Collector(sheet)
    if name is None:
        name = next(name for name in FORMATS if _reader(name).recognises(sheet))
    _reader(name).read(sheet, found)
    schedule = found.schedule(name)
    if schedule.contacts and name != "haggle" and (options.mutual or options.passers_by):
        schedule.notices.append("--mutual and --passers-by apply to Haggle traces only")
    if schedule.loops:
        ends = [time for time in (until, options.cut_to) if time is not None]
        repeat(schedule, min(ends, default=None), most_looped)
    if options.cuts_nodes or options.cuts_time:
        Cut(options).apply(schedule)
    contacts = len(schedule.contacts)
    meetings = contacts if found.disjoint else count_meetings(schedule.contacts)
    if meetings < contacts:
        sheet.note(meetings, "meeting", f"merged {contacts:,} contacts into {{}}")
    return schedule
