"""PRoPHETv2 (Grasic, Davies, Lindgren and Doria, 2011).

`predictability[c]` is P(a, c), this node's chance of delivering to node c.
"""

from collections.abc import Collection, Iterable, Mapping
from math import inf
from typing import ClassVar

from dtn_wire.values import Bundle, Option
from node_agent.routers.base import Router
from node_agent.routers.context import Context
from node_agent.routers.predictability import age, count_meeting_v2, higher
from node_agent.routers.vectors import Vector, filled, from_wire, to_wire


class ByPredictability(Router):
    """What both versions share: all but how a meeting raises the predictabilities."""

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        for name in ("p_max", "p_init", "beta", "gamma"):
            if not 0 <= float(options.get(name, 0)) <= 1:
                raise ValueError(f"{name} must be between 0 and 1")
        if not float(options["unit"]) > 0:
            raise ValueError("unit must be above 0")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.beta, self.gamma, self.unit = (
            float(context.options[name]) for name in ("beta", "gamma", "unit")
        )
        self.predictability = filled(0.0, len(context.names))
        self.aged_at: float | None = None
        self.linked: dict[int, Vector] = {}
        """What each linked peer told, aged along with our own table."""

    def tell(self, peer: int, now: float) -> bytes:
        if self.aged_at is not None and now > self.aged_at:
            factor = self.gamma ** ((now - self.aged_at) / self.unit)
            age(self.predictability, self.linked, factor)
        self.aged_at = now
        return to_wire(self.predictability)

    def part(self, peer: int, bytes_moved: int) -> None:
        self.linked.pop(peer, None)

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        if peer not in self.linked:
            return ()
        return higher(self.linked[peer], self.predictability, destinations)

    def cost(self, peer: int, destination: int) -> float:
        return -self.linked[peer][destination]

    def describe_meeting(self, peer: int) -> str:
        return f"their delivery predictability is now {self.predictability[peer]:.3g}"

    def explain(self, peer: int, bundle: Bundle) -> str:
        theirs, ours = (t[bundle.destination] for t in (self.linked[peer], self.predictability))
        to, them, us = self._names(bundle.destination, peer, self.node)
        return f"delivery predictability for {to} is {theirs:.3g} at {them}, {ours:.3g} at {us}"

    why_kept = explain

    def inspect(self) -> dict[str, object]:
        entries = zip(self.context.names, self.predictability, strict=True)
        return {"predictability": {name: value for name, value in entries if value}}


class Prophet(ByPredictability):
    """With the constants of the ONE."""

    defaults: ClassVar[Mapping[str, Option]] = {
        "p_max": 0.5,
        "beta": 0.9,
        "gamma": 0.999885791,
        "unit": 30.0,
        "keep_copy": False,
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.p_max = float(context.options["p_max"])
        self.replicates = bool(context.options["keep_copy"])
        self.last_meeting: dict[int, float] = {}

    def learn(self, peer: int, told: bytes, now: float) -> None:
        own = self.predictability
        theirs = self.linked[peer] = from_wire(told)
        gap = now - self.last_meeting.get(peer, -inf)
        self.last_meeting[peer] = now
        count_meeting_v2(own, peer, theirs, gap, self.p_max, self.beta)
        own[self.node] = 0.0


class ProphetPaper(Prophet):
    """With the constants of the MinLat paper, which names no unit of time; we take a second."""

    defaults: ClassVar[Mapping[str, Option]] = {
        **Prophet.defaults,
        "p_max": 0.75,
        "beta": 0.25,
        "gamma": 0.98,
        "unit": 1.0,
    }
