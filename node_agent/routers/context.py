"""What a router is given: facts of the run, and a view of its own node."""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import blake2b
from math import floor, inf
from numbers import Real
from random import Random

from dtn_wire.values import (
    Bundle,
    Channel,
    Leg,
    NodeConfig,
    NodeSettings,
    Option,
)
from node_agent.routers.own_node import OwnNode


def _by_value(part: object) -> object:
    """Make equal numbers draw alike, such as 2, 2.0 and NumPy's 2."""
    if not isinstance(part, Real):
        return part
    return floor(part) if float(part).is_integer() else float(part)


@dataclass(frozen=True, slots=True)
class Context:
    """What a router knows of the run and of its own node. Nodes are numbers: places in `names`."""

    briefing: NodeConfig
    """The node's own config, under the name that it has in the public API."""
    names: list[str]
    destinations: list[int]
    """The nodes that messages may be addressed to."""
    column: Mapping[int, int]
    """Each destination's place in `destinations`."""
    limits: NodeSettings
    options: Mapping[str, Option]
    """The class's `defaults`, overridden by the scenario's `router_options`."""
    contact_plan: list[Channel] | None = None
    """For a router that `needs_plan`. All nodes of a process share the one list."""
    _own: OwnNode = field(default_factory=OwnNode, compare=False, repr=False)

    @property
    def meeting_rates(self) -> Mapping[int, float]:
        """This node's meetings per second with each neighbour, if the router `needs_rates`."""
        return self.briefing.meeting_rates

    @property
    def buffer(self) -> list[Bundle]:
        """The bundles that the node holds, in order of arrival."""
        own = self._own
        held = own.holder.held().values() if own.holder else ()
        return [it for it in held if it.serial not in own.to_delete] if own.to_delete else [*held]

    @property
    def free_slots(self) -> float:
        """How many more messages the node has room for. It is infinite if there is no limit."""
        return self._own.free_space()[0]

    @property
    def free_bytes(self) -> float:
        """How many more bytes the node has room for. It is infinite if there is no limit."""
        return self._own.free_space()[1]

    def delete(self, bundle: Bundle) -> None:
        """Delete the node's copy of a message, if it has one."""
        own = self._own
        if not own.may_delete:
            raise RuntimeError("only learn and the on_ methods may call context.delete")
        if own.holder and bundle.serial in own.holder.held() and bundle.serial not in own.to_delete:
            own.to_delete.append(bundle.serial)

    @property
    def random(self) -> Random:
        """A generator that is seeded from the run's seed and the node. A draw changes its state."""
        return self._own.generator()

    def draw(self, *subject: float | str) -> float:
        """Return a number from 0 up to 1 that depends only on the seed, node and subject."""
        self._own.has_drawn = True
        words = ascii((self._own.salt, tuple(map(_by_value, subject))))
        digest = blake2b(words.encode(), digest_size=6).digest()
        return int.from_bytes(digest) / 2**48

    @property
    def position(self) -> tuple[float, float] | None:
        """The node's x and y in metres, if the router `needs_position` and the node has a place."""
        leg, elapsed = self._leg()
        return leg and (leg[2] + leg[4] * elapsed, leg[3] + leg[5] * elapsed)

    @property
    def velocity(self) -> tuple[float, float] | None:
        """In metres per second along x and y. It is None where `position` is."""
        leg, _ = self._leg()
        return leg and leg[4:]

    def _leg(self) -> tuple[Leg | None, float]:
        """Return the leg that the node is on, and for how long it has been."""
        legs, own = self.briefing.legs, self._own
        if not own.may_locate:
            raise RuntimeError("to ask for the node's position, set needs_position = True")
        now = own.holder.now if own.holder else -inf
        at = bisect_right(legs, (now, inf)) - 1
        return (legs[at], now - legs[at][0]) if at >= 0 and now <= legs[at][1] else (None, 0.0)
