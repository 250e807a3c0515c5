"""All that happened to each of the latest messages."""

from collections import OrderedDict
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

from dtnfleet.results.event_log import Record, sentence

_LISTED = 60


def told(record: Record) -> Record:
    return record if "text" in record else record | {"text": sentence(record)}


@dataclass(slots=True)
class Journey:
    steps: list[Record] = field(default_factory=list)
    omitted: int = 0
    copies: int = 1
    delivered: bool = False
    last_loss: str = "dropped"

    @property
    def outcome(self) -> str:
        return "delivered" if self.delivered else "buffered" if self.copies > 0 else self.last_loss


class Journeys:
    """Forgets the oldest messages first, once it holds `capacity` events."""

    def __init__(self, capacity: int = 100_000, steps_each: int = 300) -> None:
        self.complete = True
        """Whether every event so far could be matched with its message."""
        self._journeys: OrderedDict[str, Journey] = OrderedDict()
        self._room = capacity
        self._steps_each = steps_each

    def add(self, record: Record) -> bool:
        """Note an event of a message, and return whether it is the first arrival."""
        kind = record["event"]
        if kind == "created":
            self._journeys[record["message"]] = Journey()
        if (journey := self._journeys.get(record["message"])) is None:
            self.complete = False
            return False
        arrived: bool = kind == "delivered" and not journey.delivered
        journey.delivered |= arrived
        journey.copies += kind == "copied"
        if kind in ("expired", "dropped"):
            journey.copies -= 1
            journey.last_loss = kind
        if len(journey.steps) < self._steps_each or arrived:
            journey.steps.append(record)
            self._room -= 1
        else:
            journey.omitted += 1
        while self._room < 0:
            self._room += len(self._journeys.popitem(last=False)[1].steps)
        return arrived

    def find(self, part: str) -> list[dict[str, str]]:
        """List the newest messages whose id holds this text, after the one that equals it."""
        others = (name for name in reversed(self._journeys) if part in name and part != name)
        found = [part] * (part in self._journeys) + list(islice(others, _LISTED))
        return [{"id": name, "outcome": self._journeys[name].outcome} for name in found]

    def describe(self, message: str) -> dict[str, Any] | None:
        if (journey := self._journeys.get(message)) is None:
            return None
        return {
            "id": message,
            "source": journey.steps[0]["node"],
            "destination": journey.steps[0]["destination"],
            "outcome": journey.outcome,
            "steps": [told(step) for step in journey.steps],
            "omitted": journey.omitted,
        }
