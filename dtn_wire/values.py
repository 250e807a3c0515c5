"""The values that a run is made of. Nodes and messages are known here by number.

They are plain tuples and dataclasses, so that the simulator passes them at no cost. pydantic
validates them where they cross the wire, in `codec`.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

Option = bool | int | float | str
DropRule = Literal["refuse", "oldest", "maxprop"]
QueueRule = Literal["oldest", "fifo", "random"]
TurnRule = Literal["alternate", "keep"]
AfterDelivery = Literal["keep", "delete"]
State = tuple[float, ...]

new_tuple = tuple.__new__
"""Makes a named tuple from all its fields. Its own constructor is slow, for being Python."""


class Bundle(NamedTuple):
    """One copy of a message."""

    serial: int
    """The message's place in the order of creation."""
    id: str
    source: int
    destination: int
    created: float
    expires: float
    size: int
    payload: str | None
    arrived: float
    """When the node that holds this copy received or created it."""
    hops: int = 0
    copies: int = 1
    """How many copies this one may still be split into."""
    left: tuple[int, ...] = ()
    """The nodes that it has just left, and must not go straight back to."""
    priority: int = 0
    """Higher goes first."""
    state: State = ()
    """What its routers have marked on this copy."""


class Channel(NamedTuple):
    """One direction of a timed contact. One whose number is in use prolongs that channel."""

    number: int
    sender: int
    receiver: int
    start: float
    end: float
    """A transfer must be sent by this time."""
    until: float
    """A transfer may start before this time. It is just after `end` for a contact of no length."""
    rate: float
    """Bytes per second."""
    delay: float
    loss: float
    capacity: float
    """Bytes that it can carry, whatever its rate."""


@dataclass(frozen=True, slots=True)
class Fault:
    """A scripted fault, as a scenario or a command gives it: with nodes by name."""

    kind: Literal["down", "wipe", "partition", "miss"]
    start: float = 0.0
    end: float | None = None
    nodes: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    share: float | None = None


EventKind = Literal[
    "created",
    "met",
    "forwarded",
    "copied",
    "delivered",
    "expired",
    "dropped",
    "purged",
    "started",
    "aborted",
    "lost",
    "opened",
    "closed",
]
"""The last five are of timed links: three of a transfer, and two of a channel."""


class Event(NamedTuple):
    """Something that a node did. The first three fields put a run's events in order."""

    time: float
    step: int
    """-1 for an expiry, which comes before all else in its instant."""
    tick: int
    kind: EventKind
    node: int
    peer: int = -1
    """The other node; for `created`, the destination."""
    serial: int = -1
    hops: int = 0
    """For `met`, the number of destinations whose route it changed."""
    note: str = ""
    """The id for `created`, the payload for `delivered`, and otherwise the reason."""
    channel: int = -1
    """With timed links, that of a transfer, or the one that has opened or closed."""
    until: float = 0.0
    """For `started`, when it will have been sent. For `opened`, the channel's end."""


@dataclass(frozen=True, slots=True)
class Limits:
    buffer: int | None = None
    buffer_bytes: int | None = None
    exchange: int | None = None
    drop: DropRule = "refuse"
    others_are_bound: bool = False
    """Some group of nodes has buffers with a limit of their own."""
    queue: QueueRule = "oldest"
    turns: TurnRule = "alternate"
    retake: bool = False
    """A node takes again a message that it has dropped."""
    after_delivery: AfterDelivery | None = None
    """What the sender does with its copy, where that is not left to its router."""
    room_for_deliveries: bool = False
    """A destination makes room for a message, though it does not store it."""

    @property
    def bound_buffers(self) -> bool:
        """Whether any node of the run may be full."""
        return self.buffer is not None or self.buffer_bytes is not None or self.others_are_bound

    @property
    def can_refuse(self) -> bool:
        """Whether a limit may make a node turn down a message."""
        return self.bound_buffers or self.exchange is not None


@dataclass(frozen=True, slots=True)
class RunConfig:
    """What is the same for every node of a run."""

    names: list[str]
    destinations: list[int]
    """The nodes that messages may be addressed to: the entries of a latency vector."""
    router: str
    options: dict[str, Option] = field(default_factory=dict)
    limits: Limits = Limits()
    router_module: str = ""
    """For a router in a user's file, this name holds a digest of the file."""
    timed: bool = False
    """Whether links take time."""
    seed: int = 0
    contact_plan: list[Channel] | None = None
    """For a router that is given one."""
    all_remember: bool = False
    """Some group's router makes copies, so no node may take a message twice."""
    until: float = math.inf
    """When the run ends, if the scenario says."""

    @property
    def keeps_time(self) -> bool:
        """Whether nodes make instants of their own. To follow a plan, they must on any links."""
        return self.timed or self.contact_plan is not None


@dataclass(slots=True)
class Decisions:
    """Where a node that routes by latency stands, for each destination."""

    node: int
    latency: dict[int, float]
    relays: dict[int, list[int]]

    def by_name(self, names: list[str]) -> dict[str, object]:
        """Return the known routes as JSON values."""
        return {
            "latency": {names[d]: value for d, value in self.latency.items() if value != math.inf},
            "relays": {names[d]: [names[p] for p in to] for d, to in self.relays.items() if to},
        }


@dataclass(frozen=True, slots=True)
class NodeConfig:
    """What one node alone is told before the run."""

    node: int
    meeting_rates: dict[int, float] = field(default_factory=dict)
    """Its own row of rates, for a router that is given them."""
    decisions: Decisions | None = None
    """Its own optimal relays, for a router that is handed them."""
    limits: Limits | None = None
    """Those of its group, in place of the run's. So too `options`."""
    options: dict[str, Option] | None = None
    shares_radio: bool = False
    """It takes part in one transfer at a time."""
    bandwidth_order: tuple[float, ...] = ()
    """The rates of the channels that it prefers to the fastest one, best first."""
