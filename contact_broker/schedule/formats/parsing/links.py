"""What contact plans say of a link beyond its times: its rate, delay, loss and direction."""

import math
import re
from collections import Counter
from operator import attrgetter

from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.quantities import SECONDS, Quantities, in_seconds
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.meetings import merge
from contact_broker.schedule.notices import BadFigure, OfInstantLinks
from contact_broker.schedule.values import NOT_GIVEN, PLAIN, Contact
from dtn_wire.errors import InputError
from dtn_wire.words import count, some_of

BYTES_PER_SECOND = {
    prefix + name: 1000.0**power * size
    for power, prefix in enumerate(("", "k", "m", "g"))
    for size, names in ((1 / 8, "bit bits bitss bps"), (1, "byte bytes bytess"))
    for name in names.split()
}
"""Units of bandwidth, as they are with the stroke of `/s` left out."""


def spell_out_bytes(text: str) -> str:
    """Keep MB/s apart from Mb/s, before the letters' case is lost."""
    return re.sub(r"B(?:ps|/s)\b", "bytes", text)


def bandwidth(quantities: Quantities, cell: str, unit: float = 1 / 8) -> float:
    """Return bytes per second. As in PONS, a bare number counts bits, and 0 is no limit."""
    if cell.lower() == "inf":
        return math.inf
    if not cell.isdecimal():
        cell = re.sub(r"(?i)(?<=[a-z])/s\Z", "", spell_out_bytes(cell))
    value = quantities.amount(cell, "bandwidth", BYTES_PER_SECOND)
    return value * (1.0 if cell[-1].isalpha() else unit) or math.inf


def delay(quantities: Quantities, cell: str, unit: float = 1.0) -> float:
    """Return seconds; `unit` is for a cell that names none, and zero if it is unknown."""
    if not cell:
        return NOT_GIVEN
    digits, own_unit = re.fullmatch(r"(.*?) ?([^\W\d]*)", cell).groups()  # type: ignore[union-attr]
    if own_unit.lower() in SECONDS and digits:
        cell, unit = digits, SECONDS[own_unit.lower()]
    if not unit:
        raise CellError("the delay has an unknown unit; use one such as s or ms")
    return in_seconds(quantities.amount(cell, "delay"), unit)


def loss(quantities: Quantities, cell: str, *, in_percent: bool = False) -> float:
    """Return a share from 0 to 1."""
    if not cell:
        return NOT_GIVEN
    is_percent = in_percent or cell.endswith("%")
    share = quantities.amount(cell.removesuffix("%").rstrip(), "loss") / (100 if is_percent else 1)
    if share > 1:
        how = "" if is_percent else "; a percentage needs its %"
        raise CellError(f"loss is {shown(cell)}, which is above {'100%' if is_percent else 1}{how}")
    return share


def bad_figure(sheet: Sheet, error: CellError, line: int) -> None:
    """Tell of the first. With instant links, the file serves as well without it."""
    if sheet.options.skip_bad_rows:
        sheet.warn("left out the delays and losses that cannot be read")
    elif not any(isinstance(notice, BadFigure) for notice in sheet.notices):
        notice = BadFigure(f"line {line}: {error}; that is left out, and timed links refuse it")
        notice.refusal = InputError(str(error), sheet.origin, line)
        sheet.notices.append(notice)


def not_modelled(contacts: list[Contact]) -> list[str]:
    """Say what instant links leave out."""
    counts = Counter[str]()
    for quality, number in Counter(map(attrgetter("quality"), contacts)).items():
        counts["sending time"] += number * (0 < quality.rate < PLAIN.rate)
        counts["delay"] += number * (quality.delay > 0)
        counts["loss"] += number * (quality.loss > 0)
    if not (parts := [f"the {what} of {count(n, 'contacts')}" for what, n in counts.items() if n]):
        return []
    verb = "are" if parts[1:] else "is"
    return [OfInstantLinks(f"{some_of(parts)} {verb} not modelled without --links timed")]


def capacity(rate: float, start: float, end: float) -> float:
    """Return the bytes that fit between two times, at `rate` bytes per second."""
    if rate in (0, math.inf):
        return rate
    # Without rounding, 0.3 − 0.1 seconds at 1,000 bytes a second would not carry 200 bytes.
    return round(rate * round(end - start, 6), 6)


def lists_both_directions(contacts: list[Contact]) -> bool:
    """Tell whether some link has a line for each direction at the same time."""
    for meeting in merge(contacts):
        ends: dict[str, tuple[float, float]] = {}
        for start, end, a, b, *_ in meeting.contacts:
            if b in ends and (start < ends[b][0] or start == ends[b][1]):
                return True
            ends[a] = max(ends.get(a, (end, start)), (end, start))
    return False
