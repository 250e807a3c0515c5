"""Who met whom in a run, and how often."""

from collections import Counter
from typing import NamedTuple, Self

from contact_broker.timeline.steps import Timeline
from dtnfleet.scenario.run_setup import RunSetup


class ContactGraph(NamedTuple):
    names: list[str]
    meetings: Counter[tuple[int, int]]
    """By pair of positions in `names`, the lesser first."""

    @classmethod
    def of(cls, setup: RunSetup, played: Timeline) -> Self:
        return cls(setup.config.names, Counter(played.counter.by_pair()))
