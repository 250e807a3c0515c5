"""Numbers, lengths of time and sizes, as people in different places write them."""

import math
import re
from functools import cached_property

from contact_broker.formats.sheet import Sheet, shown

SECONDS = {
    name: seconds
    for seconds, names in (
        (1e-6, "us µs microseconds"),
        (1e-3, "ms msec millis milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "min mins minute minutes"),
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


class CellError(ValueError):
    """What is wrong with a row. Whoever walks the rows adds the file and the line."""


class Quantities:
    """Reads the numbers of one file, whose other numbers show what the mark in 1,234 means."""

    def __init__(self, sheet: Sheet, columns: list[int] | None = None) -> None:
        self._sheet = sheet
        self._columns = columns
        mark = sheet.options.decimal_mark
        self._given_mark = {"point": ".", "comma": ",", None: None}[mark]
        # Semicolons are the habit of places where a point groups thousands.
        self._point_is_decimal = mark == "point" or (mark is None and sheet.separator != ";")

    def number(self, cell: str, what: str, units: dict[str, float] | None = None) -> float:
        """Return a finite number, scaled by the one of `units` that follows it, if any."""
        try:
            value = float(cell)
            plain = "_" not in cell and (cell[-4:-3] != "." or self._trusts_points)
        except ValueError:
            plain = False
        if not plain:
            value = self._spelled_out(cell, what, units or {})
        if not math.isfinite(value):
            raise CellError(f"{what} is {shown(cell)}, which is not a finite number")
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
        if value >= 2**63:
            raise CellError(f"size is {shown(cell)}, which is too large")
        if not (value.is_integer() or cell[-1].isalpha() or unit != 1):
            raise CellError(f"size is {shown(cell)}, which is not a whole number of bytes")
        return round(value)

    def _spelled_out(self, cell: str, what: str, units: dict[str, float]) -> float:
        if not cell:
            raise CellError(f"{what} is empty")
        digits, scale = without_remark(cell).replace("−", "-"), 1.0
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
            raise CellError(
                f"{what} is {shown(cell)}, which may mean {readings['.']:g} or {readings[',']:g}; "
                "give --decimal-mark point or --decimal-mark comma"
            )
        return readings[mark] * scale

    @cached_property
    def _trusts_points(self) -> bool:
        if not self._point_is_decimal:
            return False
        has_commas = self._sheet.separator != "," or any('"' in s for s in self._sheet.lines)
        return not has_commas or self._mark != ","

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark, if it was given or all numbers that tell agree on it."""
        if self._given_mark:
            return self._given_mark
        marks: set[str] = set()
        for _, cells in self._sheet.words() if self._columns is None else self._sheet.rows():
            for at, cell in enumerate(cells):
                wanted = self._columns is None or at in self._columns
                if wanted and ("," in cell or "." in cell) and len(found := _readings(cell)) == 1:
                    marks.update(found)
        return marks.pop() if len(marks) == 1 else None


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
        whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d*)"
        if re.fullmatch(rf"[+-]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][+-]?\d+)?", digits):
            values[mark] = float(re.sub(group, "", digits).replace(mark, "."))
    return values
