"""The commands that compare routers and that make reports."""

import textwrap
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from dtn_wire.errors import InputError
from dtnfleet.cli.display import show_json, show_table
from dtnfleet.cli.options import Given, Json, Out, Overwrite, flag, takes_scenario, with_flag
from dtnfleet.results.terminal import say, tell
from dtnfleet.results.text import plain

if TYPE_CHECKING:
    from dtnfleet.reports.study import Study
    from dtnfleet.scenario.keys import Scenario

DEFAULT_ROUTERS = "minlat,minlat-e,prophet,prophet-paper,maxprop,epidemic"
_ROUTERS = Annotated[
    list[str] | None,
    flag(
        "Compare these routers, as in direct,spray-and-wait+copies=8 "
        f"(default {DEFAULT_ROUTERS.replace(',', ', ')}).",
        "Run",
        "--routers",
        "--router",
        metavar="A,B,C",
    ),
]
_TABLES = (
    {
        "latency": "latency of delivered, s",
        "latency_common": "of delivered by all, s",
        "latency_until_end": "of all, until the end, s",
    },
    {"delivery_rate": "delivery rate", "hops": "hops", "buffer_occupancy": "messages per buffer"},
    {"transmissions_per_message": "transmissions per message", "overhead_ratio": "overhead ratio"},
)


@with_flag("router", _ROUTERS)
@takes_scenario
def compare(
    given: Given,
    seeds: Annotated[
        int, flag("Run N seeds, starting at --seed (default 1).", "Run", metavar="N", min=1)
    ] = 1,
    workers: Annotated[
        int | None, flag("Use N processes (default: one per core).", "Run", metavar="N", min=1)
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    charts: Annotated[
        bool, flag("Export charts as PNG, SVG and CSV (default).", "Output", "--charts/--no-charts")
    ] = True,
    as_json: Json = False,
) -> None:
    """Compare routers on the same contacts and traffic."""
    from dtnfleet.cli.outputs import announce_traffic
    from dtnfleet.experiments import comparison

    planned = comparison.Comparison(_scenarios(given), seeds)
    with ExitStack() as held:
        folder = held.enter_context(planned.take(out, charts, overwrite=overwrite)) if out else None
        tell(planned.notices)
        announce_traffic(planned.first_setup, say)
        study = planned.run(out, workers)
        # The files come first, since a reader such as `head` may end us by leaving early.
        try:
            page = planned.write(study, folder, charts=charts) if folder else None
        finally:
            if as_json:
                show_json(comparison.as_json(study))
            else:
                _show(study)
        if page:
            say(f"the report is {page}")


def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="Read the results of this run, comparison or sweep.")
    ],
    charts: Annotated[
        bool, Option("--charts", help="Also export a run's or comparison's charts.")
    ] = False,
) -> None:
    """Make report.html from stored results. For a sweep, also write figures and tables."""
    from dtnfleet.reports.stored import write_report

    print(plain(str(write_report(folder, charts=charts))))


def _scenarios(given: Given) -> "dict[str, Scenario]":
    """Load the scenario for each router. An option goes to those routers that have it."""
    from dtnfleet.scenario.overrides import options_to_skip

    named = given.overrides.get("router", DEFAULT_ROUTERS)
    listed = ",".join(map(str, named if isinstance(named, list | tuple) else [named]))
    routers = list(dict.fromkeys(filter(None, map(str.strip, listed.split(",")))))
    if not routers:
        raise InputError("--routers names no router")
    scenarios = {}
    for router, skipped in options_to_skip(given.overrides, routers).items():
        own = {key: value for key, value in given.overrides.items() if key not in skipped}
        scenarios[router] = Given(given.file, own).load(router=router)
    return scenarios


def _show(study: "Study") -> None:
    from dtnfleet.reports import conclusion, wording

    estimates, distinct = study.estimates, study.distinct_metrics()
    if study.routers[1:]:
        for title, finding in conclusion.sentences(study):
            print(plain(f"{title}: {finding}"))
        print(textwrap.fill(conclusion.about_tests(study), 80), end="\n\n")

    def cell(router: str, metric: str) -> str:
        interval = estimates[router][metric]
        mean, bounds = wording.value(metric, interval.mean), wording.bounds(metric, interval)
        return f"{mean} ({bounds})" if bounds else mean

    for table in _TABLES:
        columns = {metric: title for metric, title in table.items() if metric in distinct}
        rows = [(router, *(cell(router, metric) for metric in columns)) for router in estimates]
        show_table(("router", *columns.values()), rows)
        print()
    print(textwrap.fill(wording.about_intervals(study), 80))
