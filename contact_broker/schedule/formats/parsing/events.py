"""Contacts that are written as two events: a link goes up, and later down."""

import math
from operator import itemgetter

from contact_broker.schedule.formats.parsing.collector import INJECTION, Collector
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.values import LinkDown

_UP = "up on connect connected open opened start begin enter join found aos"
_DOWN = "down off disconnect disconnected close closed stop end exit leave lost los"
STATES = dict.fromkeys(_UP.split(), True) | dict.fromkeys(_DOWN.split(), False)
PLAIN_STATES = {"up", "down", "on", "off", "connect", "connected", "disconnect", "disconnected"}
"""A column that holds only one of these is of states. One that holds only "stop" may be places."""
SWITCHES = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
"""These are states only in a column that is known to hold them."""

Change = tuple[float, str, str, bool, str | None, int]
"""Time, two nodes, whether their link goes up, on which interface, and the line."""


def pair_up(changes: list[Change], sheet: Sheet, found: Collector, *, by_interface: bool) -> None:
    """Make a contact of each `up` and the first `down` after it.

    In an injection, any other `down` is for a link that the run already has.
    """
    # The sort is stable, so within an instant the file's order holds.
    changes.sort(key=itemgetter(0))
    found.changes = len(changes)
    if changes:
        found.last_time = max(found.last_time, changes[-1][0])
    opened: dict[tuple[str, str, str | None], Change] = {}
    just_closed: set[tuple[str, str, str | None]] = set()
    repeated = stray = 0
    now, found.disjoint = -math.inf, not by_interface
    for change in changes:
        time, a, b, up, interface, _ = change
        if not by_interface:
            interface = None
        link = (a, b, interface) if a < b else (b, a, interface)
        if up:
            if opened.setdefault(link, change) is not change:
                repeated += 1
            elif time == now and link in just_closed:
                found.disjoint = False
        elif opening := opened.pop(link, None):
            found.contact(opening[0], change[0], opening[1], opening[2], opening[5])
            if time != now:
                now = time
                just_closed.clear()
            just_closed.add(link)
        elif found.wanted == INJECTION and not (time == now and link in just_closed):
            found.downs[LinkDown(time, a, b)] = change[5]
        else:
            stray += 1
    for start, a, b, _, _, line in opened.values():
        found.contact(start, math.inf, a, b, line)
    sheet.note_left_out(repeated, "'up' line", "ignored {} for a link that was already up")
    sheet.note_left_out(stray, "'down' line", "ignored {} for a link that was not up")
    sheet.note(len(opened), "link", "kept {} with no 'down' open to the end")
    if stray and opened and 2 * stray >= len([it for it in changes if not it[3]]):
        sheet.warn("many 'down' lines match no 'up', so links stay open that may have closed")
