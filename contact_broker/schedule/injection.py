"""What is added to a run while it goes on."""

import math
from dataclasses import dataclass, field

from contact_broker.schedule.values import Contact, NewMessage
from dtn_wire.values import Fault


@dataclass(frozen=True, slots=True)
class Injection:
    at: float
    """The run's clock when it was accepted. It takes effect once all due by then is settled."""
    contacts: list[Contact] = field(default_factory=list)
    messages: list[NewMessage] = field(default_factory=list)
    """Like the contacts, in order of time, on the run's clock, and none before `at`."""
    faults: list[Fault] = field(default_factory=list)
    nodes: list[str] = field(default_factory=list)
    """Those that join the run."""
    request: str | None = None
    """The id of its command, so that not even a new contact broker does that twice."""

    @property
    def end(self) -> float:
        times = [time for c in self.contacts for time in (c.start, c.end) if time != math.inf]
        times += [fault.start for fault in self.faults if fault.kind == "wipe"]
        return max([self.at, *times, *(message.time for message in self.messages)])
