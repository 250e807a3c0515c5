"""Who met whom in a run, and how often."""

from collections import Counter
from typing import NamedTuple

from contact_broker.timeline.steps import Timeline
from dtnfleet.results.result import Result
from dtnfleet.scenario.plan import Plan


class ContactGraph(NamedTuple):
    names: list[str]
    meetings: Counter[tuple[int, int]]
    """By pair of positions in `names`, the lesser first."""


def contact_graph(plan: Plan, result: Result, played: Timeline | None = None) -> ContactGraph:
    """Take the counts of the timeline that the run `played`, or else play one up to its end."""
    if played is None or played.meetings != result.summary["meetings"]:
        played = plan.timeline()
        if result.scenario.stopped_steps is not None:
            played.most_steps = result.scenario.stopped_steps
        while played.next_time <= result.summary["end"]:
            played.advance()
    return ContactGraph(plan.config.names, Counter(played.counter.by_pair))
