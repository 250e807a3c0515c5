"""The shape that the agent's and the contact broker's logic share, so one driver serves both."""

from abc import ABC, abstractmethod

from dtn_wire.codec import Packet, decode, encode
from dtn_wire.protocol import Item


class Party(ABC):
    """One end of the protocol, with no I/O. Topics here lack the fleet's prefix.

    `wall` is a monotonic clock in seconds. It drives pacing, polls and time-outs, and never a
    decision of the run.
    """

    tick_seconds: float
    """How often the driver calls `tick`."""
    patience = 60.0
    """How long the driver waits for a server that has gone away."""

    def __init__(self) -> None:
        self.epoch = ""
        self.subscriptions: set[str] = set()
        """The driver subscribes to these before it publishes anything more."""
        self.finished = False
        self._outbox: dict[str, list[Item]] = {}
        self._plain_outbox: list[tuple[str, bytes]] = []

    @abstractmethod
    def on_item(self, epoch: str, item: Item, wall: float) -> None: ...

    @abstractmethod
    def tick(self, wall: float) -> None: ...

    def while_offline(self, wall: float) -> None:
        """Stands in for `tick` while the server cannot be reached."""
        self.tick(wall)
        self.drop_outbox()

    def receive(self, topic: str, payload: bytes, wall: float) -> None:
        packet = decode(payload)
        for item in packet.items:
            self.on_item(packet.epoch, item, wall)

    def send(self, topic: str, item: Item) -> None:
        self._outbox.setdefault(topic, []).append(item)

    def publish(self, topic: str, payload: bytes) -> None:
        """Send something that is not a packet."""
        self._plain_outbox.append((topic, payload))

    def drop_outbox(self) -> None:
        self._outbox.clear()

    def take_outbox(self) -> list[tuple[str, bytes]]:
        """Return what is to be published: one packet for all the items that share a topic."""
        outbox, self._outbox = self._outbox, {}
        plain, self._plain_outbox = self._plain_outbox, []
        return plain + [
            (topic, encode(Packet(self.epoch, items))) for topic, items in outbox.items()
        ]
