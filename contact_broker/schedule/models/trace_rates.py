"""Meeting rates taken from a trace."""

from collections.abc import Iterable

from contact_broker.schedule.meetings import merge
from contact_broker.schedule.values import Contact, Pair, Rates, span


def meeting_starts(contacts: Iterable[Contact]) -> dict[Pair, list[float]]:
    starts: dict[Pair, list[float]] = {}
    for meeting in merge(contacts):
        starts.setdefault(meeting.pair, []).append(meeting.start)
    return starts


def meetings_per_span(contacts: list[Contact]) -> Rates:
    """Divide each pair's meetings by the trace's span. A single instant counts as one second."""
    first, last = span(contacts) or (0.0, 0.0)
    seconds = last - first or 1.0
    return {pair: len(starts) / seconds for pair, starts in meeting_starts(contacts).items()}


def inverse_mean_gap(contacts: list[Contact]) -> Rates:
    """The paper's rates. A pair that met only once has no gap, and so no rate."""
    return {
        pair: (len(starts) - 1) / (starts[-1] - starts[0])
        for pair, starts in meeting_starts(contacts).items()
        if len(starts) > 1
    }
