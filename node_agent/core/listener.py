"""Tells a router what becomes of its node's messages. Only a router that asks has a listener."""

from dtn_wire.frames import MessageSet
from dtn_wire.values import Bundle
from node_agent.core.message_set import contains
from node_agent.routers.base import EVENTS, Router, overrides


class Listener:
    def __init__(self, router: Router, unacknowledged: dict[int, Bundle]) -> None:
        """`unacknowledged` has the messages that the node has had, and not yet heard the end of."""
        self.router, self._unacknowledged = router, unacknowledged
        self._awaits_acknowledgements = overrides(router, "on_acknowledged")

    def came(self, sender: int, bundle: Bundle, now: float) -> None:
        """The sender is -1 for a message that the node has created."""
        if self._awaits_acknowledgements and bundle.destination != self.router.node:
            self._unacknowledged[bundle.serial] = bundle
        if sender < 0:
            self.router.on_created(bundle, now)
        else:
            self.router.on_received(sender, bundle, now)

    def sent(self, peer: int, copy: Bundle, now: float) -> None:
        self.router.on_sent(peer, copy, now)
        if peer == copy.destination and copy.serial in self._unacknowledged:
            self.router.on_acknowledged(peer, self._unacknowledged.pop(copy.serial), now)

    def met(self, peer: int, acknowledged: MessageSet, now: float) -> None:
        """Pass on the acknowledgements that are news, and stop waiting for expired messages."""
        for serial, bundle in sorted(self._unacknowledged.items()):
            if bundle.expires <= now:
                del self._unacknowledged[serial]
            elif contains(acknowledged, serial):
                del self._unacknowledged[serial]
                self.router.on_acknowledged(peer, bundle, now)


def listener_for(router: Router, unacknowledged: dict[int, Bundle]) -> Listener | None:
    return Listener(router, unacknowledged) if overrides(router, *EVENTS) else None
