"""Reading contacts, messages and rates from the files that users have.

Bytes become text (`text`), text becomes rows (`sheet`), and a format's module turns rows into
contacts and messages. To add a format, write a module that is a `Reader` and list it in `FORMATS`.
"""

from pathlib import Path
from typing import Protocol

from contact_broker.formats import haggle, one, own_csv
from contact_broker.formats.collector import Collector
from contact_broker.formats.options import DEFAULT_OPTIONS, ReadOptions
from contact_broker.formats.sheet import Sheet
from contact_broker.formats.text import decode, read_bytes
from contact_broker.schedule import Rates, Schedule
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


FORMATS: dict[str, Reader] = {"one": one, "haggle": haggle, "csv": own_csv}
"""In the order of detection; `csv` takes any file, so it stays last."""


def read_schedule(
    path: Path,
    format: str | None = None,  # noqa: A002
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Schedule:
    """Read a file of contacts, of messages, or of both."""
    return parse_schedule(read_bytes(path), str(path), format, options)


def parse_schedule(
    data: bytes,
    origin: str,
    format: str | None = None,  # noqa: A002
    options: ReadOptions = DEFAULT_OPTIONS,
) -> Schedule:
    """Read a schedule from bytes; `origin` names them in errors."""
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}{suggestion(format, FORMATS)}")
    sheet = Sheet(data, origin, options)
    name = format or next(name for name, reader in FORMATS.items() if reader.recognises(sheet))
    found = Collector(sheet)
    FORMATS[name].read(sheet, found)
    schedule = found.schedule(name)
    if schedule.contacts and name != "haggle" and (options.mutual or options.passers_by):
        schedule.notices.append("--mutual and --passers-by apply to Haggle traces only")
    return schedule


def read_rates(
    path: Path, options: ReadOptions = DEFAULT_OPTIONS, notices: list[str] | None = None
) -> Rates:
    """Read a table of meetings per second. What was skipped or assumed is added to `notices`."""
    from contact_broker.formats import rates

    sheet = Sheet(read_bytes(path), str(path), options)
    table = rates.read(sheet)
    if notices is not None:
        notices.extend(sheet.notices)
    return table


def read_text(
    path: Path, options: ReadOptions = DEFAULT_OPTIONS, notices: list[str] | None = None
) -> str:
    """Read any text file, with line feeds for line ends. A guessed encoding goes in `notices`."""
    return decode(read_bytes(path), str(path), options.encoding, [] if notices is None else notices)
