"""A node's state between two steps, as bytes.

Messages are written as changes since the snapshot before, so that each is written about once. Only
the code that wrote a snapshot ever reads it, and so nothing here is a stored format.
"""

import pickle
from collections.abc import Sequence

from dtn_wire.values import Bundle
from node_agent.core.node import Node
from node_agent.process.router_state import load_router_state, save_router
from node_agent.process.store import Snapshot

_SLACK = 1_000_000
"""Bytes of changes that are not worth starting afresh for."""


class Snapshots:
    """Takes one node's snapshots, one after another."""

    def __init__(self, node: Node) -> None:
        self.step = node.store.step
        self._node = node
        self._payloads: list[Bundle] | None = None
        self._payloads_saved = 0
        self._bytes_until_whole = 0

    def take(self) -> Snapshot:
        """Raise `UnsavableError` for a router that cannot be saved."""
        node, store, buffer = self._node, self._node.store, self._node.store.buffer
        state = (
            save_router(node.router),
            (node.links, node.further_state()),
            (store.now, store.summary_vector, store.acknowledged),
            (buffer.room_changes, list(buffer.by_destination), buffer.times_sent),
            (store.unacknowledged, store.own.random and store.own.random.getstate()),
        )
        # A node that has lost its memory has a new list of payloads.
        whole = self._bytes_until_whole <= 0 or store.payloads is not self._payloads
        changes = buffer.bundles.values() if whole else buffer.changes or ()
        payloads = store.payloads[0 if whole else self._payloads_saved :]
        messages = b""
        if whole or changes or payloads:
            messages = pickle.dumps((list(changes), payloads))
        if whole:
            self._bytes_until_whole = 3 * len(messages) + _SLACK
        self._bytes_until_whole -= len(messages)
        self.step, buffer.changes = store.step, []
        self._payloads, self._payloads_saved = store.payloads, len(store.payloads)
        return Snapshot(node.number, self.step, pickle.dumps(state), messages, whole)


def restore(node: Node, snapshots: Sequence[Snapshot]) -> None:
    """Bring a new node to the state of the last of its snapshots. The first is a whole one."""
    store, buffer = node.store, node.store.buffer
    for snapshot in snapshots:
        changes, payloads = pickle.loads(snapshot.messages)
        store.payloads += payloads
        for change in changes:
            if isinstance(change, int):
                buffer.remove(change)
            elif change.serial in buffer.bundles:
                buffer.replace(change)
            else:
                buffer.add(change)
    state = pickle.loads(snapshots[-1].state)
    router, (links, further), knowledge, of_buffer, (store.unacknowledged, drawn) = state
    buffer.room_changes, order, buffer.times_sent = of_buffer
    if drawn:
        store.own.generator().setstate(drawn)
    node.links.update(links)
    store.step = snapshots[-1].step
    store.now, store.summary_vector, store.acknowledged = knowledge
    # A router is shown the destinations in this order.
    buffer.by_destination = {
        destination: buffer.by_destination[destination] for destination in order
    }
    node.resume(load_router_state(router, node.router), further)
