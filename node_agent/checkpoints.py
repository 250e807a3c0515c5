"""Decides when an agent's nodes are saved.

A checkpoint is every node's state after the same number of steps. No node waits for it: the baton
names the latest checkpoint before its step, and a node that is about to cross one is saved first.
"""

import pickle
from collections.abc import Iterable

from node_agent.node import Node
from node_agent.snapshot import take_snapshot
from node_agent.store import Snapshot, Store


class Checkpoints:
    def __init__(self, store: Store | None, nodes: Iterable[Node]) -> None:
        self._store = store
        self._saved_step = {node.number: node.custody.step for node in nodes}
        self._taken: list[Snapshot] = []
        self._committed = -1

    def keep_before(self, steps: int, node: Node) -> None:
        """Take a snapshot if the node has changed, and has not yet crossed this checkpoint."""
        step = node.custody.step
        if self._store and self._saved_step[node.number] < step < steps:
            self._saved_step[node.number] = step
            try:
                self._taken.append(Snapshot(node.number, step, take_snapshot(node)))
            except (pickle.PicklingError, AttributeError, TypeError):
                # A user's router holds what cannot be saved. Recovery will start from the start.
                self._store = None

    def commit(self, steps: int, nodes: Iterable[Node], recorded_steps: int) -> None:
        """Put a checkpoint on the disk. All steps before it have ended."""
        if steps <= self._committed:
            return
        for node in nodes:
            self.keep_before(steps, node)
        if self._store:
            self._store.save(steps, self._taken, recorded_steps)
        self._taken, self._committed = [], steps
