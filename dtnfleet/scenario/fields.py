"""The kinds of value that a scenario's keys take."""

from collections.abc import Collection
from datetime import timedelta
from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter

from contact_broker.schedule.input_limits import LARGEST
from dtnfleet.scenario import units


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


Number = Annotated[float, Field(strict=True)]
NonNegative = Annotated[Number, Field(ge=0)]
Time = Annotated[Number, BeforeValidator(units.as_seconds)]
"""Seconds, which may be given with a unit. A key that is not a time is a `Number`."""
Seconds = Annotated[NonNegative, BeforeValidator(units.as_seconds)]
Hours = Annotated[Number, Field(gt=0), BeforeValidator(units.as_hours)]
Count = Annotated[int, Field(strict=True, ge=0)]
Size = Annotated[Count, BeforeValidator(units.as_bytes)]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_name)]
Names = Annotated[list[Name], Field(min_length=1)]
MessageSize = Annotated[Size, AfterValidator(units.not_huge)]
Links = Literal["instant", "timed"]
RadioRule = Literal["per-link", "shared"]
Rate = Annotated[str, BeforeValidator(units.as_rate)]
Delay = Annotated[NonNegative, Field(le=LARGEST), BeforeValidator(units.as_delay)]
Loss = Annotated[NonNegative, Field(le=1), BeforeValidator(units.as_share)]
RANGE = BeforeValidator(_as_range), AfterValidator(_in_order)


def with_times(keys: Collection[str]) -> BeforeValidator:
    """Let some keys of a table take units, where the table's class cannot declare them `Time`."""

    def convert(table: object) -> object:
        if not isinstance(table, dict):
            return table
        given = {key: table[key] for key in keys if isinstance(table.get(key), str | timedelta)}
        return table | TypeAdapter(dict[str, Time]).validate_python(given) if given else table

    return BeforeValidator(convert)


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        coerce_numbers_to_str=True,
    )
