"""Scripted faults: part of the experiment, unlike a crash of the machinery."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from contact_broker.schedule.models.randomness import Stream
from contact_broker.schedule.values import Contact, pair_of
from dtn_wire.errors import suggestion
from dtn_wire.values import Fault
from dtn_wire.words import some_of

Part = tuple[Contact, int, Contact]
"""What is left of a contact, the origin of that contact, and the contact as it was given."""


@dataclass(slots=True)
class Resumption:
    """A contact that was interrupted goes on, as a new meeting."""

    time: float
    part: Part | None
    """None once the fault has been cancelled, since the contact has then resumed earlier."""


@dataclass(slots=True)
class FaultInForce:
    fault: Fault
    origin: int
    held: list[tuple[Part, list[Resumption]]] = field(default_factory=list)
    """The contacts that it has interrupted."""

    def hold(self, part: Part) -> list[Resumption]:
        """Return when the contact goes on, if it outlasts the fault."""
        later = resumption(part, end_of(self.fault))
        if part[0].end > part[0].start:
            self.held.append((part, later))
        return later

    def lift(self, now: float) -> list[Resumption]:
        """End the fault early, and return the contacts that go on now."""
        for _, later in self.held:
            for outdated in later:
                outdated.part = None
        return [resumed for part, _ in self.held for resumed in resumption(part, now)]


def flaw(fault: Fault, names: Collection[str]) -> str | None:
    """Say what is wrong with a fault, if anything."""
    for node in (*fault.nodes, *fault.others):
        if node not in names:
            return f"the run has no node {node!r}{suggestion(node, names)}"
    if fault.kind != "miss" and not fault.nodes:
        return f"{fault.kind} needs nodes"
    if fault.others and (fault.kind != "partition" or {*fault.nodes} & {*fault.others}):
        return "others is the second group of a partition, with no node of the first"
    if (fault.share is None) == (fault.kind == "miss") or not 0 <= (fault.share or 0) <= 1:
        return "share is for miss, which needs one from 0 to 1"
    if fault.end is not None and fault.kind == "wipe":
        return "wipe happens at its start, and has no end"
    if not -math.inf < fault.start < end_of(fault):
        return "its end must come after its start"
    return None


def end_of(fault: Fault) -> float:
    return math.inf if fault.end is None else fault.end


def touches(fault: Fault, a: str, b: str) -> bool:
    """Tell whether a fault bears on the link of a pair."""
    inside = [node in fault.nodes for node in (a, b)]
    if fault.kind != "partition":
        return any(inside) or not fault.nodes
    return inside[0] != inside[1] and (not fault.others or a in fault.others or b in fault.others)


def stopping(contact: Contact, in_force: Iterable[FaultInForce], seed: int) -> FaultInForce | None:
    """Return the first of the faults that keeps a contact from starting."""
    for active in in_force:
        fault = active.fault
        if touches(fault, contact.a, contact.b) and (
            fault.kind != "miss" or _is_missed(contact, fault, seed)
        ):
            return active
    return None


def _is_missed(contact: Contact, fault: Fault, seed: int) -> bool:
    """Draw for this contact alone, so that no other contact or router changes the draw."""
    purpose = f"miss/{fault.start!r}/{pair_of(contact.a, contact.b)!a}/{contact.start!r}"
    return Stream(seed, purpose).share() <= (fault.share or 0)


def remainder(contact: Contact, start: float) -> list[Contact]:
    """Return what is left of a contact from a later time on, if anything."""
    if contact.end <= start:
        return []
    capacity = contact.capacity
    if contact.end != math.inf and capacity != math.inf:
        capacity *= (contact.end - start) / (contact.end - contact.start)
    return [contact._replace(start=start, capacity=capacity)]


def resumption(part: Part, start: float) -> list[Resumption]:
    contact, origin, whole = part
    return [Resumption(start, (rest, origin, whole)) for rest in remainder(contact, start)]


def describe(fault: Fault, *, is_outage: bool) -> str:
    """Return a clause such as "n3 is down from 100.0 s until 300.0 s"."""
    nodes, is_one = some_of(fault.nodes), len(fault.nodes) == 1
    if fault.kind == "wipe":
        loss = "loses its" if is_one else "lose their"
        return f"{nodes} {loss} memory at {fault.start:,.1f} s"
    until = "on" if fault.end is None else f"until {fault.end:,.1f} s"
    period, verb = f"from {fault.start:,.1f} s {until}", "is" if is_one else "are"
    if is_outage:
        return f"the link of {nodes} and {fault.others[0]} is down {period}"
    if fault.kind == "down":
        return f"{nodes} {verb} down {period}"
    if fault.kind == "partition":
        return f"{nodes} {verb} cut off from {some_of(fault.others) or 'all others'} {period}"
    whose = f" of {nodes}" if nodes else ""
    return f"{100 * (fault.share or 0):g}% of the contacts{whose} are missed {period}"
