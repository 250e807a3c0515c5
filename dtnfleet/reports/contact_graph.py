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
            for step_input in step.inputs:
                for link_up in step_input.link_ups:
                    if link_up.starts_meeting and step_input.node < link_up.peer:
                        meetings[step_input.node, link_up.peer] += 1
    return ContactGraph(plan.config.names, meetings)
