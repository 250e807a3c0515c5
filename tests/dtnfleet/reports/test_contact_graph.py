import math
from collections import Counter

import pytest

from contact_broker.schedule.injection import Injection
from contact_broker.schedule.values import Contact
from dtnfleet.engines.simulator import Simulator
from dtnfleet.reports.charts import inline_svg
from dtnfleet.reports.contact_graph import ContactGraph
from dtnfleet.reports.graph_chart import MOST_NODES, graph_chart
from dtnfleet.results.recorder import Recorder
from dtnfleet.scenario.journal import journal_line
from dtnfleet.undelivered.stored import set_up_again
from support.scenarios import random_faults, setup_of, simulate_setup, tangle


def contact_graph(setup, result, played=None):
    return ContactGraph.of(*set_up_again(result, setup, played))


@pytest.mark.parametrize(
    "scenario",
    [
        tangle(1),
        tangle(2) | {"meetings": "instant"},
        tangle(3) | {"until": 11},
        tangle(4) | {"stopped_at": 7},
        tangle(4) | {"stopped_at": 7, "stopped_steps": 12},
        *(tangle(seed) | {"faults": random_faults(seed)} for seed in range(3)),
        {"graph": {"nodes": 8}, "until": 90_000, "traffic": {"count": 3}},
    ],
)
def test_meetings_are_those_that_the_nodes_had(scenario):
    setup = setup_of(router="direct", **scenario)
    result, log = simulate_setup(setup)
    names, meetings = contact_graph(setup, result)
    told = Counter((r["node"], r["peer"]) for r in log if r["event"] == "met")
    assert meetings.total() == result.summary["meetings"] > 0
    assert all(told[names[a], names[b]] == times for (a, b), times in meetings.items())


@pytest.mark.parametrize("nodes", [1, 2, 3, 41, MOST_NODES, MOST_NODES + 1, 10_000])
def test_chart_of_any_size_is_small_and_in_its_frame(nodes):
    meetings = Counter({(node // 2, node): node % 9 + 1 for node in range(1, nodes)})
    chart = graph_chart(ContactGraph([f"n{node}" for node in range(nodes)], meetings))
    figure = chart.figure()
    figure.draw_without_rendering()
    axes = figure.axes[0]
    corners = [image.get_window_extent().corners() for image in axes.images]
    points = corners[0] if corners else axes.transData.transform(axes.lines[-1].get_xydata())
    assert len(points)
    assert all(0 < x < figure.bbox.width and 0 < y < figure.bbox.height for x, y in points)
    assert math.fsum(row[2] for row in chart.rows) == meetings.total()
    assert len(inline_svg(chart)) < 300_000


def test_injected_meetings_count(tmp_path):
    late = [
        Contact(5.0, 20.0, "a", "b"),
        Contact(30.0, 31.0, "b", "a"),
        Contact(40.0, 40.0, "b", "c"),
    ]
    journal = tmp_path / "injections.jsonl"
    journal.write_text(journal_line(Injection(at=2.0, contacts=late, messages=[])))
    setup = setup_of(router="direct", contacts=[("a", "b", 0, 10)], nodes=["c"], injections=journal)
    assert contact_graph(setup, simulate_setup(setup)[0]).meetings == {(0, 1): 2, (1, 2): 1}


def test_counts_come_from_the_run_unless_its_timeline_went_further(monkeypatch):
    setup = setup_of(router="direct", **tangle(1))
    whole = Simulator(Recorder(setup))
    whole.run()
    early = simulate_setup(setup_of(router="direct", **tangle(1), stopped_at=7))[0]
    assert contact_graph(setup, early, whole.timeline) == contact_graph(setup, early)
    result = whole.recorder.result(partial=False)
    replayed = contact_graph(setup, result)
    monkeypatch.setattr(type(setup), "timeline", lambda _: pytest.fail("it was played again"))
    assert contact_graph(setup, result, whole.timeline) == replayed
