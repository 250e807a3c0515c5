"""Saves an agent's nodes at checkpoints, and brings them back to one.

A checkpoint is every node's state after the same number of steps. No node waits for it: each step
token names the latest checkpoint, and a node that is about to cross one is saved first.
"""

from collections.abc import Mapping
from itertools import groupby

from node_agent.core.node import Node
from node_agent.process.router_state import UnsavableError
from node_agent.process.snapshot import Snapshots, restore
from node_agent.process.store import NoCheckpointError, Snapshot, Store, StoreKey


class Checkpoints:
    def __init__(
        self, store: Store | None, key: StoreKey, nodes: Mapping[int, Node], steps: int
    ) -> None:
        """Bring new nodes to the checkpoint after so many steps, or raise `NoCheckpointError`."""
        self.unsavable: str | None = None
        """Why nothing is saved, so that a recovery will start from the start."""
        self._store = store
        self._nodes = nodes
        if steps:
            self._restore(key, steps)
        self._snapshots = {number: Snapshots(node) for number, node in nodes.items()}
        self._taken: list[Snapshot] = []
        self._committed = -1
        if store:
            store.start_file(key)
            if steps:
                for number, node in nodes.items():
                    if node.store.step >= 0:
                        self._take(number)
                self.commit(steps, steps)
            store.remove_earlier_files()

    def keep_before(self, steps: int, node: Node) -> None:
        """Take a snapshot if the node has changed, and has not yet crossed this checkpoint."""
        if self._store and self._snapshots[node.number].step < node.store.step < steps:
            self._take(node.number)

    def commit(self, steps: int, recorded_steps: int) -> None:
        """Put a checkpoint on the disk. All steps before it have ended."""
        if steps <= self._committed:
            return
        for node in self._nodes.values():
            self.keep_before(steps, node)
        if self._store:
            self._store.save(steps, self._taken, recorded_steps)
        self._taken, self._committed = [], steps

    def _restore(self, key: StoreKey, steps: int) -> None:
        if not self._store:
            raise NoCheckpointError
        for number, snapshots in groupby(self._store.read(key, steps), lambda it: it.node):
            try:
                restore(self._nodes[number], list(snapshots))
            except Exception as error:
                # A user's router may pickle and yet not unpickle.
                raise NoCheckpointError(f"cannot restore its router: {error!r}") from None

    def _take(self, number: int) -> None:
        try:
            self._taken.append(self._snapshots[number].take())
        except UnsavableError as error:
            self._store, self.unsavable = None, str(error)
            for node in self._nodes.values():
                node.store.buffer.changes = None
