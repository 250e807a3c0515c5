"""Core contact plans, as ccm and PONS read them: `a contact`, `a fixed` and `s loop`."""

import math
from functools import lru_cache
from typing import NamedTuple

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.commands import adds, commands, plan_head
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.names import Names, without_fraction
from contact_broker.schedule.formats.parsing.quantities import SECONDS, Quantities
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.notices import OfInstantLinks, OfTimedLinks
from contact_broker.schedule.values import NOT_GIVEN, Quality

_BARE_DELAYS = (
    "took the delay of {} as seconds, but PONS would take it as milliseconds and ccm as "
    "microseconds; a unit decides, as in 10ms"
)
_LINK = "n1 n2 bandwidth [loss delay jitter]"
_SWITCH = {"1": True, "true": True, "0": False, "false": False}


class _Link(NamedTuple):
    quality: Quality
    has_bare_delay: bool
    jitters: bool
    flaw: CellError | None


def recognises(sheet: Sheet) -> bool:
    """Look for anything that ION's plans, which start their lines the same way, never have."""
    head = plan_head(sheet)
    contacts = [cells for cells in head if adds(cells, "contact")]
    return (
        any(cells[:2] in (["a", "fixed"], ["s", "loop"]) for cells in head)
        or 2 * sum(len(cells) >= 9 for cells in contacts) > len(contacts)
        or any(cell.lower().endswith("bit") for cells in contacts for cell in cells[6:7])
    )


def read(sheet: Sheet, found: Collector) -> None:
    quantities, names = Quantities(sheet, 1), Names(_node)

    # A plan has few kinds of link, and a number with a unit is slow to read.
    @lru_cache(maxsize=1024)
    def quality_of(bandwidth: str, loss: str = "", delay: str = "", jitter: str = "0") -> _Link:
        rate, seconds = links.bandwidth(quantities, bandwidth), links.delay(quantities, delay)
        is_bare = seconds > 0 and not delay[-1].isalpha()
        jitters = quantities.amount(jitter.rstrip("%"), "jitter", SECONDS) > 0
        quantities.amount(loss.rstrip("%") or "0", "loss")
        try:
            share, flaw = links.loss(quantities, loss, in_percent=True), None
        except CellError as error:
            share, flaw = NOT_GIVEN, error
        return _Link(Quality(rate, seconds, share), is_bare, jitters, flaw)

    bare = jittering = endless = 0
    for line, cells in commands(sheet):
        try:
            if cells[:2] == ["s", "loop"]:
                if len(cells) != 3 or cells[2].lower() not in _SWITCH:
                    raise CellError("is not of the form 's loop 1' or 's loop 0'")
                found.loops = _SWITCH[cells[2].lower()]
                continue
            start, end, link = _times_and_link(cells, quantities)
            quality, is_bare, jitters, flaw = quality_of(*link[2:])
            if flaw:
                links.bad_figure(sheet, flaw, line)
            bare, jittering = bare + is_bare, jittering + jitters
            endless += end == math.inf and quality.rate != math.inf
            a, b, capacity = (
                names[link[0]],
                names[link[1]],
                links.capacity(quality.rate, start, end),
            )
            found.contact(start, end, a, b, line, False, capacity, quality)
        except CellError as error:
            sheet.bad_row(error, line)
    found.may_list_directions = True
    sheet.note(bare, "contact", _BARE_DELAYS, OfTimedLinks)
    sheet.note(jittering, "contact", "the jitter of {} is not modelled")
    sheet.note(endless, "link", "put no cap on the bytes of {} with no end", OfInstantLinks)


def _times_and_link(cells: list[str], quantities: Quantities) -> tuple[float, float, list[str]]:
    if adds(cells, "fixed") and 5 <= len(cells) <= 8:
        return 0.0, math.inf, cells[2:]
    if not (adds(cells, "contact") and 7 <= len(cells) <= 10):
        raise CellError(f"is not 'a contact start end {_LINK}', 'a fixed {_LINK}' or 's loop 1'")
    start, end = quantities.amount(cells[2], "start"), quantities.number(cells[3], "end")
    if end < start and end != -1:
        raise CellError(f"end {shown(cells[3])} is before start {shown(cells[2])}")
    return start, math.inf if end == -1 else end, cells[4:]


def _node(cell: str) -> str:
    if cell == '""':
        raise CellError("a node's name is empty")
    return without_fraction(cell)
