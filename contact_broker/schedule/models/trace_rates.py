"""Meeting rates taken from a trace."""

import math
from collections.abc import Iterable
from itertools import takewhile

from contact_broker.schedule.meetings import merge, refresh_times
from contact_broker.schedule.values import Contact, Pair, Rates, span


def meeting_starts(
    contacts: Iterable[Contact], refresh: float | None = None, last: float = math.inf
) -> dict[Pair, list[float]]:
    """With `refresh`, a link that stays up has further meetings, up to the time `last`."""
    starts: dict[Pair, list[float]] = {}
    for start, end, pair, _ in merge(contacts):
        starts.setdefault(pair, []).append(start)
        if refresh:
            limit = min(end, math.nextafter(last, math.inf))
            starts[pair] += takewhile(float(limit).__gt__, refresh_times(start, refresh))
    return starts


def meetings_per_span(
    contacts: list[Contact], refresh: float | None = None, end: float = -math.inf
) -> Rates:
    """Divide each pair's meetings by the trace's span. A single instant counts as one second."""
    first, last = _span(contacts, end)
    seconds = last - first or 1.0
    by_pair = meeting_starts(contacts, refresh, last)
    return {pair: len(starts) / seconds for pair, starts in by_pair.items()}


def inverse_mean_gap(
    contacts: list[Contact], refresh: float | None = None, end: float = -math.inf
) -> Rates:
    """The paper's rates. A pair that met only once has no gap, and so no rate."""
    return {
        pair: (len(starts) - 1) / (starts[-1] - starts[0])
        for pair, starts in meeting_starts(contacts, refresh, _span(contacts, end)[1]).items()
        if len(starts) > 1
    }


def _span(contacts: list[Contact], end: float) -> tuple[float, float]:
    """A link that never closes makes the trace last at least until `end`."""
    first, last = span(contacts) or (0.0, 0.0)
    if end > last and any(contact.end == math.inf for contact in contacts):
        return first, end
    return first, last
