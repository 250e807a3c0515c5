"""A scenario: everything that decides a run's result. Its fields are the keys of the TOML file."""

import re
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

from contact_broker.schedule.input_limits import LARGEST
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.values import DropRule, Fault, Option

FORMAT_VERSION = 1
LATER_KEYS = ("refresh",)
"""Those that release 0.1.0 lacks. Each is None by default."""
FILE_KEYS = ("contacts", "rates", "messages", "injections")

_SIZE = re.compile(r"([0-9]{1,20}(?:\.[0-9]*)?) ?(?:([kmgt])(i?))?b?", re.IGNORECASE)


def _bytes(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not (match := _SIZE.fullmatch(value.strip())):
        raise ValueError("should be a size such as 1500, 50kB or 2MiB")
    number, unit, binary = match.groups()
    power = " kmgt".index((unit or " ").lower())
    return round(float(number) * (1024 if binary else 1000) ** power)


def _not_huge(count: int) -> int:
    if count > LARGEST:
        raise ValueError("should be at most 10^300")
    return count


def _name(value: object) -> object:
    return str(value) if type(value) is int else value


Seconds = Annotated[float, Field(strict=True, ge=0)]
Time = Annotated[float, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=0)]
Size = Annotated[Count, BeforeValidator(_bytes)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_name)]
Names = Annotated[list[Name], Field(min_length=1)]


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


class Traffic(Table):
    """Messages to generate where no file gives them."""

    count: Count = 1000
    start: Time | None = None
    end: Time | None = None
    spacing: Literal["random", "even"] = "random"
    sources: Names | None = None
    destinations: Names | None = None
    size: Annotated[Size, AfterValidator(_not_huge)] = 1000
    """Also the size of a message from a file that gives none."""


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
    nodes: list[Name] = []
    router: str = "minlat-e"
    given_rates: Literal["meetings-per-span", "mean-gap"] = "meetings-per-span"
    seed: Count = 1
    until: Time | None = None
    stopped_at: Time | None = None
    stopped_steps: Count | None = None
    meetings: Literal["interval", "instant"] = "interval"
    refresh: Annotated[Time, Field(gt=0)] | None = None
    ttl: Seconds | None = None
    buffer: Count | None = None
    buffer_bytes: Size | None = None
    exchange_limit: Count | None = None
    drop: DropRule = "refuse"
    faults: list[Fault] = []
    router_options: dict[str, Option] = {}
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

    def _sources(self) -> list[Path]:
        """Return all that no result may replace: the input files, and the scenario's own."""
        return [*self.files().values(), *filter(None, [self._origin.file])]
