"""The commands that steer a live fleet. This JSON is a public interface: see docs/live.md."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter

from dtn_wire.values import Fault

Name = Annotated[
    str, Field(min_length=1), BeforeValidator(lambda v: str(v) if type(v) is int else v)
]
Time = Annotated[float, Field(strict=True)]


class _Strict(BaseModel):
    model_config = ConfigDict(
        extra="forbid", allow_inf_nan=False, val_json_bytes="base64", coerce_numbers_to_str=True
    )


class _Request(_Strict):
    id: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}(/[A-Za-z0-9_-]{1,64})?$")] | None = None
    """Names the reply's topic. A command with an id that was seen before is not done again."""


class ContactRow(_Strict):
    a: Name
    b: Name
    start: Time = 0.0
    end: Time | None = None


class MessageRow(_Strict):
    id: Name | None = None
    time: Time = 0.0
    source: Name
    destination: Name
    size: Annotated[int, Field(strict=True, ge=0)] | None = None
    ttl: Annotated[Time, Field(ge=0)] | None = None
    payload: str | None = None
    priority: Annotated[int, Field(strict=True, gt=-(2**31), lt=2**31)] = 0


class Inject(_Request):
    command: Literal["inject"]
    contacts: list[ContactRow] = []
    messages: list[MessageRow] = []
    faults: list[Fault] = []
    nodes: list[Name] = []
    join: bool = False
    """Whether the nodes that it names, and that the fleet lacks, join too."""
    text: str | None = None
    data: bytes | None = None
    name: str = "injection"
    format: str | None = None
    reading: dict[str, Any] = {}
    absolute: bool = False


class Send(_Request):
    command: Literal["send"]
    source: Name
    destination: Name
    text: str | None = None


class Speed(_Request):
    command: Literal["speed"]
    speed: Annotated[Time, Field(gt=0)] | Literal["max"]


class Inspect(_Request):
    command: Literal["inspect"]
    node: Name


class Routes(_Request):
    command: Literal["routes"]
    destinations: list[Name]


class Events(_Request):
    command: Literal["events"]
    after: int = 0
    refusals: bool = False
    """Whether to include the `refused` events, which then count in `after` too."""


class Why(_Request):
    command: Literal["why"]
    messages: list[Name] = []
    reasons: bool = True
    """Whether the words give the routers' reasons, which takes longer."""


Cursor = Annotated[int, Field(strict=True, ge=0, lt=2**31)]
Moment = Annotated[Time, Field(ge=-1e12, le=1e12)]


class Map(_Request):
    command: Literal["map"]
    after: Cursor = 0


class Tracks(_Request):
    command: Literal["tracks"]
    start: Moment
    end: Moment
    after: Cursor = 0


class Plain(_Request):
    command: Literal["status", "network", "pause", "resume", "stop"]


Request = Inject | Send | Speed | Inspect | Routes | Events | Why | Map | Tracks | Plain
REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="command")])
