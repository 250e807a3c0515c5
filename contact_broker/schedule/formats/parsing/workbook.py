"""A sheet of an .xlsx workbook as CSV, a line per row, for the readers of text to take."""

import csv
import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from openpyxl import load_workbook

from contact_broker.schedule.formats.parsing.parts import choose_part
from contact_broker.schedule.formats.parsing.sheet import HEAD_ROWS
from contact_broker.schedule.formats.parsing.source import too_large
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.errors import InputError

_ROWS_IN_EXCEL = 2**20


def sheet_as_csv(
    data: bytes, origin: str, options: ReadOptions, wanted: str, most: int, notices: list[str]
) -> bytes:
    try:
        with warnings.catch_warnings():
            # These are about styles and extensions, which hold no data.
            warnings.simplefilter("ignore")
            book = load_workbook(io.BytesIO(data), read_only=True)
            name = choose_part(_filled(book), "sheet", origin, options.sheet, wanted, notices)
            return _as_csv(_values(book, name, data, origin), options, origin, most)
    except InputError:
        raise
    except Exception as error:
        # openpyxl has no error of its own for a damaged file, and raises nearly any other.
        raise InputError(f"is a workbook that cannot be read: {error}", origin) from None


def _rows(sheet: Any, *, values_only: bool = False) -> Iterator[tuple[Any, ...]]:
    # Some programs declare a sheet smaller than it is, and openpyxl would stop there.
    sheet.reset_dimensions()
    rows: Iterator[tuple[Any, ...]] = sheet.iter_rows(values_only=values_only)
    return rows


def _filled(book: Any) -> list[str]:
    """Return the visible sheets that hold a table, or failing that, anything."""
    widths = {}
    for sheet in book.worksheets:
        if sheet.sheet_state == "visible":
            head = islice(_rows(sheet, values_only=True), HEAD_ROWS)
            widths[sheet.title] = max((len(row) - row.count(None) for row in head), default=0)
    return [name for name in widths if widths[name] >= 3] or list(filter(widths.get, widths))


def _values(book: Any, name: str, data: bytes, origin: str) -> Iterator[list[object]]:
    """Yield each row's values. The formulas' results take a second pass, begun only if needed."""
    results: Iterator[tuple[int, tuple[Any, ...]]] | None = None
    for number, row in enumerate(_rows(book[name]), 1):
        if number > _ROWS_IN_EXCEL:
            raise InputError(f"has more than the {_ROWS_IN_EXCEL:,} rows of a sheet", origin)
        if not row:
            yield []
            continue
        if formulas := [at for at, cell in enumerate(row) if cell.data_type == "f"]:
            if results is None:
                computed = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                results = enumerate(_rows(computed[name]), 1)
            row = next(cells for at, cells in results if at == number)
            if any(row[at].value is None and row[at].data_type == "n" for at in formulas):
                cause = "has a formula with no stored result; open the workbook and save it again"
                raise InputError(cause, origin, number)
        yield [cell.value for cell in row]


def _as_csv(rows: Iterator[list[object]], options: ReadOptions, origin: str, most: int) -> bytes:
    table = io.StringIO()
    writer = csv.writer(table, lineterminator="\n")
    pasted: list[str] | None = []
    blank_rows = 0
    for row in rows:
        while row and (row[-1] is None or (isinstance(row[-1], str) and not row[-1].strip())):
            row.pop()
        if not row:
            # One stray space can put a million of these at the end. Others keep the lines' numbers.
            blank_rows += 1
            continue
        table.write("\n" * blank_rows)
        if pasted is not None:
            pasted += [""] * blank_rows
        blank_rows = 0
        cells = [_text(value, options) for value in row]
        # Many cells can share one stored string, so the archive's size is no bound on this.
        if table.tell() + sum(map(len, cells)) > most:
            raise too_large(origin, most)
        writer.writerow(cells)
        if len(cells) > 1:
            pasted = None
        elif pasted is not None:
            pasted.append("".join(cells))
    # A text file opened with the wrong separator has each line whole in the first column.
    return (table.getvalue() if pasted is None else "\n".join(pasted)).encode("utf-8-sig")


def _text(value: object, options: ReadOptions) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A stored 1.234 is no thousand, whatever the run's text files mean by it.
        return text + "0" * (options.decimal_mark == "comma" and text[-4:-3] == ".")
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return "" if value is None else str(value)
