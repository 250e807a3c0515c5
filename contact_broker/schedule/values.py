"""Contacts, messages and rates as users give them, with nodes still known by name."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from operator import attrgetter
from typing import NamedTuple

Pair = tuple[str, str]
"""Two nodes, the lesser name first; see `pair_of`."""

Rates = dict[Pair, float]
"""Meetings per second."""


NOT_GIVEN = -1.0
"""Of a delay or a loss. None would not do, since contacts are sorted."""


class Quality(NamedTuple):
    """What a file says of a contact for timed links."""

    rate: float = math.inf
    """Bytes per second; infinite if it gives none."""
    delay: float = NOT_GIVEN
    loss: float = NOT_GIVEN
    """The chance that one transfer is lost."""


PLAIN = Quality()


class Contact(NamedTuple):
    """A link usable from `start` until just before `end`, or at `start` if the two are equal."""

    start: float
    end: float
    """Infinite for a link that never closes."""
    a: str
    b: str
    one_way: bool = False
    """Messages go from `a` to `b` only."""
    capacity: float = math.inf
    """Bytes that the contact can carry in each direction that it has."""
    quality: Quality = PLAIN

    @property
    def has_own_capacity(self) -> bool:
        """Whether its capacity is less than its rate alone would make it."""
        rate = self.quality.rate
        if rate in (0, math.inf) or self.capacity == math.inf:
            return rate == math.inf != self.capacity
        # A capacity is worked out from times that are rounded to the microsecond.
        return (self.capacity + 1e-6) / rate < self.end - self.start - 2e-6


class LinkDown(NamedTuple):
    """Ends the contacts that a pair has at a time. Their later contacts still take place."""

    time: float
    a: str
    b: str


DEFAULT_SERVICE = "inbox"


class Envelope(NamedTuple):
    """What applications need to know of a message. Nodes never see it."""

    service: str = DEFAULT_SERVICE
    """The one at the destination that the message is for."""
    source_service: str = DEFAULT_SERVICE
    digest: str | None = None
    """The SHA-256 of a payload that is kept apart. None where the message carries its text."""
    length: int = 0
    """The bytes of a payload that is kept apart."""
    name: str | None = None
    """What the sender calls the payload, such as the name of a file."""


class NewMessage(NamedTuple):
    """A message that appears at its source."""

    id: str
    time: float
    source: str
    destination: str
    size: int | None = None
    ttl: float | None = None
    payload: str | None = None
    line: int | None = None
    """Where its file has it, for error messages."""
    priority: int = 0
    envelope: Envelope | None = None


@dataclass(slots=True)
class Schedule:
    """What one file holds."""

    origin: str
    """The file's name as the user gave it."""
    format: str
    contacts: list[Contact] = field(default_factory=list)
    messages: list[NewMessage] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    """What was skipped, merged or is not modelled, each with its count; and each `InputWarning`."""
    contact_lines: list[int] = field(default_factory=list, compare=False)
    """Where the file has each contact, for error messages."""
    downs: dict[LinkDown, int] = field(default_factory=dict)
    """In an injection, the `down` rows that follow no `up`, each with its line."""
    loops: bool = False
    """The file asks to be repeated; `contacts` has as many rounds as were wanted."""
    open_until: float = field(default=-math.inf, compare=False)
    """The time of the file's last line, which a link that never closes outlasts."""
    idle_nodes: set[str] = field(default_factory=set)
    """Nodes that a cut did not exclude, but left with no contact."""
    messages_cut: int = 0
    members: set[str] = field(default_factory=set)
    """Nodes that the file declares, with or without a contact."""
    is_guessed: bool = field(default=False, compare=False)
    """Whether its first reading gave way to another, which naming its format might not repeat."""
    has_dates: bool = field(default=False, compare=False)
    sources: list[str] = field(default_factory=list, compare=False)
    """The files that it was made from, where `origin` is a scenario."""

    def nodes(self) -> set[str]:
        """Return the nodes that the contacts name, and the members."""
        return self.members.union(*(map(attrgetter(end), self.contacts) for end in "ab"))

    def span(self) -> tuple[float, float] | None:
        """Return the first and last time at which the file shows a link to be up."""
        times = span(self.contacts)
        if times and self.open_until > times[1] and any(c.end == math.inf for c in self.contacts):
            return times[0], self.open_until
        return times

    @property
    def has_traffic(self) -> bool:
        """Whether the file lists messages, even if a cut has left none of them."""
        return bool(self.messages or self.messages_cut)


def pair_of(a: str, b: str) -> Pair:
    return (a, b) if a < b else (b, a)


def span(contacts: Collection[Contact]) -> tuple[float, float] | None:
    """Return the first and last time that the contacts name; a link that never closes has one."""
    times = list(map(attrgetter("start"), contacts))
    times += filter(math.isfinite, map(attrgetter("end"), contacts))
    return (min(times), max(times)) if times else None


def node_order(names: Iterable[str]) -> list[str]:
    """Sort names as people do (n2 before n10). This order breaks every tie in a run."""

    def key(name: str) -> tuple[list[tuple[int, str]], str]:
        parts = re.split(r"([0-9]+)", name)
        parts[1::2] = [digits.lstrip("0") for digits in parts[1::2]]
        return [(len(part) * (at % 2), part) for at, part in enumerate(parts)], name

    return sorted(set(names), key=key)
