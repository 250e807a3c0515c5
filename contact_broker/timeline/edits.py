"""From when each contact, message and fault of a run is withdrawn.

An edit never changes the past. It only gives an item a time from which that item has no effect.
The timeline and the listing of the schedule both get that time from here.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from math import inf

from contact_broker.schedule.injection import Injection, Withdrawal
from contact_broker.schedule.values import Contact, LinkDown, NewMessage, Pair, pair_of
from dtn_wire.values import Fault


class Edits:
    def __init__(self, injections: Iterable[Injection] = ()) -> None:
        self.injections: list[Injection] = []
        self.has_any = False
        """Whether any injection takes something away."""
        self._withdrawn_at: dict[Withdrawal, float] = {}
        self._replacements: list[int] = []
        """The origins of the injections that replace all contacts."""
        self._downs: dict[Pair, list[tuple[int, LinkDown]]] = {}
        self._end: float | None = None
        for injection in injections:
            self.add(injection)

    def add(self, injection: Injection) -> int:
        """Take the next injection, and return its number as an origin."""
        self.injections.append(injection)
        origin = len(self.injections)
        for withdrawal in injection.withdrawals:
            self._withdrawn_at.setdefault(withdrawal, injection.at)
        for down in injection.downs:
            self._downs.setdefault(pair_of(down.a, down.b), []).append((origin, down))
        if injection.replaces:
            self._replacements.append(origin)
        if injection.is_edit:
            self.has_any, self._end = True, None
        elif self._end is not None:
            self._end = max(self._end, *self._times(origin, injection))
        return origin

    def numbered(self) -> Iterator[tuple[int, Injection]]:
        return enumerate(self.injections, start=1)

    def is_outage(self, origin: int) -> bool:
        return origin > 0 and self.injections[origin - 1].is_outage

    def injection_ends_at(self, origin: int) -> float:
        """Return when a whole injection was cancelled. Like the next two, it may be infinite."""
        return self._withdrawn_at.get(Withdrawal(origin), inf) if self.has_any else inf

    def fault_ends_at(self, origin: int, fault: Fault) -> float:
        alone = self._withdrawn_at.get(Withdrawal(origin, fault=fault), inf)
        return min(alone, self.injection_ends_at(origin))

    def contact_ends_at(self, origin: int, contact: Contact) -> float:
        if not self.has_any:
            return inf
        alone = self._withdrawn_at.get(Withdrawal(origin, contact), inf)
        end = min(alone, self._contacts_end_at(origin))
        for by, down in self._downs.get(pair_of(contact.a, contact.b), ()):
            # Within an instant a down comes first, unless that instant had been played already.
            was_played = origin < by and down.time == self.injections[by - 1].at
            has_started = contact.start < down.time or (contact.start == down.time and was_played)
            if has_started and down.time < end and self.takes_place(by, down):
                end = down.time
        return end

    def takes_place(self, origin: int, down: LinkDown) -> bool:
        return down.time <= self._contacts_end_at(origin)

    def messages(self) -> list[NewMessage]:
        """Return the injected messages, but not those that were cancelled before their time."""
        return [m for origin, it in self.numbered() for m in self._messages(origin, it)]

    @property
    def end(self) -> float:
        """The time that the run must reach, to play all that is left of the injections."""
        if self._end is None:
            times = (time for origin, it in self.numbered() for time in self._times(origin, it))
            self._end = max(times, default=-inf)
        return self._end

    def _contacts_end_at(self, origin: int) -> float:
        later = bisect_right(self._replacements, origin)
        replaced_at = inf
        if later < len(self._replacements):
            replaced_at = self.injections[self._replacements[later] - 1].at
        return min(replaced_at, self.injection_ends_at(origin))

    def _messages(self, origin: int, injection: Injection) -> list[NewMessage]:
        last = self.injection_ends_at(origin)
        return [message for message in injection.messages if message.time <= last]

    def _times(self, origin: int, injection: Injection) -> Iterator[float]:
        yield injection.at
        yield from (message.time for message in self._messages(origin, injection))
        yield from (down.time for down in injection.downs if self.takes_place(origin, down))
        for contact in injection.contacts:
            end = min(contact.end, self.contact_ends_at(origin, contact))
            yield contact.start if end == inf else end
        for fault in injection.faults:
            if fault.kind == "wipe":
                yield min(fault.start, self.fault_ends_at(origin, fault))
            elif injection.is_outage and fault.end is not None:
                yield min(fault.end, self.fault_ends_at(origin, fault))
