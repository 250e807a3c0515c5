"""PRoPHET's arithmetic, on tables that have a node's chance of delivering to each other node."""

from collections.abc import Iterable

from node_agent.routers.base import BELOW
from node_agent.routers.vectors import Vector

_TYPICAL_GAP = 1800.0


def age(own: Vector, linked: dict[int, Vector], factor: float) -> None:
    _scale(own, factor)
    for table in linked.values():
        _scale(table, factor)


def _scale(table: Vector, factor: float) -> None:
    for node in range(len(table)):
        table[node] *= factor


def count_meeting_v1(own: Vector, peer: int, theirs: Vector, p_init: float, beta: float) -> None:
    own[peer] = direct = own[peer] + (1 - own[peer]) * p_init
    for node in range(len(own)):
        own[node] += (1 - own[node]) * direct * theirs[node] * beta


def count_meeting_v2(
    own: Vector, peer: int, theirs: Vector, gap: float, p_max: float, beta: float
) -> None:
    own[peer] = direct = own[peer] + (1 - own[peer]) * p_max * min(1.0, gap / _TYPICAL_GAP)
    # A table's entry for its own node stays 0, so this leaves the peer's entry alone.
    for node in range(len(own)):
        own[node] = max(own[node], direct * theirs[node] * beta)


def higher(theirs: Vector, ours: Vector, destinations: Iterable[int]) -> list[int]:
    found = []
    for node in destinations:
        if ours[node] < theirs[node] * BELOW:
            found.append(node)
    return found
