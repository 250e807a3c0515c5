"""How contacts merge into meetings."""

from collections.abc import Iterable, Iterator
from itertools import count
from math import inf, nextafter
from operator import itemgetter
from typing import Any, NamedTuple

from contact_broker.schedule.values import PLAIN, Contact, Pair
from dtn_wire.values import new_tuple

Key = tuple[Any, Any]
"""Two nodes, by name or by number."""


class Meeting(NamedTuple):
    """A run of overlapping or touching contacts of one pair."""

    start: float
    end: float
    pair: Pair
    contacts: list[Contact]


class PairMeetings:
    """The rule itself, for the readers of files and for a run. Contacts come in order of start."""

    def __init__(self) -> None:
        self.count = 0
        self.end = -inf
        """Of the latest meeting. Set it to -inf to end that meeting early."""
        self.contacts: list[Any] = []
        """What the caller has noted here about each contact of the latest meeting."""

    def starts_meeting(self, start: float, end: float) -> bool:
        starts = start > self.end
        self.end = max(self.end, end)
        if starts:
            self.count += 1
            self.contacts = []
        return starts


class MeetingCounter:
    def __init__(self) -> None:
        self._pairs: dict[Key, PairMeetings] = {}

    def of(self, pair: Key) -> PairMeetings:
        if (met := self._pairs.get(pair)) is None:
            met = self._pairs[pair] = PairMeetings()
        return met

    def by_pair(self) -> dict[Key, int]:
        return {pair: met.count for pair, met in self._pairs.items()}


def _runs(contacts: Iterable[Contact]) -> list[list[Contact]]:
    """Return the contacts of each meeting, in order of start."""
    runs, counter = [], MeetingCounter()
    # Floats sort several times as fast as tuples, and leave little to do.
    for contact in sorted(sorted(contacts, key=itemgetter(0))):
        a, b = contact[2], contact[3]
        met = counter.of((a, b) if a < b else (b, a))
        if met.starts_meeting(contact[0], contact[1]):
            runs.append(met.contacts)
        met.contacts.append(contact)
    return runs


def _meeting(parts: list[Contact]) -> Meeting:
    start, end, a, b, _, _, _ = parts[0]
    for part in parts:
        end = max(end, part[1])
    meeting: Meeting = new_tuple(Meeting, (start, end, (a, b) if a < b else (b, a), parts))
    return meeting


def merge(contacts: Iterable[Contact]) -> list[Meeting]:
    """Return the meetings that the contacts make, in order of start."""
    return [_meeting(parts) for parts in _runs(contacts)]


def count_meetings(contacts: list[Contact]) -> int:
    """Return `len(merge(contacts))`, in a fraction of its time and memory."""
    counter, meetings = MeetingCounter(), 0
    for start, end, a, b, _, _, _ in sorted(contacts, key=itemgetter(0)):
        meetings += counter.of((a, b) if a < b else (b, a)).starts_meeting(start, end)
    return meetings


def tidy(contacts: Iterable[Contact], *, instant: bool, timed: bool = False) -> list[Contact]:
    """Return the fewest contacts that make the same meetings, in order of start.

    If `instant`, each meeting shrinks to its start and keeps its directions and capacity.
    If `timed`, contacts with a delay or loss of their own stay as they are.
    """
    tidied: list[Contact] = []
    for parts in _runs(contacts):
        if len(parts) == 1 and (not instant or parts[0].start == parts[0].end):
            tidied += parts
            continue
        start, end, pair, _ = _meeting(parts)
        if instant:
            tidied += [Contact(start, start, *part[2:]) for part in parts]
        elif any(p.one_way or p.capacity != inf or (timed and p.quality != PLAIN) for p in parts):
            tidied += parts
        else:
            tidied.append(Contact(start, end, *pair))
            if start < end == parts[-1].start:
                # A contact of zero length is usable at the very end, where the others are not.
                tidied.append(Contact(end, end, *pair))
    tidied.sort()
    return tidied


def refresh_times(start: float, period: float) -> Iterator[float]:
    """Yield the times at which a link that is up from `start` on counts as a new meeting."""
    time = start
    for number in count(1):
        # Late on a clock, a short period may be lost in rounding.
        yield (time := max(start + number * period, nextafter(time, inf)))


def count_refreshes(contacts: Iterable[Contact], period: float, end: float) -> float:
    """Estimate how many meetings refreshing adds by the run's end."""
    return sum(max(0.0, min(contact.end, end) - contact.start) for contact in contacts) / period
