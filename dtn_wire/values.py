"""The values that a run is made of. Nodes and messages are known here by number.

They are plain tuples and dataclasses, so that the simulator passes them at no cost. pydantic
validates them where they cross the wire, in `codec`.
"""

import math
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal, NamedTuple, Self

Option = bool | int | float | str
DropRule = Literal[
    "refuse", "oldest", "maxprop", "newest", "largest", "shortest-life", "most-forwarded", "random"
]
DropReason = Literal["no-room", "expired", "delivered", "deleted"]
"""What a router hears of why a copy has gone."""
QueueRule = Literal["oldest", "fifo", "random"]
TurnRule = Literal["alternate", "keep"]
AfterDelivery = Literal["keep", "delete"]
Refusal = Literal[
    "duplicate", "expected", "too-large", "no-room", "radio-busy", "exchange-limit", "declined"
]
"""Why a node turned down a message. `dtnfleet/results/event_log.py` has a sentence for each."""
State = tuple[float, ...]
Leg = tuple[float, float, float, float, float, float]
"""A straight move: its start and end in time, x and y at its start, and its velocity."""

new_tuple = tuple.__new__
"""Makes a named tuple from all its fields. Its own constructor is slow, for being Python."""


class Message(NamedTuple):
    """All that never changes about a message. Its copies share this one object."""

    id: str
    source: int
    destination: int
    created: float
    expires: float
    size: int
    payload: str | None
    priority: int
    """A message with a higher priority goes first."""


class Copy(NamedTuple):
    """The fields of a `Bundle`."""

    serial: int
    """The message's place in the order of creation. Bundles sort by it."""
    message: Message
    arrived: float
    """When the node that holds this copy received or created it."""
    hops: int
    copies: int
    """How many copies this one may still be split into."""
    left: tuple[int, ...]
    """The nodes that the copy has just left, and must not go straight back to."""
    state: State
    """What routers have marked on this copy."""


def _of_message(name: str) -> Any:
    return property(attrgetter(f"message.{name}"))


class Bundle(Copy):
    """One copy of a message. Routers can read the message's attributes on it too.

    Nodes build bundles with the functions of `copies.py`.
    """

    __slots__ = ()
    id: str = _of_message("id")
    source: int = _of_message("source")
    destination: int = _of_message("destination")
    created: float = _of_message("created")
    expires: float = _of_message("expires")
    size: int = _of_message("size")
    payload: str | None = _of_message("payload")
    priority: int = _of_message("priority")

    def __new__(
        cls,
        serial: int,
        id: str,  # noqa: A002
        source: int,
        destination: int,
        created: float,
        expires: float,
        size: int,
        payload: str | None,
        arrived: float,
        hops: int = 0,
        copies: int = 1,
        left: tuple[int, ...] = (),
        priority: int = 0,
        state: State = (),
    ) -> Self:
        """Make a bundle and its message at once, as a user's test of a router does."""
        message = Message(id, source, destination, created, expires, size, payload, priority)
        return Copy.__new__(cls, serial, message, arrived, hops, copies, left, state)

    def __reduce__(self) -> tuple[object, ...]:
        return Bundle._make, (tuple(self),)

    @classmethod
    def __get_pydantic_core_schema__(cls, source: type, handler: Any) -> Any:
        from pydantic_core import core_schema

        fields = [handler.generate_schema(kind) for kind in Copy.__annotations__.values()]
        return core_schema.no_info_after_validator_function(
            cls._make, core_schema.tuple_schema(fields)
        )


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
    "refused",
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
    """The id for `created`, the payload for `delivered`, a `Refusal` for `refused`, or a reason."""
    channel: int = -1
    """With timed links, that of a transfer, or the one that has opened or closed."""
    until: float = 0.0
    """For `started`, when it will have been sent. For `opened`, the channel's end."""


@dataclass(frozen=True, slots=True)
class NodeSettings:
    """How a node stores and sends messages. Each field takes the scenario's key of that name."""

    buffer: int | None = None
    buffer_bytes: int | None = None
    exchange_limit: int | None = None
    drop: DropRule = "refuse"
    queue: QueueRule = "oldest"
    turns: TurnRule = "alternate"
    retake: bool = False
    """The node takes again a message that it has dropped."""
    after_delivery: AfterDelivery | None = None
    """What the sender does with its copy, where that is not left to its router."""
    room_for_deliveries: bool = False
    """A destination makes room for a message, though it does not store it."""
    others_are_bound: bool = False
    """Some group of nodes has buffers with a limit of their own. This is not a key."""

    @property
    def exchange(self) -> int | None:
        """Users' routers may know `exchange_limit` by this name."""
        return self.exchange_limit

    @property
    def bound_buffers(self) -> bool:
        """Whether any node of the run may be full."""
        return self.buffer is not None or self.buffer_bytes is not None or self.others_are_bound

    @property
    def can_refuse(self) -> bool:
        """Whether a limit may make a node turn down a message."""
        return self.bound_buffers or self.exchange_limit is not None


class GroupRouter(NamedTuple):
    """A router that some nodes run in place of the run's own."""

    name: str
    module: str
    nodes: list[int]


@dataclass(frozen=True, slots=True)
class RunConfig:
    """What is the same for every node of a run."""

    names: list[str]
    destinations: list[int]
    """The nodes that messages may be addressed to: the entries of a latency vector."""
    router: str
    options: dict[str, Option] = field(default_factory=dict)
    settings: NodeSettings = NodeSettings()
    router_module: str = ""
    """For a router in a user's file, this name holds a digest of the file."""
    timed: bool = False
    """Whether links take time."""
    seed: int = 0
    contact_plan: list[Channel] | None = None
    """For a router that is given one."""
    all_reject_duplicates: bool = False
    """Some group's router makes copies, so no node may take a message twice."""
    until: float = math.inf
    """When the run ends, if the scenario says."""
    group_routers: tuple[GroupRouter, ...] = ()

    @property
    def routers(self) -> list[str]:
        """The names of all routers in the run, its own first."""
        return [self.router, *(it.name for it in self.group_routers)]

    @property
    def needs_timers(self) -> bool:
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
    settings: NodeSettings | None = None
    """Those of its group, in place of the run's. So too `options`."""
    options: dict[str, Option] | None = None
    shares_radio: bool = False
    """It takes part in one transfer at a time."""
    bandwidth_order: tuple[float, ...] = ()
    """The rates of the channels that it prefers to the fastest one, best first."""
    legs: tuple[Leg, ...] = ()
    """Its own movement, in order of time, for a router that `needs_position`."""
