"""Lists and data frames as input. Each becomes CSV, so that it is read and kept as a file is."""

import csv
import dataclasses
import io
import math
import os
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from contact_broker.schedule.formats.parsing.cells import protect
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.errors import InputError
from dtnfleet.scenario.keys import Scenario

_CONTACTS = ("a", "b", "start"), ("end", "direction", "capacity", "bandwidth", "delay", "loss")
COLUMNS = {
    "contacts": _CONTACTS,
    "plan": _CONTACTS,
    "messages": (("id", "time", "source", "destination"), ("size", "ttl", "payload", "priority")),
    "rates": (("a", "b", "rate"), ()),
}
"""The cells that a plain row must have, and those that may follow."""
_MISSING = ("NaT", "<NA>")

Row = Mapping[Any, object]


def is_table(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | os.PathLike)


def stand_in(key: str) -> Path:
    """Return what a scenario has in place of the file's name."""
    return Path(f"<{key}>")


@contextmanager
def as_files(scenario: Scenario) -> Iterator[dict[str, Path]]:
    """Yield a file by key, for each table that the scenario still uses."""
    tables = scenario._origin.tables
    if not (keys := [key for key in tables if getattr(scenario, key) == stand_in(key)]):
        yield {}
        return
    with TemporaryDirectory(prefix="dtnfleet-") as folder:
        files = {key: Path(folder, f"{key}.csv") for key in keys}
        for key, file in files.items():
            file.write_bytes(tables[key])
        yield files


def as_csv(key: str, table: Any, reading: ReadOptions) -> bytes:
    """Return a header and then exactly one line for each row."""
    rows = [_named(row, key, at) for at, row in enumerate(_rows(key, table))]
    header = list(dict.fromkeys(name for row in rows for name in row)) or list(COLUMNS[key][0])
    mark = "," if reading.decimal_mark == "comma" else "."
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(protect(str(name)) for name in header)
    for at, row in enumerate(rows):
        try:
            writer.writerow([_cell(row.get(name), mark) for name in header])
        except TypeError as error:
            raise InputError(str(error), f"{key}[{at}]") from None
    return text.getvalue().encode()


def _rows(key: str, table: Any) -> Iterable[object]:
    if isinstance(table, Mapping) and key == "rates" and all(type(k) is tuple for k in table):
        return [(*pair, rate) for pair, rate in table.items()]
    if isinstance(table, Mapping):
        names = list(table)
    elif hasattr(table, "columns"):
        names = list(table.columns)
    elif getattr(getattr(table, "dtype", None), "names", None):
        names = list(table.dtype.names)
    elif isinstance(table, Set):
        raise InputError("is a set, whose order would change from run to run: sort it", key)
    else:
        return list(table)
    if len(set(names)) < len(names):
        raise InputError("has two columns of one name", key)
    # By column, since a frame's rows would turn its whole numbers into floats.
    columns = [table[name] for name in names]
    if not all(is_table(column) and not isinstance(column, Mapping) for column in columns):
        raise InputError("should be a list of rows, or have a list for each column", key)
    if len({len(column) for column in columns}) > 1:
        raise InputError("has columns of different lengths", key)
    rows = zip(*columns, strict=True)
    if names == list(range(len(names))):
        return rows
    return [dict(zip(names, row, strict=True)) for row in rows]


def _named(row: Any, key: str, at: int) -> Row:
    if isinstance(row, Mapping):
        return row
    if hasattr(row, "_asdict"):
        return dict(row._asdict())
    if dataclasses.is_dataclass(row):
        return {field.name: getattr(row, field.name) for field in dataclasses.fields(row)}
    required, optional = COLUMNS[key]
    cells = list(row) if isinstance(row, tuple | list) or getattr(row, "ndim", 0) == 1 else []
    if not len(required) <= len(cells) <= len(required + optional):
        further = f", which {', '.join(optional)} may follow" if optional else ""
        cause = f"should be a dict or ({', '.join(required)}){further}; it is {row!r:.80}"
        raise InputError(cause, f"{key}[{at}]")
    return dict(zip(required + optional, cells, strict=False))


def _cell(value: Any, decimal_mark: str) -> str:
    if isinstance(value, str):
        return protect(value)
    if value is None or (not isinstance(value, int | float) and str(value) in _MISSING):
        return ""
    if (kind := type(value).__name__) in ("datetime64", "timedelta64"):
        value = value.astype(f"{kind}[us]").item()
    if isinstance(value, timedelta):
        value = value.total_seconds()
    elif isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError(f"has {value!r:.80}, which is not text, a number or a time")
    if isinstance(value, Integral):
        return str(value)
    # A frame keeps node 7 as 7.0 if its column has a gap.
    written = "" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return written.replace(".", decimal_mark)
