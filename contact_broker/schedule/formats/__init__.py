"""Reading contacts, messages and rates from the files that users have.

In `parsing`, bytes (`source`, `archives`) become text (`text`), and text becomes rows (`sheet`).
A format's module turns rows into contacts and messages, and `guessing` checks that the result is
believable. To add a format, write a module that is a `Reader`, and list it in
`read_options.FORMATS`.
"""

import dataclasses
import gc
import io
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats import ccsds
from contact_broker.schedule.formats.guessing import read_believably
from contact_broker.schedule.formats.guessing.positions import holds_positions
from contact_broker.schedule.formats.guessing.reading import Reading
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.cuts import Cut
from contact_broker.schedule.formats.parsing.errors import Flags
from contact_broker.schedule.formats.parsing.foreign import naming_foreign_formats
from contact_broker.schedule.formats.parsing.links import not_modelled
from contact_broker.schedule.formats.parsing.loops import repeat
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.formats.parsing.source import is_packed, read_bytes, survey
from contact_broker.schedule.formats.parsing.text import decode
from contact_broker.schedule.formats.parsing.unused import unused_flags
from contact_broker.schedule.meetings import count_meetings
from contact_broker.schedule.notices import InputWarning, LeftOut, Merged
from contact_broker.schedule.read_options import DEFAULT_OPTIONS, FORMATS, TABLES, ReadOptions
from contact_broker.schedule.values import Rates, Schedule
from dtn_wire.errors import InputError, suggestion

__all__ = [
    "FORMATS",
    "ReadOptions",
    "Reader",
    "parse_schedule",
    "read_flows",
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
    return _schedule(sheet, format, wanted, until, input_limits.LOOPED_CONTACTS)


def parse_schedule(
    data: bytes,
    origin: str,
    format: str | None = None,  # noqa: A002
    options: ReadOptions = DEFAULT_OPTIONS,
    *,
    wanted: str = "contacts",
) -> Schedule:
    """Read a schedule from bytes, within the limits of an injection; `origin` names them."""
    survey(io.BytesIO(data), origin, input_limits.INJECTED_BYTES)
    sheet = _sheet(data, origin, options, "contacts", input_limits.INJECTED_BYTES)
    return _schedule(sheet, format, wanted, None, input_limits.INJECTED_LOOPED_CONTACTS)


def read_rates(
    path: Path, options: ReadOptions = DEFAULT_OPTIONS, notices: list[str] | None = None
) -> Rates:
    """Read a table of meetings per second. What was skipped or assumed is added to `notices`."""
    sheet = _sheet(read_bytes(path), str(path), options, "rates", input_limits.FILE_BYTES)
    sheet.may_be_table = False
    reading = read_believably(sheet, _read_rates)
    table, sheet = reading.rates, reading.sheet
    if options.cuts_nodes:
        table = Cut(options).rates(table, sheet.notices)
        sheet.used |= {"only_nodes", "without_nodes"}
    _close(reading, options)
    if notices is not None:
        notices.extend(sheet.notices)
    return table


def read_flows(
    path: Path, options: ReadOptions, notices: list[str]
) -> list[ccsds.CcsdsFlow] | None:
    """Read the traffic of a CCSDS scenario. Return None for a file that is something else."""

    def sheet_of(file: Path) -> Sheet:
        return Sheet(read_text(file, options, notices), str(file), options, notices)

    if not ccsds.is_traffic(sheet := sheet_of(path)):
        return None
    if not (nodes := path.with_name(ccsds.NODES_FILE)).is_file():
        raise sheet.error(f"names nodes by their ids, and so needs {nodes.name} in its folder")
    return ccsds.read_flows(sheet, ccsds.read_nodes(sheet_of(nodes)))


def read_text(
    path: Path,
    options: ReadOptions = DEFAULT_OPTIONS,
    notices: list[str] | None = None,
    most: int = input_limits.FILE_BYTES,
) -> str:
    """Read any text file, with line feeds for line ends. A guessed encoding goes in `notices`."""
    notices = [] if notices is None else notices
    data = _unpacked(read_bytes(path, most), str(path), options, "scenario", most, notices)[0]
    return decode(data, str(path), options.encoding, notices)


def _unpacked(
    data: bytes, origin: str, options: ReadOptions, wanted: str, most: int, notices: list[str]
) -> tuple[bytes, bool]:
    if not is_packed(data):
        return data, False
    from contact_broker.schedule.formats.parsing.archives import unpack

    return unpack(data, origin, options, wanted, most, notices)


def _sheet(data: bytes, origin: str, options: ReadOptions, wanted: str, most: int) -> Sheet:
    notices: list[str] = []
    if options.tick is not None and not 0 <= options.tick < math.inf:
        raise InputError(f"--tick {options.tick:g} is not a length of time")
    data, has_parts = _unpacked(data, origin, options, wanted, most, notices)
    if options.sheet and not has_parts:
        notices += unused_flags(ReadOptions(sheet=options.sheet), set())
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


def _again(sheet: Sheet, flags: Flags) -> Sheet:
    changes: dict[str, Any] = {name: value for name, value in flags.items() if name != "format"}
    return sheet.again(dataclasses.replace(sheet.options, **changes)) if flags else sheet


def _read_rates(sheet: Sheet, flags: Flags) -> Reading:
    from contact_broker.schedule.formats import rates

    table = rates.read(sheet := _again(sheet, flags))
    return Reading(sheet, Schedule(sheet.origin, "csv"), len(table), rates=table, flags=flags)


def _read(given: str | None, wanted: str, sheet: Sheet, flags: Flags) -> Reading:
    sheet = _again(sheet, flags)
    name = str(flags.get("format") or given or "")
    name = name or next(name for name in FORMATS if _reader(name).recognises(sheet))
    sheet.may_be_table = wanted != "messages" and name in (("csv",) if given else TABLES)
    _reader(name).read(sheet, found := Collector(sheet, wanted))
    schedule = found.schedule(name)
    return Reading(
        sheet, schedule, found.rows, found.table, flags=flags, is_disjoint=found.disjoint
    )


def _close(reading: Reading, given: ReadOptions) -> None:
    """Tell of the rows that were skipped, and of the flags that had no effect."""
    sheet = reading.sheet
    if sheet.bad_rows and not reading.rows:
        raise InputError(
            f"no row can be read; the first bad one is {sheet.first_bad_row}", sheet.origin
        )
    first = sheet.first_bad_row.replace("{", "{{").replace("}", "}}")
    kind = InputWarning if sheet.bad_rows > reading.rows else LeftOut
    sheet.note(sheet.bad_rows, "bad row", f"skipped {{}} (the first is {first})", kind)
    sheet.notices += unused_flags(given, sheet.used | {"sheet"})


@_collector_paused()
def _schedule(
    sheet: Sheet, name: str | None, wanted: str, until: float | None, most_looped: int
) -> Schedule:
    try:
        with naming_foreign_formats(sheet.text, sheet.origin):
            given, reading = sheet.options, read_believably(sheet, partial(_read, name, wanted))
    except InputError:
        if wanted == "messages" or not holds_positions(sheet):
            raise
        cause = "holds positions, not contacts; name it as `positions` in a scenario's [mobility]"
        raise InputError(cause, sheet.origin, 1) from None
    sheet, schedule, options = reading.sheet, reading.schedule, reading.sheet.options
    sheet.used |= {"cut_from", "cut_to", "only_nodes", "without_nodes"}
    _close(reading, given)
    schedule.is_guessed = bool(reading.flags)
    if schedule.loops:
        ends = [time for time in (until, options.cut_to) if time is not None]
        repeat(schedule, min(ends, default=None), most_looped)
    if options.cuts_nodes or options.cuts_time:
        Cut(options).apply(schedule)
    schedule.notices += not_modelled(schedule.contacts)
    contacts = len(schedule.contacts)
    meetings = contacts if reading.is_disjoint else count_meetings(schedule.contacts)
    if meetings < contacts:
        sheet.note(meetings, "meeting", f"merged {contacts:,} contacts into {{}}", Merged)
    return schedule
