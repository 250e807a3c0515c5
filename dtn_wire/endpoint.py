"""The shape that the agent's and the contact broker's logic share, so one driver serves both."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Literal, NamedTuple

from dtn_wire import topics
from dtn_wire.codec import Packet, decode, encode
from dtn_wire.pieces import Pieces
from dtn_wire.protocol import Item


class Finding(NamedTuple):
    """A limit of the MQTT server that holds the fleet up."""

    limit: Literal["connections", "writing", "packet size"]
    text: str


class Peers:
    """An agent's direct links to other agents. This base has none, so all goes over MQTT."""

    address = ""
    complaint: str | None = None
    """Says which peer first could not be reached, and why."""

    def start_epoch(self, secret: str) -> None:
        """Forget the directory. Connections stay open unless the secret is another."""

    def use_directory(self, addresses: list[str]) -> None:
        """Take each agent's address, by its number."""

    def check_all(self) -> None:
        """Use no connection until it has shown that it works, since packets are being lost."""

    def send(self, topic: str, packet: Packet) -> bool:
        """Send a packet to the agent of a topic, or return False to leave it to MQTT."""
        return False


class Endpoint(ABC):
    """One end of the protocol, with no I/O. Topics here lack the fleet's prefix.

    `wall` is a monotonic clock in seconds. It drives pacing, heartbeats and time-outs, and never a
    decision of the run.
    """

    tick_seconds: float
    """How often the driver calls `tick`."""
    patience = 60.0
    """How long the driver waits for a server that has gone away."""
    shows_health = True
    """Whether the driver keeps the file of a container's health check fresh."""
    largest_payload = math.inf
    """Of those that come in pieces on a topic that users publish to."""

    def __init__(self, own_topic: str) -> None:
        self.epoch = ""
        self.subscriptions = {own_topic}
        """The driver subscribes to these before it publishes anything more."""
        self.finished = False
        self.wants_diagnosis = False
        """Set this to have the driver test the server, and call `on_finding`."""
        self.pieces = Pieces(own_topic)
        self.peers = Peers()
        self.wake_driver: Callable[[], None] = lambda: None
        """Makes the driver take the outbox, for a caller that is not the driver."""
        self._outbox: dict[str, list[Item]] = {}
        self._whole_outbox: list[tuple[str, bytes]] = []

    @abstractmethod
    def on_item(self, epoch: str, item: Item, wall: float) -> None: ...

    @abstractmethod
    def on_tick(self, wall: float) -> None: ...

    @abstractmethod
    def on_finding(self, finding: Finding | None) -> None: ...

    def on_payload(self, topic: str, payload: bytes, wall: float) -> None:
        epoch, items = decode(payload)
        for item in items:
            self.on_item(epoch, item, wall)

    def tick(self, wall: float) -> None:
        self.pieces.tick(wall)
        self.on_tick(wall)

    def while_offline(self, wall: float) -> None:
        """Stands in for `tick` while the server cannot be reached."""
        self.on_tick(wall)
        self._outbox.clear()

    def receive(self, topic: str, payload: bytes, wall: float) -> None:
        most = self.largest_payload if topic == topics.CONTROL else math.inf
        if (whole := self.pieces.receive(payload, wall, most)) is not None:
            self.on_payload(topic, whole, wall)

    def send(self, topic: str, item: Item) -> None:
        if not self.pieces.has_in_hand(item):
            self._outbox.setdefault(topic, []).append(item)

    def publish(self, topic: str, payload: bytes, *, whole: bool = False) -> None:
        """Send something that is not a packet; `whole` is for a reader that cannot join pieces."""
        if whole:
            self._whole_outbox.append((topic, payload))
        else:
            self.pieces.send(topic, payload)

    def drop_outbox(self) -> None:
        """Forget the items of an epoch that has ended."""
        self._outbox.clear()
        self.pieces.drop_items()

    def flush(self) -> bool:
        """Make one packet of the items that share a topic. Tell whether any waits for MQTT."""
        outbox, self._outbox, waits = self._outbox, {}, False
        for topic, items in outbox.items():
            if not self.peers.send(topic, (self.epoch, items)):
                self.pieces.send(topic, encode((self.epoch, items)), items)
                waits = True
        return waits

    def take_outbox(self) -> list[tuple[str, bytes]]:
        """Return what is to be published."""
        self.flush()
        whole, self._whole_outbox = self._whole_outbox, []
        return whole + self.pieces.take_outbox()
