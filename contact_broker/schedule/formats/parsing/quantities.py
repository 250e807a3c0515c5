"""Numbers, lengths of time and sizes, as people in different places write them."""

import math
import re
from collections.abc import Iterator
from functools import cached_property
from unicodedata import normalize

from contact_broker.schedule.formats.parsing.errors import CellError, FileError
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.input_limits import LARGEST, MESSAGE_BYTES

SECONDS = {
    name: seconds
    for seconds, names in (
        (1e-9, "ns nanoseconds"),
        (1e-6, "us µs microseconds"),
        (1e-3, "ms msec millis milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "m min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (86400.0, "d day days"),
    )
    for name in names.split()
}
BYTES = {"b": 1.0, "byte": 1.0, "bytes": 1.0} | {
    prefix + suffix: float(base**power)
    for power, prefix in enumerate("kmg", 1)
    for suffix, base in (("", 1000), ("b", 1000), ("ib", 1024))
}

_EITHER_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class Quantities:
    """Reads the numbers of one file, whose other numbers show what the mark in 1,234 means."""

    def __init__(
        self, sheet: Sheet, first_line: int, columns: list[int] | None = None, whole: bool = False
    ) -> None:
        """`columns` hold the numbers, all by default; `whole` says that fractions are unusual."""
        self._sheet = sheet
        self._first_line = first_line
        self._columns = columns
        self._whole = whole

    def number(self, cell: str, what: str, units: dict[str, float] | None = None) -> float:
        """Return a finite number, scaled by the one of `units` that follows it, if any."""
        if cell.isdecimal() and len(cell) < 300:
            return float(cell)
        try:
            value = float(cell)
            plain = "_" not in cell and (cell[-4:-3] != "." or self._trusts_points)
        except ValueError:
            plain = False
        if not plain:
            value = self._spelled_out(cell, what, units or {})
        if not math.isfinite(value):
            raise CellError(f"{what} is {shown(cell)}, which is not a finite number")
        if abs(value) > LARGEST:
            raise CellError(f"{what} is {shown(cell)}, which is too large")
        return value

    def time(self, cell: str, what: str) -> float:
        """Return seconds, in a format whose times are bare numbers."""
        value = self.number(cell, what)
        if unit := self._sheet.options.time_unit:
            self._sheet.used.add("time_unit")
            return in_seconds(value, SECONDS[unit])
        return value

    def amount(self, cell: str, what: str, units: dict[str, float] | None = None) -> float:
        """Return a number that cannot be negative."""
        value = self.number(cell, what, units)
        if value < 0:
            raise CellError(f"{what} is {shown(cell)}, which is negative")
        return value

    def size(self, cell: str, unit: float = 1.0) -> int:
        """Return a count of bytes; `unit` is for cells that name none."""
        value = self.amount(cell, "size", BYTES) * (1.0 if cell[-1].isalpha() else unit)
        if value > MESSAGE_BYTES:
            raise CellError(f"size is {shown(cell)}, which is too large")
        if not (value.is_integer() or cell[-1].isalpha() or unit != 1):
            raise CellError(f"size is {shown(cell)}, which is not a whole number of bytes")
        return round(value)

    def _spelled_out(self, cell: str, what: str, units: dict[str, float]) -> float:
        if not cell:
            raise CellError(f"{what} is empty")
        digits, scale = without_remark(cell).replace("−", "-"), 1.0
        digits = re.sub(r"[\uff01-\uff5e]+", lambda wide: normalize("NFKC", wide[0]), digits)
        unit = re.search(r"(?<=[\d\s])[^\W\d]+\Z", digits)
        if unit and unit[0].lower() in units:
            digits, scale = digits[: unit.start()].rstrip(), units[unit[0].lower()]
        readings = _readings(digits)
        if not readings:
            raise CellError(f"{what} is {shown(cell)}, which is not a number")
        if not _EITHER_MARK.fullmatch(digits):
            return next(iter(readings.values())) * scale
        mark = "." if "." in digits and self._trusts_points else self._mark
        if mark is None:
            raise FileError(
                f"{what} is {shown(cell)}, which may mean {readings['.']:g} or {readings[',']:g}",
                {"decimal_mark": "point"},
                {"decimal_mark": "comma"},
            )
        return readings[mark] * scale

    @cached_property
    def _trusts_points(self) -> bool:
        """Whether 1.234 is a little over one, as it is unless something suggests otherwise."""
        sheet = self._sheet
        if sheet.options.decimal_mark is None and sheet.separator == "," and not self._whole:
            # Only quotes can put a comma in a number here; this spares a pass over the rows.
            return not any('"' in line for line in sheet.lines) or self._mark != ","
        if self._mark:
            return self._mark == "."
        # Semicolons are the habit of places where a point groups thousands.
        if self._whole or sheet.separator == ";":
            return False
        if self._columns is None:
            return True
        # A program that pads 1.2 to 1.200 would have padded 50 as well.
        cells = list(self._cells())
        padded = any(_EITHER_MARK.fullmatch(cell) and cell.endswith("0") for cell in cells)
        return not (padded and any(cell.isdigit() for cell in cells))

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark that was given, or the one that all telling numbers agree on."""
        if given := self._sheet.options.decimal_mark:
            return "." if given == "point" else ","
        marks: set[str] = set()
        for cell in self._cells():
            may_tell = "," in cell or ("." in cell and "." not in marks)
            if may_tell and len(readings := _readings(cell)) == 1:
                marks.update(readings)
        return marks.pop() if len(marks) == 1 else None

    def _cells(self) -> Iterator[str]:
        """Yield the cells that hold numbers. A title, with its versions and dates, has no say."""
        rows = self._sheet.words() if self._columns is None else self._sheet.rows()
        for line, cells in rows:
            if line >= self._first_line:
                yield from (
                    cells[at] for at in self._columns or range(len(cells)) if at < len(cells)
                )


def in_seconds(value: float, unit: float) -> float:
    # Dividing gives the float that the same time has when written in seconds.
    return value * unit if unit >= 1 else value / round(1 / unit)


def without_remark(cell: str) -> str:
    """Drop a comment that follows a value."""
    return re.split(r"\s#", cell, maxsplit=1)[0].rstrip() if "#" in cell else cell


def looks_numeric(cell: str) -> bool:
    """Tell whether a cell may be a number, a date or a clock time."""
    return bool(re.match(r"[+−-]?[.,]?\d|[A-Za-z]{3,9}\.? \d\d?,? \d{4}|inf\Z", cell))


def _readings(digits: str) -> dict[str, float]:
    """Return the value of `digits` under each decimal mark that makes it a number."""
    values = {}
    for mark, other in (".,", ",."):
        group = rf"[{other}'\u2019 \u00a0\u2009\u202f]"
        # One sign groups them all, so in 1 202,973 the comma can only start the fraction.
        whole = rf"(?:[1-9]\d{{0,2}}({group})\d{{3}}(?:\1\d{{3}})*|\d*)"
        if re.fullmatch(rf"[+-]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", digits):
            values[mark] = float(re.sub(group, "", digits).replace(mark, "."))
    return values
