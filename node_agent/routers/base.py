"""What a router is: the decisions of one node, and nothing else."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import ClassVar

from dtn_wire.values import (
    Bundle,
    Decisions,
    DropReason,
    Option,
    State,
)
from node_agent.routers.context import Context

EVENTS = ("on_created", "on_received", "on_sent", "on_dropped", "on_acknowledged")

BELOW = 1 - 1e-12
"""A value counts as lower only under this share of another, so that rounding breaks no tie."""


class Router:
    """Decides what to tell a peer, what to learn from one, and what to offer in which order.

    Transfer, storage, limits and expiry belong to the node, which also delivers each message to
    its destination without asking. Only `tell`, `learn`, `meeting_lasted`, `part` and the `on_`
    methods may change a router's state: the others are called any number of times. Times are
    emulated seconds.
    """

    defaults: ClassVar[Mapping[str, Option]] = {}
    """The options that the router takes, with their default values."""
    needs_rates: ClassVar[bool] = False
    """Whether the node's config holds its row of meeting rates."""
    needs_position: ClassVar[bool] = False
    """Whether the node's config holds its movement."""
    needs_decisions: ClassVar[bool] = False
    needs_plan: ClassVar[bool] = False
    most_nodes: ClassVar[int | None] = None
    """The largest run that the router's tables are fit for."""
    replicates = False
    """Whether the sender keeps a copy."""
    revisits = True
    """Whether a single copy may return, at a later time, to a node that has held it."""
    acknowledges = False
    """Whether news of deliveries spreads at meetings and purges copies."""
    _never_relays = False
    """Whether a message stays at its source, which can then keep it after delivering it."""
    _never_sends = False
    _by_message = True
    """False where a class's own `offer` and `copy_states` would do as `Router`'s, only slower."""
    _watches_holders = False
    """Whether the node calls `_state_beside_holder`."""
    _judges_each_bundle = False
    """Whether `offer` judges each bundle alone, and alike until a meeting starts or ends.

    The node then asks about a bundle only once. A subclass does not inherit this.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.node = context.briefing.node
        self.copies = int(context.options.get("copies", 1))
        """A message's budget of copies. While it is above 1, a relay is given a part of it."""

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        """Raise `ValueError` for an option that is out of range."""

    @classmethod
    def expect(cls, meetings: float) -> None:
        """Prepare this process for a run of about so many meetings."""

    def reborn(self) -> "Router":
        """Return the router of this node after it has lost its memory."""
        return type(self)(self.context)

    def tell(self, peer: int, now: float) -> bytes:
        """Return the routing state for a peer whose meeting starts."""
        return b""

    def learn(self, peer: int, told: bytes, now: float) -> None:
        """Take in what the peer's `tell` returned. Both have told before either learns."""

    def meeting_lasted(self, peer: int, start: float, end: float) -> None:
        """Take note of how long a meeting lasted. This comes just before `part`."""

    def part(self, peer: int, bytes_moved: int) -> None:
        """Take note that a meeting is over."""

    def on_created(self, bundle: Bundle, now: float) -> None:
        """Take note of a new message of this node."""

    def on_received(self, peer: int, bundle: Bundle, now: float) -> None:
        """Take note that a message has been stored here, or delivered here."""

    def on_sent(self, peer: int, bundle: Bundle, now: float) -> None:
        """Take note that the peer has got this copy."""

    def on_dropped(self, bundle: Bundle, reason: DropReason, now: float) -> None:
        """Take note that a copy has gone, and not to a peer."""

    def on_acknowledged(self, peer: int, bundle: Bundle, now: float) -> None:
        """Take note that a message which this node once had has arrived, as the peer has told."""

    def should_accept(self, peer: int, bundle: Bundle, now: float) -> bool:
        """Say whether to take a message. One that is declined is not offered again this meeting."""
        return True

    def choose_drop(self, candidates: list[Bundle], now: float) -> Bundle:
        """Return the bundle that a full node gives up. The incoming one is the last candidate.

        If a router overrides this, it takes the place of the node's `drop` policy.
        """
        return candidates[-1]

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        """Return those of the destinations whose messages the peer should be offered."""
        return destinations

    def _last_copies_for(
        self, peer: int, destinations: Collection[int], now: float
    ) -> Iterable[int]:
        """Narrow the destinations for bundles with one copy left, with no need to see each."""
        return destinations

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        """Narrow down, message by message, what `relays_for` let through."""
        last = set(self._last_copies_for(peer, {bundle.destination for bundle in bundles}, now))
        return [bundle for bundle in bundles if bundle.copies > 1 or bundle.destination in last]

    def copies_for_peer(self, peer: int, bundle: Bundle, now: float) -> int:
        """Return how many of a bundle's several copies the peer gets, from 1 to all of them."""
        return bundle.copies // 2

    def copy_states(
        self, peer: int, bundle: Bundle, now: float
    ) -> tuple[Iterable[float], Iterable[float]]:
        """Return the `state` of the copy that stays, and of the one that goes to the peer."""
        return bundle.state, bundle.state

    def _state_beside_holder(self, peer: int, bundle: Bundle) -> State:
        """Return a copy's new `state`, at the start of a meeting with a peer that has had it."""
        return bundle.state

    def _note_handover(self, peer: int, bundle: Bundle) -> None:
        """Take note that the peer has got a bundle. This may change the router's state."""

    def order(
        self, peer: int, bundles: list[Bundle], held: Collection[Bundle], now: float
    ) -> list[Bundle]:
        """Put the most urgent first. Bundles come in queue order.

        The node asks only where order matters: under a limit, or on a timed link.
        `held` is the whole buffer. The peer is the node itself when it asks what to drop.
        """
        return bundles

    def cost(self, peer: int, destination: int) -> float:
        """Rank linked peers that are offered the same single copy: the cheapest gets it."""
        return 0.0

    def describe_meeting(self, peer: int) -> str:
        """Say in a few words, for the log, what was just learned from the peer."""
        return ""

    def explain(self, peer: int, bundle: Bundle) -> str:
        """Say in a few words, for the log, why a message goes to the peer."""
        return ""

    def _routes(self) -> Sequence[int]:
        """Return the best next node, or -1, for each of `context.destinations`, if it has one."""
        return ()

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        """Say in a few words, for `dtnfleet why`, why a linked peer is not offered a message."""
        return ""

    def _names(self, *nodes: int) -> list[str]:
        return [self.context.names[node] for node in nodes]

    def inspect(self) -> dict[str, object]:
        """Return the state worth showing to a user, as JSON values with nodes by name."""
        return {}

    def decisions(self, destinations: Iterable[int]) -> Decisions | None:
        """Return expected latencies and relays, if the router has such things."""
        return None


def overrides(router: Router, *hooks: str, of: type[Router] = Router) -> bool:
    """Tell whether a router has its own version of any of a class's hooks."""
    return any(
        getattr(getattr(router, hook), "__func__", None) is not getattr(of, hook) for hook in hooks
    )
