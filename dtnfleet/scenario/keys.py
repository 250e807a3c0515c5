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
    """The graph has this many nodes."""
    m0: Annotated[Count, Field(ge=2)] = 5
    """The graph grows from a complete graph of this many nodes."""
    m: Annotated[Count, Field(ge=1)] = 5
    """Each further node adds this many links."""
    mean_rate: Annotated[Number, Field(gt=0)] = 1 / 13_000
    """Each link's meetings per second are drawn uniformly between 0 and twice this."""

    @model_validator(mode="after")
    def _can_grow(self) -> Self:
        if not self.m <= self.m0 <= self.nodes:
            raise ValueError(f"needs m ≤ m0 ≤ nodes, but has {self.m}, {self.m0} and {self.nodes}")
        return self


class Gaps(Table):
    """How contacts are drawn from rates. Each further key is for one kind."""

    kind: Literal["exponential", "switch", "day-night", "heavy-tailed"] = "exponential"
    """With `"exponential"`, each pair meets as a Poisson process. `"switch"` changes the rates
    once, and `latencies.csv` uses the final ones. `"day-night"` and `"heavy-tailed"` write no
    `latencies.csv`."""
    at: Time | None = None
    """With `"switch"`, the nodes swap rates at random at this time."""
    period: Annotated[Time, Field(gt=0)] = 86_400.0
    """With `"day-night"`, a day and its night last this long."""
    night: Annotated[Number, Field(ge=0, lt=1)] = 0.5
    """Night is this last share of each period."""
    night_rate: Annotated[Number, Field(ge=0, le=1)] = 0.05
    """At night, rates are multiplied by this."""
    shape: Annotated[Number, Field(ge=1.01)] = 1.5
    """With `"heavy-tailed"`, gaps follow a Lomax distribution with this shape and a mean of 1/rate.
    Shapes nearer 1 are burstier."""

    @model_validator(mode="after")
    def _switches_at_a_time(self) -> Self:
        if (self.kind == "switch") != (self.at is not None):
            raise ValueError("needs `at`, the time of the switch, exactly when its kind is switch")
        return self


class Net(Table):
    """One of the MinLat paper's networks, derived from the scenario's trace."""

    kind: Literal["I", "II", "III"]
    """`"I"` is a preferential-attachment graph (m0 = m = 5) on the trace's nodes. `"II"` draws
    contacts from the trace's highest rates. `"III"` keeps those pairs' real contacts."""
    slot: Annotated[Count, Field(ge=1)] | None = None
    """Take nodes and rates from this slot, counted from 1, and run from its start to the trace's
    end. The default is the whole trace."""
    slot_hours: Hours = 12.0
    """Slots last this many hours, starting at the first contact."""
    top_k: Annotated[Count, Field(ge=1)] = 10
    """Nets II and III keep a pair that is among either node's `top_k` highest rates."""
    mean_rate: Literal["inverse-mean-gap", "mean-of-rates"] | None = None
    """Net I's mean rate is the inverse of the pairs' average mean gap (`"inverse-mean-gap"`, the
    default). The paper averages their rates (`"mean-of-rates"`), which is never lower."""


class Flow(Table):
    """A message every so often, each between a source and a destination drawn from these."""

    sources: Names | None = None
    """Each source is drawn from these nodes (default all)."""
    destinations: Names | None = None
    """Each destination is drawn from these nodes (default all)."""
    interval: Annotated[tuple[Seconds, Annotated[Time, Field(gt=0)]], RANGE[0], RANGE[1]]
    """Messages are this far apart. A range such as `[25, 35]` is drawn from uniformly."""
    size: Annotated[tuple[MessageSize, MessageSize], RANGE[0], RANGE[1]] | None = None
    """Messages have this size or range of sizes (default `traffic.size`)."""
    start: Time | None = None
    """The first message appears at this time (default: the first contact)."""
    end: Time | None = None
    """Messages stop before this time. By default they continue up to and including `until`, or else
    until the contacts end."""
    ttl: Seconds | None = None
    """This replaces the scenario's `ttl`."""
    priority: Annotated[int, Field(strict=True, ge=-PRIORITY, le=PRIORITY)] = 0
    """Messages with a higher priority are sent first."""
    one_prefix: Name | None = None
    """Create the same messages and names as the ONE's generator with this prefix. The seed then has
    no effect. Ranges give whole numbers below their upper bound, and the first message comes one
    interval after `start`."""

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
    """Generate this many messages. With flows, the default is 0."""
    start: Time | None = None
    """Messages appear from this time (default: the first contact)."""
    end: Time | None = None
    """Messages appear until this time (default: halfway from `start` to the run's end)."""
    spacing: Literal["random", "even"] = "random"
    """The times are `"random"` or `"even"`."""
    sources: Names | None = None
    """Each source is drawn from these nodes (default all)."""
    destinations: Names | None = None
    """Each destination is drawn from these nodes (default all)."""
    size: MessageSize = 1000
    """Messages have this size, as do those from a file that gives neither size nor payload."""
    flows: list[Flow] | None = None
    """Each flow creates messages at intervals, in addition to any others. The first flow's are
    named `F1-1`, `F1-2` and so on."""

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
    """A sender prefers free channels with these bandwidths, in this order."""
    queue: QueueRule | None = None
    """Waiting messages go in order of creation (`"oldest"`, the default), of arrival (`"fifo"`), or
    at `"random"`."""
    after_delivery: AfterDelivery | None = None
    """Make a sender `"keep"` or `"delete"` its copy of a message that it has delivered."""


OF_A_NODE = {*NodeKeys.model_fields, "drop", "router", "router_options"}
"""The keys of a group that go to its nodes. The others name the nodes and move them."""


class Group(NodeKeys, Movement):
    """Nodes with their own values of some of the scenario's keys."""

    name: str | None = None
    """Traffic, `--set`, errors and the map use this name."""
    nodes: Names | None = None
    """The group consists of these nodes."""
    count: Annotated[Count, Field(le=NODES)] | None = None
    """The group consists of this many new nodes instead."""
    prefix: Annotated[str, Field(max_length=100)] | None = None
    """The new nodes' names start with this (default `name`, or else `n`)."""
    router: str | None = None
    """The group uses this router, and none of the scenario's `router_options`."""
    router_options: dict[str, Option] | None = None
    drop: DropRule | None = None

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        if (self.nodes is None) == (self.count is None):
            raise ValueError("needs either nodes, a list of names, or count, a number of new nodes")
        if self.prefix is not None and self.count is None:
            raise ValueError("has a prefix, which can be used only with count")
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
    """The file uses this version of the scenario format, which is 1 or 2."""
    contacts: Path | None = None
    format: str | None = None
    rates: Path | None = None
    messages: Path | None = None
    injections: Path | None = None
    """A steered run records its injections in this file."""
    plan: Path | None = None
    nodes: list[Name] = Field(default_factory=list)
    """Add these nodes to those that the contacts, plan or rates name."""
    router: str = "minlat-e"
    given_rates: Literal["meetings-per-span", "mean-gap"] = "meetings-per-span"
    """A pair's rate in a trace is its `"meetings-per-span"`, or the inverse of its `"mean-gap"`."""
    seed: Count = 1
    until: Time | None = None
    stopped_at: Time | None = None
    """A stopped run records its last time here, so that a repeat stops there too."""
    stopped_steps: Count | None = None
    """A stopped run also records how many steps it took."""
    meetings: Literal["interval", "instant"] = "interval"
    refresh: Annotated[Time, Field(gt=0)] | None = None
    exchange_limit: Count | None = None
    drop: DropRule = "refuse"
    turns: TurnRule | None = None
    """On a shared radio, senders `"alternate"` (the default) or `"keep"` their turn."""
    retake: Switch | None = None
    """If true, a node may accept a message that it has dropped."""
    room_for_deliveries: Switch | None = None
    """If true, a full destination drops messages to make room for its own."""
    warmup: Time | None = None
    reports: list[Literal["ContactTimes", "DeliveredMessages"]] | None = None
    """Also write the ONE's `"ContactTimes"` or `"DeliveredMessages"` report, if listed here."""
    faults: list[Annotated[Fault, with_times(("start", "end"))]] = Field(default_factory=list)
    """Each table scripts one fault."""
    router_options: dict[str, Option] = Field(default_factory=dict)
    """This table sets the router's options."""
    groups: list[Group] | None = None
    """Each group gives some nodes their own settings."""
    mobility: Mobility | None = None
    """Nodes move, and meet when they are in range. Distances are in metres. This table replaces
    `contacts`, `[graph]`, `[model]` and `[net]`. The flag `--contacts` overrides it, and warns of
    the defaults that then change."""
    graph: Graph | None = None
    """A preferential-attachment graph of nodes `n1`, `n2`, … replaces `contacts` and `rates`."""
    model: Gaps | None = None
    """The model draws contacts from `rates` or `[graph]`. `minlat` and `central` are always given
    the listed rates."""
    net: Net | None = None
    """Derive one of the MinLat paper's networks from `contacts`, using `given_rates`. The paper
    also uses `--meetings instant` and `--mutual`."""
    traffic: Traffic = Field(default_factory=Traffic)
    """Generate messages, unless `messages` or else the file of contacts gives them. Each has a
    random source and a different random destination."""
    reading: Annotated[ReadOptions, with_times(TIME_OPTIONS)] = ReadOptions()
    """These keys say how to read the input files."""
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
