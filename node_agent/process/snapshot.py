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
        self.step = node.custody.step
        self._node = node
        self._payloads: list[Bundle] | None = None
        self._payloads_saved = 0
        self._bytes_until_whole = 0

    def take(self) -> Snapshot:
        """Raise `UnsavableError` for a router that cannot be saved."""
        node, custody, buffer = self._node, self._node.custody, self._node.custody.buffer
        state = (
            save_router(node.router),
            (node.links, node.further_state()),
            (custody.now, custody.summary_vector, custody.acknowledged),
            (buffer.removals, list(buffer.by_destination)),
        )
        # A node that has lost its memory has a new list of payloads.
        whole = self._bytes_until_whole <= 0 or custody.payloads is not self._payloads
        changes = buffer.bundles.values() if whole else buffer.changes or ()
        payloads = custody.payloads[0 if whole else self._payloads_saved :]
        messages = b""
        if whole or changes or payloads:
            plain = [change if isinstance(change, int) else tuple(change) for change in changes]
            messages = pickle.dumps((plain, list(map(tuple, payloads))))
        if whole:
            self._bytes_until_whole = 3 * len(messages) + _SLACK
        self._bytes_until_whole -= len(messages)
        self.step, buffer.changes = custody.step, []
        self._payloads, self._payloads_saved = custody.payloads, len(custody.payloads)
        return Snapshot(node.number, self.step, pickle.dumps(state), messages, whole)


def restore(node: Node, snapshots: Sequence[Snapshot]) -> None:
    """Bring a new node to the state of the last of its snapshots. The first is a whole one."""
    custody, buffer = node.custody, node.custody.buffer
    for snapshot in snapshots:
        changes, payloads = pickle.loads(snapshot.messages)
        custody.payloads += map(Bundle._make, payloads)
        for change in changes:
            if isinstance(change, int):
                buffer.remove(change)
            elif (bundle := Bundle(*change)).serial in buffer.bundles:
                buffer.replace(bundle)
            else:
                buffer.add(bundle)
    state = pickle.loads(snapshots[-1].state)
    router, (node.links, further), knowledge, (buffer.removals, order) = state
    node.router = custody.router = load_router_state(router, node.router)
    custody.step, (custody.now, custody.summary_vector, custody.acknowledged) = (
        snapshots[-1].step,
        knowledge,
    )
    # A router is shown the destinations in this order.
    buffer.by_destination = {
        destination: buffer.by_destination[destination] for destination in order
    }
    node.resume(further)
