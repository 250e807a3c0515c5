"""All that the contact broker needs from outside: what to play, where events go, and who explains.

`dtnfleet` passes in its `RunSetup`, its `Recorder`, its `Inquiries`, and what applications need.
"""

from collections.abc import Generator, Iterable, Iterator
from typing import Any, Protocol

from contact_broker.schedule.injection import Injection
from contact_broker.schedule.values import NewMessage
from contact_broker.service.settings import Settings
from contact_broker.timeline.listing import Listing
from contact_broker.timeline.steps import Timeline
from dtn_wire.control import Why
from dtn_wire.values import Decisions, Event, NodeConfig, RunConfig


class Drawable(Protocol):
    """A run's movement. A row comes with the name of its list, and fits in any reply."""

    def facts(self) -> dict[str, Any]: ...

    def rows(self, after: int) -> Iterator[tuple[str, object]]: ...

    def tracks(self, start: float, end: float, after: int) -> Iterator[tuple[str, object]]: ...


class Playable(Protocol):
    config: RunConfig
    node_configs: list[NodeConfig]
    listing: Listing
    start: float

    @property
    def injections(self) -> list[Injection]: ...

    @property
    def natural_end(self) -> float: ...

    @property
    def last_time(self) -> float: ...

    @property
    def runs_out(self) -> bool:
        """Whether the run goes on after `last_time`, until nothing is on the way."""

    def is_endless(self) -> bool:
        """Tell whether the scenario sets no end, and some link will never close."""

    def timeline(self) -> Timeline:
        """Return a new one, at the run's start."""

    def all_messages(self) -> list[NewMessage]: ...

    def destinations_to_assess(self) -> list[int]: ...

    def describe_network(self, clock: float) -> dict[str, Any]: ...

    def map_view(self) -> Drawable | None:
        """Return None if the run has no movement."""

    def check_injectable(self, injection: Injection, origin: str) -> None:
        """Raise `InputError` if the run can take no injection now, or none so large."""

    def with_defaults(self, injection: Injection) -> Injection: ...

    def inject(self, injection: Injection) -> None: ...


class EventSink(Protocol):
    clock: float
    decisions: list[Decisions]
    stopped_steps: int | None
    busy_until: float

    @property
    def explains(self) -> bool: ...

    def record(self, events: list[Event], clock: float, meetings: int) -> None: ...

    def add_injection(self, injection: Injection) -> bytes:
        """Keep it for good. Return what that has added to the run's journal, if it has one."""

    def save_so_far(self, wall: float) -> bool:
        """Write the results of a fleet that is idle. Return False to be asked again later."""

    def status(self) -> dict[str, Any]: ...

    def as_records(self, events: Iterable[Event]) -> Iterator[dict[str, Any]]: ...


class Explainer(Protocol):
    """Each method takes the number of steps that are recorded."""

    def why(self, request: Why, steps: int) -> Generator[None, None, dict[str, Any]]:
        """Work out the reply to the command `why`, yielding between slices of that work."""

    def hint(self, steps: int) -> str | None:
        """Say in a line why many messages have not arrived, if that is so."""


class PayloadFiles(Protocol):
    """Each method raises `InputError` for a fault of the disk, since that must not end the run."""

    def has(self, digest: str) -> bool: ...

    def check_room(self, length: int) -> None: ...

    def write(self, digest: str, data: bytes | bytearray) -> None: ...

    def read(self, digest: str, offset: int, most: int) -> bytes: ...


class Lookahead(Protocol):
    """A simulation of the run, which takes the same injections."""

    has_delivered: bool
    """Set whenever it delivers a message with a payload."""

    @property
    def busy_until(self) -> float: ...

    def has_played(self, time: float) -> bool: ...

    def advance(self, horizon: float, *, stops_at_deliveries: bool) -> float:
        """Play towards a time, for a moment of real time at most. Return the time reached."""

    def inject(self, injection: Injection) -> None: ...


class Run(Protocol):
    """What applications attach to: a contact broker, or the simulator under `emulate`."""

    run_id: str
    settings: Settings
    clock: float
    end: float

    @property
    def setup(self) -> Playable: ...

    @property
    def settled(self) -> float:
        """The time up to which events have been recorded."""

    @property
    def is_settled(self) -> bool:
        """Whether all that is due by the clock has been recorded."""

    def check_steerable(self) -> None:
        """Raise `RefusalError` if it can take no injection now."""

    def inject(self, injection: Injection) -> None: ...

    def reply(self, request_id: str | None, reply: dict[str, Any]) -> None: ...

    def say(self, text: str) -> None: ...
