"""What a node asks of a router that follows a contact plan, in place of its offers."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from dtn_wire.values import Bundle, Channel
from node_agent.routers.base import Router


class Outlet(Protocol):
    """A channel from this node that has opened."""

    number: int
    peer: int
    start: float
    until: float
    """Only for noticing that it has closed: a route must rest on the plan."""
    rate: float
    delay: float
    capacity: float
    free_at: float

    def sent_by(self, size: int, now: float) -> float: ...


Outlets = Mapping[int, Mapping[int, Outlet]]
"""By peer, and then by number."""


class Planner(Router):
    """Queues each message for a planned contact. Any of these methods may change its state."""

    needs_plan = True
    next_review: float
    """When the node must next give it a turn, whatever else happens."""

    @abstractmethod
    def resume(self, outlets: Outlets) -> None:
        """Take the node's outlets in place of the copies that a checkpoint has made."""

    @abstractmethod
    def take(self, bundle: Bundle) -> None:
        """A bundle has come into the buffer."""

    @abstractmethod
    def forget(self, bundle: Bundle) -> None:
        """A bundle has left the buffer."""

    @abstractmethod
    def note_sending(self, bundle: Bundle, outlet: Outlet) -> None: ...

    @abstractmethod
    def take_back(self, bundle: Bundle, *, was_aborted: bool) -> None:
        """Its transfer was aborted, or else lost."""

    @abstractmethod
    def route_round(self, serial: int, peer: int, now: float) -> None:
        """The peer will not take that message: it is too large, declined, or a duplicate."""

    @abstractmethod
    def note_links_changed(self) -> None: ...

    @abstractmethod
    def revise_plan(self, contacts: Sequence[Channel], outdated: Sequence[tuple[int, int]]) -> None:
        """Forget the contacts of the outdated pairs, and then add these contacts."""

    @abstractmethod
    def wants_turn(self, now: float) -> bool: ...

    @abstractmethod
    def review(self, now: float, outlets: Outlets) -> None:
        """Begin a turn: set the plan against what has happened, and route what needs a route."""

    @abstractmethod
    def route_waiting(self, now: float) -> bool:
        """Route what has lost its route in this turn. Tell whether there was any."""

    @abstractmethod
    def wanted_channels(self, now: float) -> Sequence[tuple[Outlet, int | None]]:
        """Return the free ones that have a queue, with their contacts, or are not in the plan."""

    @abstractmethod
    def first_for(
        self, outlet: Outlet, contact: int, now: float, is_welcome: Callable[[Bundle], bool] | None
    ) -> Bundle | None: ...

    @abstractmethod
    def planned_end(self, bundle: Bundle) -> float:
        """Return the end of the contact that a bundle is queued for, or else minus infinity."""

    @abstractmethod
    def left_by(self, bundle: Bundle) -> tuple[int, ...]:
        """Return the nodes that the bundle's further route must avoid."""
