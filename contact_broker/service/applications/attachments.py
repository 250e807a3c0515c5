"""Which program has each service of each node. A service takes one at a time."""

from collections import OrderedDict, deque
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

from contact_broker.schedule import input_limits
from contact_broker.service.applications.inboxes import Address
from contact_broker.service.replies import RefusalError, Reply
from dtn_wire.control import Send, Wait
from dtn_wire.errors import InputError

LEASE_SECONDS = 2.5
"""Our own client is heard twice a second. One that is silent for longer may be replaced."""


class Held(NamedTuple):
    """A command that will be answered later."""

    request: Send | Wait
    until: float
    """When a wait is over, on the run's clock."""
    held_at: float


@dataclass(slots=True)
class Attachment:
    address: Address
    token: str
    heard_at: float
    held: list[Held] = field(default_factory=list)
    answered: OrderedDict[str, Reply] = field(default_factory=OrderedDict)
    """The latest replies by id, for a command that is repeated."""
    rivals: dict[str, float] = field(default_factory=dict)
    """By token, when another program first asked for the service."""

    @property
    def is_receiving(self) -> bool:
        return any(held.request.command == "receive" for held in self.held)

    @property
    def next_timer(self) -> float:
        return min((held.until for held in self.held), default=inf)


class Attachments(dict[Address, Attachment]):
    def __init__(self) -> None:
        super().__init__()
        self.departed = deque[str](maxlen=input_limits.APPLICATIONS)
        """The tokens of programs that have detached. A late command must not attach one again."""

    def attach(self, address: Address, token: str, wall: float) -> Attachment:
        """A second program cannot be told from a restarted one until the first is heard again."""
        holder = self.get(address)
        if holder and holder.token == token:
            holder.heard_at = wall
            return holder
        if holder and wall - holder.heard_at < LEASE_SECONDS:
            if holder.heard_at <= holder.rivals.setdefault(token, wall):
                raise RefusalError(f"another application may still have {address}", retry=True)
            del holder.rivals[token]
            raise InputError(f"another application is already attached to {address}")
        if not holder and len(self) >= input_limits.APPLICATIONS:
            raise InputError(f"the fleet has its limit of {len(self):,} applications")
        attachment = self[address] = Attachment(address, token, wall)
        return attachment

    def excuse(self, wall: float) -> None:
        """Forget all silence so far, since it was we who could not hear."""
        for attachment in self.values():
            attachment.heard_at = wall
            attachment.rivals.clear()
