"""PRoPHET's arithmetic, on tables that have a node's chance of delivering to each other node.

A formula is applied to one entry after another if this is compiled, and otherwise by NumPy to all
at once: a loop in Python would make a large network many times slower.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeVar

from dtn_wire import WHY_NOT_COMPILED
from node_agent.routers.base import BELOW
from node_agent.routers.vectors import Vector

if TYPE_CHECKING or WHY_NOT_COMPILED:
    import numpy as np

    from node_agent.routers.numpy_vectors import Floats

    Entries = TypeVar("Entries", float, Floats)

_AT_ONCE = bool(WHY_NOT_COMPILED)
_TYPICAL_GAP = 1800.0


def age(own: Vector, linked: dict[int, Vector], factor: float) -> None:
    _scale(own, factor)
    for table in linked.values():
        _scale(table, factor)


def _scale(table: Vector, factor: float) -> None:
    if _AT_ONCE:
        entries = np.frombuffer(table)
        entries *= factor
        return
    for node in range(len(table)):
        table[node] *= factor


def _gain_v1(ours: "Entries", direct: float, theirs: "Entries", beta: float) -> "Entries":
    return (1 - ours) * direct * theirs * beta


def _via_peer_v2(direct: float, theirs: "Entries", beta: float) -> "Entries":
    return direct * theirs * beta


def count_meeting_v1(own: Vector, peer: int, theirs: Vector, p_init: float, beta: float) -> None:
    own[peer] = direct = own[peer] + (1 - own[peer]) * p_init
    if _AT_ONCE:
        entries = np.frombuffer(own)
        entries += _gain_v1(entries, direct, np.frombuffer(theirs), beta)
        return
    for node in range(len(own)):
        own[node] += _gain_v1(own[node], direct, theirs[node], beta)


def count_meeting_v2(
    own: Vector, peer: int, theirs: Vector, gap: float, p_max: float, beta: float
) -> None:
    own[peer] = direct = own[peer] + (1 - own[peer]) * p_max * min(1.0, gap / _TYPICAL_GAP)
    # A table's entry for its own node stays 0, so this leaves the peer's entry alone.
    if _AT_ONCE:
        entries = np.frombuffer(own)
        np.maximum(entries, _via_peer_v2(direct, np.frombuffer(theirs), beta), out=entries)
        return
    for node in range(len(own)):
        own[node] = max(own[node], _via_peer_v2(direct, theirs[node], beta))


def higher(theirs: Vector, ours: Vector, destinations: Iterable[int]) -> list[int]:
    found = []
    for node in destinations:
        if ours[node] < theirs[node] * BELOW:
            found.append(node)
    return found
