"""What a user adds to a run while it goes on, or withdraws from it."""

from dataclasses import dataclass, field

from contact_broker.schedule.values import Contact, LinkDown, NewMessage
from dtn_wire.values import Fault

SCHEDULE = 0
"""The origin of the scenario's own contacts and faults. Injections are numbered from 1."""


@dataclass(frozen=True, slots=True)
class Withdrawal:
    """Names a contact or a fault by its value. With neither, it names a whole injection."""

    origin: int
    contact: Contact | None = None
    fault: Fault | None = None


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
    withdrawals: list[Withdrawal] = field(default_factory=list)
    downs: list[LinkDown] = field(default_factory=list)
    replaces: bool = False
    """It withdraws the contacts and the downs of the schedule and of all earlier injections."""
    is_outage: bool = False
    """Its one fault is the period of `link down --for`, which a contact plan takes into account."""

    @property
    def is_edit(self) -> bool:
        """Whether it takes something away."""
        return bool(self.withdrawals or self.downs or self.replaces or self.is_outage)

    @property
    def format_version(self) -> int:
        """The oldest version of a run's folder that can express it."""
        return 2 if self.is_edit or any(message.envelope for message in self.messages) else 1
