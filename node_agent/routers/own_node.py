"""What stands behind a router's `Context`: the changing state of its own node."""

from collections.abc import Callable, Set
from math import inf
from random import Random
from typing import Protocol, Self

from dtn_wire.values import Bundle


class Holder(Protocol):
    """The node's `BundleStore`."""

    now: float

    def held(self) -> dict[int, Bundle]: ...

    def free_space(self) -> tuple[float, float]: ...


class OwnNode:
    """It lasts as long as its node does, whatever becomes of the router."""

    def __init__(self, seed: int = 0, name: str = "") -> None:
        self.salt = ascii((seed, name))
        self.holder: Holder | None = None
        self.to_delete: list[int] = []
        """The serials of the bundles that the node is to delete as soon as it safely can."""
        self.may_delete = self.may_locate = True
        self.random: Random | None = None
        """It is made when the router first asks for it."""
        self.has_drawn = False
        self.strangers: Set[int] = frozenset()
        """The nodes whose routers do not understand this one's state."""
        self.blank_state: Callable[[int, float], bytes] = lambda peer, now: b""
        """Returns what a stranger would tell if it ran this router and had learned nothing yet."""

    def free_space(self) -> tuple[float, float]:
        """Count what the router has deleted as gone already."""
        if not self.holder:
            return inf, inf
        (slots, free_bytes), held = self.holder.free_space(), self.holder.held()
        sizes = [held[serial].size for serial in self.to_delete if serial in held]
        return slots + len(sizes), free_bytes + sum(sizes)

    def generator(self) -> Random:
        if self.random is None:
            self.random, self.has_drawn = Random(self.salt), True
        return self.random

    def __deepcopy__(self, _: object) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        """A router may pickle itself, context and all. A checkpoint does not come this way."""
        return OwnNode, ()
