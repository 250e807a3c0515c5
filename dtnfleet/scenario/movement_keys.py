"""The keys of `[mobility]`, and those of a group that say how it moves."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from contact_broker.schedule.input_limits import METRES
from contact_broker.schedule.mobility.models import MODELS, find_model
from contact_broker.schedule.mobility.position_formats import FORMATS
from dtn_wire.errors import suggestion
from dtnfleet.scenario.fields import (
    RANGE,
    Count,
    Name,
    NonNegative,
    Number,
    Rate,
    Seconds,
    Table,
    Time,
)

_LONGEST = 4e9


def _one_of(names: dict[str, str], what: str) -> AfterValidator:
    def check(name: str) -> str:
        if name not in names:
            raise ValueError(f"should be a known {what} ({suggestion(name, names)[2:]})")
        return name

    return AfterValidator(check)


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Path | dict) else value


def _pair(value: object) -> object:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("should be a pair such as [100, 200]")
    return value


def _one_file(value: object) -> object:
    if isinstance(value, list):
        raise ValueError("should be one file")
    return value


ONE_OR_MORE, PAIR = BeforeValidator(_as_list), BeforeValidator(_pair)
File = Annotated[Path, BeforeValidator(_one_file)]
Coordinate = Annotated[Number, Field(ge=-METRES, le=METRES)]
Metres = Annotated[NonNegative, Field(le=METRES)]
Extent = Annotated[Number, Field(ge=1, le=METRES)]
Duration = Annotated[Seconds, Field(le=_LONGEST)]
Speeds = Annotated[tuple[Metres, Metres], RANGE[0], RANGE[1]]
Waits = Annotated[tuple[Duration, Duration], RANGE[0], RANGE[1]]
Model = Annotated[str, _one_of(MODELS, "model")]


class NamedRadio(Table):
    range: Metres
    """The radio reaches this far."""
    bandwidth: Rate | None = None
    """The radio sends at this rate, which makes links timed."""


class Pois(Table):
    """Points of interest, and the share of trips that go to one of them."""

    file: File
    """This WKT file lists the points."""
    share: Annotated[NonNegative, Field(le=1)]
    """This share of trips goes to one of the points."""


class Mobility(Table):
    size: Annotated[tuple[Extent, Extent], PAIR] | None = None
    """Models without a map use this `[width, height]` (default: the map's bounds)."""
    maps: Annotated[list[Path], ONE_OR_MORE] | None = None
    """These WKT files hold the streets."""
    origin: Literal["map", "top-left"] = "map"
    """`"top-left"` puts (0, 0) at the map's top left corner, with y downwards, as in the ONE. Stops
    and points of interest keep the map's coordinates."""
    positions: File | None = None
    """Nodes follow the positions in this file, folder or archive."""
    format: Annotated[str, _one_of(FORMATS, "format")] | None = None
    """The positions have this format (default: detected)."""
    longest_gap: Annotated[Time, Field(gt=0)] | None = None
    """A node is absent between two positions that are further apart in time than this."""
    warmup: Duration = 0.0
    """The models move for this long before the run starts."""
    movement: Model | None = None
    """Groups with a `count` use this model by default."""
    speed: Speeds = (1.0, 1.0)
    """Nodes move at this many metres per second. With `[least, most]`, each trip draws a speed."""
    wait: Waits = (0.0, 0.0)
    """Nodes pause for this time, or range of times, before each trip."""
    range: Metres | None = None
    """Nodes have an unnamed radio that reaches this far."""
    radios: dict[str, NamedRadio] | None = None
    """Each table defines a named radio."""


class Movement(Table):
    """The part of a group that needs `[mobility]`."""

    movement: Model | None = None
    speed: Speeds | None = None
    wait: Waits | None = None
    at: Annotated[tuple[Coordinate, Coordinate], PAIR] | None = None
    """A `stationary` node stands at this `[x, y]` (default: a random place)."""
    radius: Annotated[Metres, Field(gt=0)] | None = None
    """`random-waypoint` stays within this distance of `at`."""
    maps: Annotated[list[Path], Field(min_length=1), ONE_OR_MORE] | None = None
    """The group uses only these map files (default all)."""
    pois: Annotated[list[Pois], ONE_OR_MORE] | None = None
    """Each table gives `shortest-path` some points of interest."""
    route: File | None = None
    """Each line string in this WKT file lists the stops of one route."""
    route_kind: Literal["loop", "shuttle"] | None = None
    """A route is a `"loop"` (the default) or a `"shuttle"`, which waits twice at the far end and
    turns round, as in the ONE."""
    first_stop: Count | None = None
    """Nodes start at this stop, counted from 0 (default: any but the last)."""
    range: Metres | None = None
    radios: Annotated[list[Name], ONE_OR_MORE] | None = None
    """The group has only these named radios (default all)."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if (total := sum(pois.share for pois in self.pois or ())) > 1 + 1e-9:
            raise ValueError(f"has pois whose shares add up to {total:g}, which is over 1")
        return self

    def flaw(self, model: str | None, mobility: Mobility) -> tuple[str, str] | None:
        """Return a key that does not go with the rest, and why. The model may be inherited."""
        usable = (*find_model(model).KEYS, "movement") if model else ()
        for key in MOVEMENT_KEYS:
            if getattr(self, key) is not None and key not in (*usable, "range", "radios"):
                return key, f"has {key}, which {model or 'a group with no movement'} does not use"
        for name in self.radios or ():
            if name not in (known := mobility.radios or {}):
                return "radios", f"has no [mobility.radios.{name}]{suggestion(name, known)}"
        if "maps" in usable and not (self.maps or mobility.maps):
            return "movement", "moves on a map, but neither it nor [mobility] has maps"
        if "route" in usable and not self.route:
            return "movement", "needs a route: a WKT file whose lines list the stops"
        if "radius" in usable and (self.at is None) != (self.radius is None):
            return "at" if self.at else "radius", "needs both at and radius, or neither"
        return None


MOVEMENT_KEYS = tuple(Movement.model_fields)
_PATH_KEYS = ("maps", "positions", "pois", "file", "route")


def with_paths(value: Any, change: Callable[[Any], Any]) -> Any:
    """Change each path in a `Mobility` or a `Movement`, or in the TOML table that is to be one."""
    if isinstance(value, Table):
        given = {key: getattr(value, key, None) for key in _PATH_KEYS}
        update = {key: with_paths(it, change) for key, it in given.items() if it is not None}
        return value.model_copy(update=update)
    if isinstance(value, dict):
        return value | {key: with_paths(value[key], change) for key in _PATH_KEYS if key in value}
    if isinstance(value, list):
        return [with_paths(item, change) for item in value]
    return change(value) if isinstance(value, str | Path) else value
