"""Each node's deliveries for each service, until an application acknowledges them.

The deliveries follow from the run's recorded events, so only the acknowledgements are stored.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from contact_broker.schedule.values import Envelope, NewMessage
from contact_broker.service.event_store import EventStore
from dtn_wire.errors import InputError

_ACKNOWLEDGED = "acknowledged/"


class Address(NamedTuple):
    node: str
    service: str

    def __str__(self) -> str:
        return f"service {self.service!r} of node {self.node!r}"


class Delivery(NamedTuple):
    message: NewMessage
    time: float


def envelope_of(message: NewMessage) -> Envelope:
    return message.envelope or Envelope()


def address_of(message: NewMessage) -> Address:
    return Address(message.destination, envelope_of(message).service)


class Inboxes:
    def __init__(self, messages: Iterable[NewMessage], store: EventStore | None) -> None:
        self.messages: dict[str, NewMessage] = {}
        """By id, those that have a payload. No others go into an inbox."""
        self.expected = Counter[Address]()
        """How many such messages have not been delivered."""
        self.named: dict[tuple[Address, str], NewMessage] = {}
        """The first message of each name for each inbox."""
        self._waiting: dict[Address, dict[str, Delivery]] = {}
        self._delivered: set[str] = set()
        self._acknowledged = set(store.facts_under(_ACKNOWLEDGED) if store else ())
        self._store = store
        self.expect(messages)

    def expect(self, messages: Iterable[NewMessage]) -> None:
        for message in messages:
            if message.payload:
                self.messages[message.id] = message
                self.expected[address_of(message)] += 1
                if name := envelope_of(message).name:
                    self.named.setdefault((address_of(message), name), message)
            else:
                # It may have taken the id of a message that was cancelled.
                self.messages.pop(message.id, None)

    def deliver(self, records: Iterable[dict[str, Any]]) -> None:
        """Take events that have been recorded. A second copy of a message is not delivered."""
        for record in records:
            name = record["message"]
            if record["event"] == "delivered" and name in self.messages:
                address = address_of(message := self.messages[name])
                if name not in self._delivered and name not in self._acknowledged:
                    self._waiting.setdefault(address, {})[name] = Delivery(message, record["time"])
                self.expected[address] -= name not in self._delivered
                self._delivered.add(name)

    def first(self, address: Address) -> Delivery | None:
        return next(iter(self._waiting.get(address, {}).values()), None)

    def holding(self, name: str) -> Address | None:
        address = address_of(self.messages[name]) if name in self.messages else None
        return address if address and name in self._waiting.get(address, ()) else None

    def size(self, address: Address) -> int:
        return len(self._waiting.get(address, ()))

    def addresses(self) -> list[Address]:
        """Return those of the inboxes that are not empty."""
        return [address for address, waiting in self._waiting.items() if waiting]

    def acknowledge(self, address: Address, name: str) -> None:
        if name not in self.messages or address_of(self.messages[name]) != address:
            raise InputError(f"there is no message {name!r} for {address}")
        if self._store:
            self._store.note(**{_ACKNOWLEDGED + name: True})
        self._acknowledged.add(name)
        self._waiting.get(address, {}).pop(name, None)
