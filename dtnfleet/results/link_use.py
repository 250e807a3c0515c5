"""How long each direction of each timed link was up and busy, from the nodes' events alone."""

import math
from collections import Counter
from typing import NamedTuple

from dtn_wire.values import Event

Direction = tuple[int, int]


class LinkUse(NamedTuple):
    """A row of `links.csv`. Channels that overlap each count their seconds."""

    sender: str
    receiver: str
    up: float
    busy: float
    utilisation: float | None
    transmissions: int
    aborted: int
    lost: int


def busiest_first(row: LinkUse) -> tuple[float, int]:
    return -(row.utilisation or 0), -row.transmissions


class _Seconds:
    """Adds up, by direction, periods whose end is foreseen at their start and may then change."""

    def __init__(self) -> None:
        self._ended: dict[Direction, float] = {}
        self._latest: dict[int, tuple[Direction, float, float]] = {}
        """By channel."""

    def last_until(self, until: float, event: Event) -> None:
        time, direction = event.time, (event.node, event.peer)
        if before := self._latest.get(event.channel):
            seconds = min(time, before[2]) - before[1]
            self._ended[direction] = self._ended.get(direction, 0.0) + seconds
        self._latest[event.channel] = direction, time, until

    def lasting(self, time: float) -> list[Direction]:
        return sorted({direction for direction, _, until in self._latest.values() if until > time})

    def up_to(self, time: float) -> dict[Direction, float]:
        seconds = dict(self._ended)
        for direction, since, until in self._latest.values():
            seconds[direction] = seconds.get(direction, 0.0) + min(time, until) - since
        return seconds


class LinkMeter:
    def __init__(self) -> None:
        self.transmissions, self.aborted, self.lost = (Counter[Direction]() for _ in range(3))
        self._up, self._busy = _Seconds(), _Seconds()

    def add(self, event: Event) -> None:
        """Take an event of a kind that only timed links have."""
        kind = event.kind
        if kind == "started":
            self._busy.last_until(event.until, event)
        elif kind == "opened":
            self._up.last_until(event.until, event)
        elif kind == "closed":
            self._up.last_until(event.time, event)
        elif kind == "aborted":
            self._busy.last_until(event.time, event)
            self.aborted[event.node, event.peer] += 1
        else:
            self.lost[event.node, event.peer] += 1

    def sending(self, time: float) -> list[Direction]:
        return self._busy.lasting(time)

    def rows(self, names: list[str], end: float) -> list[LinkUse]:
        busy, rows = self._busy.up_to(end), []
        for direction, up in sorted(self._up.up_to(end).items()):
            sending = busy.get(direction, 0.0)
            share = round(sending / up, 9) if 0 < up < math.inf else None
            counts = (it[direction] for it in (self.transmissions, self.aborted, self.lost))
            ends = names[direction[0]], names[direction[1]]
            rows.append(LinkUse(*ends, round(up, 6), round(sending, 6), share, *counts))
        return rows
