"""What contact plans say of a link beyond its times: its rate and its direction."""

import math
import re

from contact_broker.schedule.formats.parsing.quantities import Quantities
from contact_broker.schedule.meetings import merge
from contact_broker.schedule.values import Contact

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
        for start, end, a, b, _, _ in meeting.contacts:
            if b in ends and (start < ends[b][0] or start == ends[b][1]):
                return True
            ends[a] = max(ends.get(a, (end, start)), (end, start))
    return False
