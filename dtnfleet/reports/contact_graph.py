"""Who met whom in a run, and how often."""

from collections import Counter
from typing import NamedTuple

from dtnfleet.results.result import Result
from dtnfleet.scenario.plan import Plan


class ContactGraph(NamedTuple):
    names: list[str]
    meetings: Counter[tuple[int, int]]
    """By pair of positions in `names`, the lesser first."""


def contact_graph(plan: Plan, result: Result) -> ContactGraph:
    """Count the meetings of the run's own timeline, with its faults and injections."""
    timeline = plan.timeline()
    if result.scenario.stopped_steps is not None:
        timeline.most_steps = result.scenario.stopped_steps
    meetings: Counter[tuple[int, int]] = Counter()
    while timeline.next_time <= result.summary["end"]:
        for step in timeline.advance():
            for cue in step.cues:
                for lane in cue.lanes:
                    if lane.starts_meeting and cue.node < lane.peer:
                        meetings[cue.node, lane.peer] += 1
    return ContactGraph(plan.rules.names, meetings)
