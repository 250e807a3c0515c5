"""An agent's log of its own nodes' events, each told once whatever crashes.

Events are told just before they are reported for a checkpoint, so some agent has told all that the
recorder has. A recovery may still go back before that checkpoint and make them again. The position
that was reached is therefore kept in the store, for this process and for its successor.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from dtn_wire.protocol import Assignment, RunPosition
from dtn_wire.values import Bundle, Event
from node_agent.process.store import Store

_SLACK = 1000


class Batch(NamedTuple):
    events: list[Event]
    level: str
    names: list[str]
    creations: dict[int, Event]
    """By serial, for the messages that the events are about."""


Listener = Callable[[Batch], None]


class NodeLog:
    def __init__(self, listener: Listener, assignment: Assignment, store: Store) -> None:
        self._listener, self._assignment, self._store = listener, assignment, store
        self.told = store.read_told(assignment.run, assignment.agent)
        self._creations: dict[int, Event] = {}
        self._prune_at = _SLACK

    def note(self, bundles: Iterable[Bundle]) -> None:
        """An event names its message only by number, so take note of each that comes by."""
        for b in bundles:
            if b.serial not in self._creations:
                creation = Event(b.created, -1, 0, "created", b.source, b.destination, note=b.id)
                self._creations[b.serial] = creation

    def tell(self, events: list[Event], position: RunPosition, in_use: Iterable[int]) -> None:
        """Take those from `told` on, and the serials that later events may still name."""
        assignment, creations = self._assignment, self._creations
        if events:
            self._listener(Batch(events, assignment.log, assignment.config.names, creations))
            self._store.write_told(position)
            self.told = position
        if len(creations) > self._prune_at:
            self._creations = {serial: creations[serial] for serial in in_use if serial >= 0}
            self._prune_at = 2 * len(self._creations) + _SLACK
