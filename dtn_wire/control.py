"""The commands that steer a live fleet. This JSON is a public interface: see docs/live.md."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, TypeAdapter

from dtn_wire.values import Fault

Name = Annotated[
    str, Field(min_length=1), BeforeValidator(lambda v: str(v) if type(v) is int else v)
]
Time = Annotated[float, Field(strict=True)]
Seconds = Annotated[Time, Field(ge=0, le=1e12)]
Size = Annotated[int, Field(strict=True, ge=0)]
Priority = Annotated[int, Field(strict=True, gt=-(2**31), lt=2**31)]
Service = Annotated[str, Field(min_length=1, max_length=100)]
Token = Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
DIGEST = "^[0-9a-f]{64}$"
Digest = Annotated[str, Field(pattern=DIGEST)]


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
    size: Size | None = None
    ttl: Annotated[Time, Field(ge=0)] | None = None
    payload: str | None = None
    priority: Priority = 0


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
    replace: bool = False
    """Whether its contacts take the place of all that are present or to come."""
    dry_run: bool = False


class LinkDown(_Request):
    command: Literal["link-down"]
    a: Name
    b: Name
    duration: Annotated[Time, Field(gt=0, le=1e12)] | None = None


class LinkUp(_Request):
    command: Literal["link-up"]
    a: Name
    b: Name
    duration: Annotated[Time, Field(gt=0, le=1e12)] | None = None
    bandwidth: Annotated[float, Field(strict=True, gt=0)] | None = None
    """In bytes per second."""
    delay: Seconds | None = None
    loss: Annotated[float, Field(strict=True, ge=0, le=1)] | None = None


class Cancel(_Request):
    command: Literal["cancel"]
    ids: Annotated[list[str], Field(min_length=1, max_length=1000)]


class Contacts(_Request):
    command: Literal["contacts"]
    node: Name | None = None
    start: Time | None = None
    """With it, the reply has the contacts of a period as they were edited, past ones too."""
    end: Time | None = None
    after: tuple[float, int, int] | None = None


class Send(_Request):
    command: Literal["send"]
    source: Name
    destination: Name
    text: str | None = None
    data: bytes | None = None
    digest: Digest | None = None
    """Of a payload that has been uploaded. Give one of these three, or none."""
    name: Annotated[str, Field(max_length=255)] | None = None
    service: Service | None = None
    to_service: Service | None = None
    size: Size | None = None
    ttl: Seconds | None = None
    priority: Priority = 0
    once: bool = False
    """Create nothing if the run has had a message of this `name` for the same inbox."""
    dry_run: bool = False
    app: Token | None = None
    """Given by an application that is attached, which in lockstep must wait for its turn."""
    run: str | None = None


class Upload(_Request):
    command: Literal["upload"]
    digest: Digest
    length: Size
    offset: Size = 0
    data: bytes = b""


class Download(_Request):
    command: Literal["download"]
    message: Name
    offset: Size = 0


class OfApplication(_Request):
    node: Name
    service: Service = "inbox"
    app: Token = "anonymous"
    """Tells apart the programs that ask for one service."""
    run: str | None = None
    """With it, the command is refused by any other run."""


class Attach(OfApplication):
    command: Literal["attach", "detach"]
    error: Annotated[str, Field(max_length=100)] | None = None
    """What made the application leave, for the log."""


class Wait(OfApplication):
    command: Literal["receive", "sleep"]
    seconds: Seconds | None = None
    since: Time | None = None
    """When the seconds began to count; by default, now."""


class Acknowledge(OfApplication):
    command: Literal["acknowledge"]
    message: Name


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
    remarks_after: Annotated[int, Field(ge=0)] | None = None
    """With it, the reply also has the contact broker's own lines, from this one on."""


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


Edit = Inject | LinkUp | LinkDown | Cancel
ForApplications = Send | Upload | Download | Attach | Wait | Acknowledge
Request = (
    Edit
    | ForApplications
    | Speed
    | Contacts
    | Inspect
    | Routes
    | Events
    | Why
    | Map
    | Tracks
    | Plain
)
REQUEST: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="command")])
