"""A scenario: everything that decides a run's result. Its fields are the keys of the TOML file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PrivateAttr,
    model_validator,
)

from contact_broker.schedule.input_limits import NODES, PRIORITY
from contact_broker.schedule.read_options import TIME_OPTIONS, ReadOptions
from dtn_wire.values import AfterDelivery, DropRule, Fault, Option, QueueRule, TurnRule
from dtnfleet.scenario.fields import (
    RANGE,
    Count,
    Delay,
    Hours,
    Links,
    Loss,
    MessageSize,
    Name,
    Names,
    Number,
    RadioRule,
    Rate,
    Seconds,
    Size,
    Table,
    Time,
    with_times,
)
from dtnfleet.scenario.movement_keys import MOVEMENT_KEYS, Mobility, Movement, with_paths

FORMAT_VERSION = 2
"""The newest that can be read. A run has the oldest version that can express it."""
LINK_KEYS = ("links", "bandwidth", "delay", "loss", "radio")
FILE_KEYS = ("contacts", "rates", "messages", "injections", "plan")
MOVEMENT_FILE = "mobility-"
"""With a number, the key of each file of `[mobility]` and the groups."""
ROUTER_FILE = "router"
"""The key of a user's router file. That of a group's has a dash and a number after it."""
Switch = Annotated[bool, Field(strict=True)]


class Graph(Table):
    """A preferential-attachment graph of nodes n1, n2, …, with rates from U[0, 2 × mean_rate]."""

    nodes: Annotated[Count, Field(ge=2)] = 41
    m0: Annotated[Count, Field(ge=2)] = 5
    m: Annotated[Count, Field(ge=1)] = 5
    mean_rate: Annotated[Number, Field(gt=0)] = 1 / 13_000

    @model_validator(mode="after")
    def _can_grow(self) -> Self:
        if not self.m <= self.m0 <= self.nodes:
            raise ValueError(f"needs m ≤ m0 ≤ nodes, but has {self.m}, {self.m0} and {self.nodes}")
        return self


class Gaps(Table):
    """How contacts are drawn from rates. Each further key is for one kind."""

    kind: Literal["exponential", "switch", "day-night", "heavy-tailed"] = "exponential"
    at: Time | None = None
    period: Annotated[Time, Field(gt=0)] = 86_400.0
    night: Annotated[Number, Field(ge=0, lt=1)] = 0.5
    night_rate: Annotated[Number, Field(ge=0, le=1)] = 0.05
    shape: Annotated[Number, Field(ge=1.01)] = 1.5

    @model_validator(mode="after")
    def _switches_at_a_time(self) -> Self:
        if (self.kind == "switch") != (self.at is not None):
            raise ValueError("needs `at`, the time of the switch, exactly when its kind is switch")
        return self


class Net(Table):
    """One of the MinLat paper's networks, derived from the scenario's trace."""

    kind: Literal["I", "II", "III"]
    slot: Annotated[Count, Field(ge=1)] | None = None
    slot_hours: Hours = 12.0
    top_k: Annotated[Count, Field(ge=1)] = 10
    mean_rate: Literal["inverse-mean-gap", "mean-of-rates"] | None = None
    """How Net I averages the rates of the trace's pairs. The second is the paper's."""


class Flow(Table):
    """A message every so often, each between a source and a destination drawn from these."""

    sources: Names | None = None
    destinations: Names | None = None
    interval: Annotated[tuple[Seconds, Annotated[Time, Field(gt=0)]], RANGE[0], RANGE[1]]
    size: Annotated[tuple[MessageSize, MessageSize], RANGE[0], RANGE[1]] | None = None
    start: Time | None = None
    end: Time | None = None
    ttl: Seconds | None = None
    priority: Annotated[int, Field(strict=True, ge=-PRIORITY, le=PRIORITY)] = 0
    one_prefix: Name | None = None
    """Draw the messages that the ONE's generator with this prefix draws."""

    @model_validator(mode="after")
    def _suits_the_one(self) -> Self:
        bounds = (*self.interval, *(self.size or ()))
        if self.one_prefix and not all(bound == int(bound) < 2**31 for bound in bounds):
            raise ValueError("has a one_prefix, so its ranges must be whole numbers below 2^31")
        if self.one_prefix and self.interval == (0, 1):
            raise ValueError("has a one_prefix, so its interval of [0, 1] would always be 0")
        return self

    @model_validator(mode="after")
    def _ends_after_it_starts(self) -> Self:
        if self.start is not None and self.end is not None and self.end < self.start:
            raise ValueError(f"has its end ({self.end:g}) before its start ({self.start:g})")
        return self


class Traffic(Table):
    """Messages to generate where no file gives them."""

    count: Count = 1000
    start: Time | None = None
    end: Time | None = None
    spacing: Literal["random", "even"] = "random"
    sources: Names | None = None
    destinations: Names | None = None
    size: MessageSize = 1000
    """Also the size of a message from a file that gives none."""
    flows: list[Flow] | None = None

    @model_validator(mode="before")
    @classmethod
    def _flows_come_alone(cls, given: Any) -> Any:
        return {"count": 0} | given if isinstance(given, dict) and given.get("flows") else given


class NodeKeys(Table):
    """The keys that a scenario sets for all nodes, and a group for its own. Each defaults to None.

    A key reaches the node if `NodeSettings` has a field of the same name.
    """

    ttl: Seconds | None = None
    buffer: Count | None = None
    buffer_bytes: Size | None = None
    links: Links | None = None
    bandwidth: Rate | None = None
    delay: Delay | None = None
    loss: Loss | None = None
    radio: RadioRule | None = None
    bandwidth_order: list[Rate] | None = None
    queue: QueueRule | None = None
    after_delivery: AfterDelivery | None = None


OF_A_NODE = {*NodeKeys.model_fields, "drop", "router", "router_options"}
"""The keys of a group that go to its nodes. The others name the nodes and move them."""


class Group(NodeKeys, Movement):
    """Nodes with their own values of some of the scenario's keys."""

    name: str | None = None
    nodes: Names | None = None
    count: Annotated[Count, Field(le=NODES)] | None = None
    prefix: Annotated[str, Field(max_length=100)] | None = None
    router: str | None = None
    """With a router of its own, a group takes none of the scenario's `router_options`."""
    router_options: dict[str, Option] | None = None
    drop: DropRule | None = None

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        if (self.nodes is None) == (self.count is None):
            raise ValueError("needs either nodes, a list of names, or count, a number of new nodes")
        if self.prefix is not None and self.count is None:
            raise ValueError("has a prefix, which names the nodes that count makes")
        return self

    def place(self, at: int) -> str:
        """Name it in an error. `at` is its place in the list."""
        return f"group {self.name!r}" if self.name else f"group {at + 1}"

    def model_in(self, mobility: Mobility) -> str | None:
        """Return how it moves. Nodes that it only names may have their movement from elsewhere."""
        return self.movement or (None if self.count is None else mobility.movement)


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a scenario was read from. Two scenarios are equal wherever that was."""

    file: Path | None = field(default=None, compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)
    """What was assumed in reading the file."""
    tables: dict[str, bytes] = field(default_factory=dict, repr=False)
    """By key, the CSV of rows that were given in Python. These do count for equality."""
    routers: tuple[type, ...] = ()
    """The routers that were given as classes."""


class Scenario(NodeKeys):
    format_version: Count = 1
    contacts: Path | None = None
    format: str | None = None
    rates: Path | None = None
    messages: Path | None = None
    injections: Path | None = None
    plan: Path | None = None
    nodes: list[Name] = Field(default_factory=list)
    router: str = "minlat-e"
    given_rates: Literal["meetings-per-span", "mean-gap"] = "meetings-per-span"
    seed: Count = 1
    until: Time | None = None
    stopped_at: Time | None = None
    stopped_steps: Count | None = None
    meetings: Literal["interval", "instant"] = "interval"
    refresh: Annotated[Time, Field(gt=0)] | None = None
    exchange_limit: Count | None = None
    drop: DropRule = "refuse"
    turns: TurnRule | None = None
    retake: Switch | None = None
    room_for_deliveries: Switch | None = None
    warmup: Time | None = None
    reports: list[Literal["ContactTimes", "DeliveredMessages"]] | None = None
    faults: list[Annotated[Fault, with_times(("start", "end"))]] = Field(default_factory=list)
    router_options: dict[str, Option] = Field(default_factory=dict)
    groups: list[Group] | None = None
    mobility: Mobility | None = None
    graph: Graph | None = None
    model: Gaps | None = None
    net: Net | None = None
    traffic: Traffic = Field(default_factory=Traffic)
    reading: Annotated[ReadOptions, with_times(TIME_OPTIONS)] = ReadOptions()
    _origin: Origin = PrivateAttr(Origin())

    @model_validator(mode="before")
    @classmethod
    def _is_readable(cls, given: Any) -> Any:
        version = given.get("format_version") if isinstance(given, dict) else None
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise ValueError(
                f"format_version {version} needs a newer dtnfleet; this one reads {FORMAT_VERSION}"
            )
        return given

    def files(self) -> dict[str, Path]:
        """Return the input files by key."""
        files = {key: path for key in FILE_KEYS if (path := getattr(self, key))}
        paths = list[Path]()
        with_paths([self.mobility, self.groups], paths.append)
        files |= {f"{MOVEMENT_FILE}{n}": path for n, path in enumerate(dict.fromkeys(paths), 1)}
        for at, router in enumerate([self.router, *(it.router for it in self.groups or ())]):
            source = (router or "").rpartition(":")[0]
            if source.endswith(".py"):
                files[f"{ROUTER_FILE}-{at}" if at else ROUTER_FILE] = Path(source)
        return files

    def _routers(self) -> list[str]:
        """Return the names of its own router and of its groups'."""
        of_groups = (group.router for group in self.groups or () if group.router)
        return [*dict.fromkeys([self.router, *of_groups])]

    def _least_version(self) -> int:
        """Version 2 brought routers and drop policies for groups, and further ones of each."""
        groups = self.groups or ()
        options = (it.router_options or {} for it in (self, *groups))
        is_new = (
            self.router in ("passive", "minlat-c")
            or self.drop not in ("refuse", "oldest", "maxprop")
            or any(it.router or it.drop for it in groups)
            or (":" not in self.router and any(it.get("acknowledges") for it in options))
        )
        return 2 if is_new else 0

    def _at_least(self, format_version: int) -> Self:
        if self.format_version >= format_version:
            return self
        return self.model_copy(update={"format_version": format_version})

    def _with_files(self, places: Mapping[str, Path]) -> Self:
        """Return it with the files of some keys in other places."""
        update: dict[str, object] = {key: places[key] for key in FILE_KEYS if key in places}

        def router_in(key: str, router: str | None) -> dict[str, object]:
            name = (router or "").rpartition(":")[2]
            return {"router": f"{places[key]}:{name}"} if key in places else {}

        update |= router_in(ROUTER_FILE, self.router)
        groups = self.groups and [
            group.model_copy(update=router_in(f"{ROUTER_FILE}-{at}", group.router))
            for at, group in enumerate(self.groups, start=1)
        ]
        if self.mobility:
            files = self.files().items()
            moved = {old: places.get(key, old) for key, old in files if MOVEMENT_FILE in key}
            update["mobility"] = with_paths(self.mobility, moved.get)
            groups = with_paths(groups, moved.get)
        return self.model_copy(update=update | {"groups": groups})

    def _movement_flaw(self) -> tuple[int, str, str] | None:
        """Return a group's place in the list, a key of it that is wrong, and why."""
        for at, group in enumerate(self.groups or ()):
            flaw = None
            if self.mobility is None:
                given = (key for key in MOVEMENT_KEYS if getattr(group, key) is not None)
                flaw = next(((key, f"has {key}, which needs [mobility]") for key in given), None)
            elif group.count and not (group.model_in(self.mobility) or self.mobility.positions):
                flaw = "count", "has no movement, and nor has [mobility]"
            else:
                flaw = group.flaw(group.model_in(self.mobility), self.mobility)
            if flaw:
                return at, flaw[0], f"{group.place(at)} {flaw[1]}"
        return None

    def _is_timed(self) -> bool:
        """Any key that only timed links have implies them, unless `links` says otherwise."""
        groups = self.groups or []
        if self.links is not None:
            return self.links == "timed" or any(group.links == "timed" for group in groups)
        given = (getattr(table, key) for table in (self, *groups) for key in LINK_KEYS)
        radios = (self.mobility.radios or {}).values() if self.mobility else ()
        has_rate = any(radio.bandwidth for radio in radios)
        return has_rate or any(value not in (None, "instant") for value in given)

    def _sources(self) -> list[Path]:
        """Return all that no result may replace: the input files, and the scenario's own."""
        return [*self.files().values(), *filter(None, [self._origin.file])]
