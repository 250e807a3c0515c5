"""A scenario: everything that decides a run's result. Its fields are the keys of the TOML file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)

from contact_broker.schedule.input_limits import LARGEST, PRIORITY
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.values import DropRule, Fault, Option
from dtnfleet.scenario import units

FORMAT_VERSION = 1
LINK_KEYS = ("links", "bandwidth", "delay", "loss", "radio")
LATER_KEYS = ("refresh", "plan", "groups", *LINK_KEYS)
"""Those that release 0.1.0 lacks. Each is None by default."""
FILE_KEYS = ("contacts", "rates", "messages", "injections", "plan")


def _name(value: object) -> object:
    return str(value) if type(value) is int else value


def _as_range(value: object) -> object:
    if isinstance(value, list | tuple) and len(value) != 2:
        raise ValueError("should be one value, or a range of two such as [25, 35]")
    return value if isinstance(value, list | tuple) else (value, value)


def _in_order(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] > bounds[1]:
        raise ValueError("should have its lower bound first")
    return bounds


Seconds = Annotated[float, Field(strict=True, ge=0)]
Time = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=0)]
Size = Annotated[Count, BeforeValidator(units.as_bytes)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_name)]
Names = Annotated[list[Name], Field(min_length=1)]
MessageSize = Annotated[Size, AfterValidator(units.not_huge)]
Links = Literal["instant", "timed"]
RadioRule = Literal["per-link", "shared"]
Rate = Annotated[str, BeforeValidator(units.as_rate)]
Delay = Annotated[Seconds, Field(le=LARGEST), BeforeValidator(units.as_seconds)]
Loss = Annotated[Seconds, Field(le=1), BeforeValidator(units.as_share)]
_RANGE = BeforeValidator(_as_range), AfterValidator(_in_order)


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        coerce_numbers_to_str=True,
    )


class Graph(Table):
    """A preferential-attachment graph of nodes n1, n2, …, with rates from U[0, 2 × mean_rate]."""

    nodes: Annotated[Count, Field(ge=2)] = 41
    m0: Annotated[Count, Field(ge=2)] = 5
    m: Annotated[Count, Field(ge=1)] = 5
    mean_rate: Annotated[Time, Field(gt=0)] = 1 / 13_000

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
    night: Annotated[Time, Field(ge=0, lt=1)] = 0.5
    night_rate: Annotated[Time, Field(ge=0, le=1)] = 0.05
    shape: Annotated[Time, Field(ge=1.01)] = 1.5

    @model_validator(mode="after")
    def _switches_at_a_time(self) -> Self:
        if (self.kind == "switch") != (self.at is not None):
            raise ValueError("needs `at`, the time of the switch, exactly when its kind is switch")
        return self


class Net(Table):
    """One of the MinLat paper's networks, derived from the scenario's trace."""

    kind: Literal["I", "II", "III"]
    slot: Annotated[Count, Field(ge=1)] | None = None
    slot_hours: Annotated[Time, Field(gt=0)] = 12.0
    top_k: Annotated[Count, Field(ge=1)] = 10


class Flow(Table):
    """A message every so often, each between a source and a destination drawn from these."""

    sources: Names | None = None
    destinations: Names | None = None
    interval: Annotated[tuple[Seconds, Annotated[Time, Field(gt=0)]], _RANGE[0], _RANGE[1]]
    size: Annotated[tuple[MessageSize, MessageSize], _RANGE[0], _RANGE[1]] | None = None
    start: Time | None = None
    end: Time | None = None
    ttl: Seconds | None = None
    priority: Annotated[int, Field(strict=True, ge=-PRIORITY, le=PRIORITY)] = 0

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


class Group(Table):
    """Nodes with their own values of some of the scenario's keys."""

    name: str | None = None
    nodes: Names
    buffer: Count | None = None
    buffer_bytes: Size | None = None
    links: Links | None = None
    bandwidth: Rate | None = None
    delay: Delay | None = None
    loss: Loss | None = None
    radio: RadioRule | None = None
    router_options: dict[str, Option] | None = None


@dataclass(frozen=True, slots=True)
class Origin:
    """Where a scenario was read from. Two scenarios are equal wherever that was."""

    file: Path | None = field(default=None, compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False)
    """What was assumed in reading the file."""
    tables: dict[str, bytes] = field(default_factory=dict, repr=False)
    """By key, the CSV of rows that were given in Python. These do count for equality."""
    router: type | None = None
    """The class that `router` names, if it was given as one."""


class Scenario(Table):
    format_version: Count = FORMAT_VERSION
    contacts: Path | None = None
    format: str | None = None
    rates: Path | None = None
    messages: Path | None = None
    injections: Path | None = None
    plan: Path | None = None
    nodes: list[Name] = []
    router: str = "minlat-e"
    given_rates: Literal["meetings-per-span", "mean-gap"] = "meetings-per-span"
    seed: Count = 1
    until: Time | None = None
    stopped_at: Time | None = None
    stopped_steps: Count | None = None
    meetings: Literal["interval", "instant"] = "interval"
    refresh: Annotated[Time, Field(gt=0)] | None = None
    links: Links | None = None
    bandwidth: Rate | None = None
    delay: Delay | None = None
    loss: Loss | None = None
    radio: RadioRule | None = None
    ttl: Seconds | None = None
    buffer: Count | None = None
    buffer_bytes: Size | None = None
    exchange_limit: Count | None = None
    drop: DropRule = "refuse"
    faults: list[Fault] = []
    router_options: dict[str, Option] = {}
    groups: list[Group] | None = None
    graph: Graph | None = None
    model: Gaps | None = None
    net: Net | None = None
    traffic: Traffic = Field(default_factory=Traffic)
    reading: ReadOptions = ReadOptions()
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
        source = self.router.rpartition(":")[0]
        return files | ({"router": Path(source)} if source.endswith(".py") else {})

    def _is_timed(self) -> bool:
        """Any key that only timed links have implies them, unless `links` says otherwise."""
        groups = self.groups or []
        if self.links is not None:
            return self.links == "timed" or any(group.links == "timed" for group in groups)
        given = (getattr(table, key) for table in (self, *groups) for key in LINK_KEYS)
        return any(value not in (None, "instant") for value in given)

    def _sources(self) -> list[Path]:
        """Return all that no result may replace: the input files, and the scenario's own."""
        return [*self.files().values(), *filter(None, [self._origin.file])]
