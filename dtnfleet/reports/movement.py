"""The part of a page that shows the map."""

from dtn_wire.words import count
from dtnfleet.reports.charts import Chart
from dtnfleet.reports.map_charts import caveats, map_chart, meetings_chart
from dtnfleet.reports.markup import Document
from dtnfleet.reports.whereabouts import Whereabouts
from dtnfleet.results.text import number
from dtnfleet.scenario.run_setup import RunSetup


def add_map(page: Document, setup: RunSetup, end: float, closing: str) -> list[Chart]:
    """Return the charts that it adds. `closing` is a further remark on them."""
    found = Whereabouts.of(setup, end)
    page.heading("Map")
    page.show(charts := [map_chart(found)])
    notes = ["Two nodes are in range when each is inside the other's circle of one radio."]
    if lacking := len(setup.config.names) - len(found.first_legs.node):
        notes.append(f"Not drawn, for want of a place: {count(lacking, 'nodes')}.")
    page.say(" ".join([*notes, *caveats(found)]) + closing)
    if len(found.meeting_places):
        charts.append(meetings_chart(found))
        page.show(charts[1:])
        page.say(
            f"A spot stands for a square of {number(found.square)} m, and its area for the times "
            "that two nodes came into range there. Faults, refreshes and injections do not count."
        )
    return charts
