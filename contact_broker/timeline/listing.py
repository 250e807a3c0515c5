"""A run's contacts and faults as the edits have left them, each with the id that users know it by.

The scenario's contacts are c1, c2, … and its faults f1, f2, …. Injections are i1, i2, …. The
contacts of i3 are i3.1, i3.2, …, and its faults i3.f1, i3.f2, …. A fault that is all of its
injection goes by the id of the injection.
"""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from math import inf
from typing import NamedTuple

from contact_broker.schedule.injection import SCHEDULE, Injection
from contact_broker.schedule.values import Contact, Pair, pair_of
from contact_broker.timeline import faults
from contact_broker.timeline.edits import Edits
from contact_broker.timeline.faults import FaultInForce
from contact_broker.timeline.own_contacts import Entry, OwnContacts
from dtn_wire.values import Fault


class ListedFault(NamedTuple):
    id: str
    origin: int
    given: Fault
    fault: Fault
    """With an earlier end, if it was cancelled."""
    is_outage: bool

    @property
    def end(self) -> float:
        return self.fault.start if self.fault.kind == "wipe" else faults.end_of(self.fault)

    @property
    def text(self) -> str:
        return faults.describe(self.fault, is_outage=self.is_outage)

    def is_in_force(self, time: float) -> bool:
        return self.fault.start <= time < self.end

    def bears_on(self, node: str) -> bool:
        fault = self.fault
        is_for_all = not fault.nodes or (fault.kind == "partition" and not fault.others)
        return is_for_all or node in fault.nodes or node in fault.others

    def record(self, now: float) -> dict[str, object]:
        fault = self.fault
        return {
            "id": self.id,
            "kind": "link-down" if self.is_outage else fault.kind,
            "nodes": fault.nodes,
            "others": fault.others,
            "share": fault.share,
            "start": fault.start,
            "end": fault.end,
            "in_force": self.is_in_force(now),
            "text": self.text,
        }


class Change(NamedTuple):
    """What is left of a contact, before an edit and after it. None means nothing."""

    entry: Entry
    before: Contact | None
    after: Contact | None


class Listing:
    def __init__(self, own: OwnContacts, own_faults: list[Fault], edits: Edits, seed: int) -> None:
        self.own, self.edits = own, edits
        self._own_faults, self._seed = own_faults, seed

    def add(self, injection: Injection) -> None:
        self.edits.add(injection)
        if injection.faults or injection.is_edit:
            for cached in ("faults", "_outages"):
                vars(self).pop(cached, None)

    def with_injection(self, injection: Injection) -> "Listing":
        edits = Edits([*self.edits.injections, injection])
        return Listing(self.own, self._own_faults, edits, self._seed)

    @cached_property
    def faults(self) -> list[ListedFault]:
        """All that were not cancelled before they began, in order of start."""
        given = [(f"f{n}", SCHEDULE, fault) for n, fault in enumerate(self._own_faults, start=1)]
        for origin, it in self.edits.numbered():
            is_alone = len(it.faults) == 1 and not (it.contacts or it.messages or it.downs)
            for number, fault in enumerate(it.faults, start=1):
                given.append((f"i{origin}" if is_alone else f"i{origin}.f{number}", origin, fault))
        listed = []
        for name, origin, fault in given:
            if (end := self.edits.fault_ends_at(origin, fault)) >= fault.start:
                is_cut = fault.kind != "wipe" and end < faults.end_of(fault)
                left = replace(fault, end=end) if is_cut else fault
                listed.append(ListedFault(name, origin, fault, left, self.edits.is_outage(origin)))
        return sorted(listed, key=lambda it: it.fault.start)

    def faults_from(self, time: float) -> list[ListedFault]:
        """Return those that are in force at a time, or still to come."""
        return [it for it in self.faults if it.end > time]

    def fault_news(self, after: float, until: float) -> list[tuple[float, str]]:
        """Return a log's lines for the faults that begin or end in a period, with their times."""
        news = []
        for it in self.faults:
            # The line that tells of an injection says enough of a fault that begins with it.
            begins_later = it.origin == SCHEDULE or it.fault.start > self._accepted_at(it.origin)
            if begins_later and after < it.fault.start <= until:
                news.append((it.fault.start, f"fault {it.id} has begun: {it.text}"))
            if after < it.end <= until and it.fault.kind != "wipe" and it.fault == it.given:
                news.append((it.end, f"fault {it.id} has ended at {it.end:,.1f} s"))
        return sorted(news)

    def _accepted_at(self, origin: int) -> float:
        return self.edits.injections[origin - 1].at

    def is_to_come(self, origin: int, now: float) -> bool:
        """Tell whether anything of an injection is in force at a time, or still to come."""
        injection, edits = self.edits.injections[origin - 1], self.edits
        contacts = filter(None, map(self.as_edited, self.entries_of(origin)))
        return edits.injection_ends_at(origin) > now and (
            any(contact.end > now for contact in contacts)
            or any(message.time > now for message in injection.messages)
            or any(down.time > now and edits.takes_place(origin, down) for down in injection.downs)
            or any(fault.origin == origin for fault in self.faults_from(now))
        )

    def entries(self, start: float, end: float, first_start: float = -inf) -> Iterator[Entry]:
        """Yield the contacts that were given for some time from `start` to `end`, in order."""
        injected = (self.entries_of(origin) for origin, it in self.edits.numbered() if it.contacts)
        merged = heapq.merge(self.own.lasting_until(start, first_start), *injected)
        return (it for it in takewhile(lambda it: it.start <= end, merged) if it[3].end >= start)

    def entries_of(self, origin: int) -> Iterator[Entry]:
        for number, contact in enumerate(self.edits.injections[origin - 1].contacts, start=1):
            yield Entry(contact.start, origin, number, contact)

    def as_edited(self, entry: Entry) -> Contact | None:
        """Return a contact with its past, or None if it was withdrawn before it started."""
        contact, end = entry.contact, self.edits.contact_ends_at(entry.origin, entry.contact)
        if end < contact.start:
            return None
        return contact if end >= contact.end else contact._replace(end=end)

    def left_of(self, entry: Entry, now: float) -> Contact | None:
        """Return a contact that is present or to come. During an outage, it starts after that."""
        contact = self.as_edited(entry)
        if contact is None or contact.end <= now:
            return None
        for outage in self._outages.get(pair_of(contact.a, contact.b), ()):
            if contact and outage.is_in_force(max(now, contact.start)):
                contact = next(iter(faults.remainder(contact, outage.end)), None)
        return contact

    def covering(self, contact: Contact, now: float) -> list[ListedFault]:
        """Return the faults that leave a contact no effect from now on, if they do."""
        pair = contact.a, contact.b
        listed = [it for it in self.faults if faults.touches(it.fault, *pair)]
        found: list[ListedFault] = []
        while True:
            in_force = [it for it in listed if it.is_in_force(contact.start)]
            active = [FaultInForce(it.fault, place) for place, it in enumerate(in_force)]
            if stopping := faults.stopping(contact, active, self._seed):
                found.append(culprit := in_force[stopping.origin])
                if culprit.fault.kind == "miss":
                    return [culprit]
                resumes = culprit.end
            elif contact.start < now:
                # It has started, so only a fault that closes links can cover the rest of it.
                found, resumes = [], now
                listed = [it for it in listed if it.fault.kind != "miss"]
            else:
                return []
            if not (rest := faults.remainder(contact, resumes)):
                return found
            contact = rest[0]

    def changes(self, after: "Listing") -> Iterator[Change]:
        """Yield what the last injection of `after` does to the contacts that there are already."""
        now = after.edits.injections[-1].at
        for entry in self._affected(after.edits.injections[-1]):
            change = Change(entry, self.left_of(entry, now), after.left_of(entry, now))
            if change.before != change.after:
                yield change

    def revised_by(self, injection: Injection) -> tuple[set[Pair], list[Contact]]:
        """Return the pairs whose contacts an edit changes, and all that those pairs have left."""
        after = self.with_injection(injection)
        changed = [*(change.entry.contact for change in self.changes(after)), *injection.contacts]
        pairs = {pair_of(contact.a, contact.b) for contact in changed}
        entries = after.entries(injection.at, inf) if pairs else ()
        theirs = (it for it in entries if pair_of(it.contact.a, it.contact.b) in pairs)
        left = filter(None, (after.left_of(entry, injection.at) for entry in theirs))
        # A new contact of no length, at this very instant, is still to be played.
        return pairs, sorted([*left, *(c for c in injection.contacts if c.end == injection.at)])

    @cached_property
    def _outages(self) -> dict[Pair, list[ListedFault]]:
        outages: dict[Pair, list[ListedFault]] = {}
        for it in self.faults:
            if it.is_outage:
                outages.setdefault(pair_of(*it.fault.nodes, *it.fault.others), []).append(it)
        return outages

    def _affected(self, injection: Injection) -> Iterable[Entry]:
        """Return the contacts that an edit may change. The search goes no further than it must."""
        times = [injection.at, *(down.time for down in injection.downs)]
        outages = injection.faults if injection.is_outage else []
        for withdrawal in injection.withdrawals:
            if withdrawal.contact:
                times.append(withdrawal.contact.start)
            elif withdrawal.origin != SCHEDULE:
                its = self.edits.injections[withdrawal.origin - 1]
                times += [it.start for it in its.contacts] + [it.time for it in its.downs]
                outages = [*outages, *(its.faults if its.is_outage else ())]
        last = inf if injection.replaces else max([*times, *map(faults.end_of, outages)])
        return self.entries(injection.at, last) if injection.is_edit else ()
