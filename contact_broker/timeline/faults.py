"""Scripted faults: part of the experiment, unlike a crash of the machinery."""

import math
from collections.abc import Collection

from contact_broker.schedule.models.randomness import Stream
from contact_broker.schedule.values import Contact, pair_of
from dtn_wire.errors import suggestion
from dtn_wire.values import Fault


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


def is_missed(contact: Contact, fault: Fault, seed: int) -> bool:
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
