"""What is added to a run while it goes on."""

import math
from dataclasses import dataclass, field

from contact_broker.schedule import Contact, NewMessage


@dataclass(frozen=True, slots=True)
class Injection:
    at: float
    """The run's clock when it was accepted. It takes effect once all due by then is settled."""
    contacts: list[Contact] = field(default_factory=list)
    messages: list[NewMessage] = field(default_factory=list)
    """Like the contacts, in order of time, on the run's clock, and none before `at`."""

    @property
    def end(self) -> float:
        times = [time for c in self.contacts for time in (c.start, c.end) if time != math.inf]
        return max([self.at, *times, *(message.time for message in self.messages)])
