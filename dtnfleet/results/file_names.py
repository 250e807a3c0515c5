"""The names of what reports write."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from dtnfleet.scenario.overrides import split_router

PAGE = "report.html"
MESSAGE_STATS = "MessageStatsReport.txt"
BUFFERS, BUFFERS_HEADER = "buffers.csv", ("node", "occupancy_mean")
HOLDERS, HOLDERS_HEADER = "holders.csv", ("id", "node")
LINKS = "links.csv"
TIME_SERIES = "time_series.csv"
OPTIONAL_REPORTS = {name: f"{name}Report.txt" for name in ("ContactTimes", "DeliveredMessages")}
CHARTS = "charts"
COMPARISON, COMPARISON_TABLE, RUNS = "comparison.json", "comparison.csv", "by-router"
SWEEP_TABLE, SCENARIO = "results.csv", "scenario"
"""A sweep's table, and its column for the scenario's file if there are several."""
UNTIL_END, UNTIL_END_COLUMN = "latency_until_end.csv", "latency_until_end_mean"
"""A further measure of a sweep's runs. Programs rely on the columns of its table as they are."""
MEANS, TESTS, LATEX_TABLE, FIGURES = "means.csv", "tests.csv", "table.tex", "figures"

_CHART_NAMES = (
    *("latency", "latency_common", "latency_until_end", "delivery_rate", "hops"),
    *("buffer_occupancy", "latency_distribution", "estimated", "achieved", "contact_graph"),
    *("map", "meeting_places", "transmissions_per_message", "overhead_ratio"),
    *("latency_against_transmissions", "deliveries_over_time", "copies_over_time"),
    *("buffer_messages_over_time", "buffer_bytes_over_time"),
)


def forms_of(stem: str) -> list[str]:
    """Return the files that a chart is exported as."""
    return [f"{stem}.{form}" for form in ("png", "svg", "csv")]


OF_A_REPORT = (PAGE, *(name for chart in _CHART_NAMES for name in forms_of(f"{CHARTS}/{chart}")))


_VERSION = rb"\W*format_version\W+[0-9]"
_OPENINGS = {
    "summary.json": _VERSION + rb'.*"latency_median"',
    "scenario.toml": _VERSION,
    "messages.csv": rb"id,source,destination,created,outcome,",
    LINKS: rb"sender,receiver,up,busy,",
    "latencies.csv": rb"node,destination,estimated,achieved,optimal",
    COMPARISON: _VERSION + rb'.*"seeds"',
    PAGE: rb"<!doctype html>.*\xc2\xb7 dtnfleet</title>",
}


def opens_as_ours(path: Path) -> bool:
    """Tell from its start whether a file is what dtnfleet writes under that name."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return re.match(_OPENINGS[path.name], file.read(8000), re.DOTALL) is not None
    return False


def exported_charts(folder: Path) -> Iterator[str]:
    """Yield the files of each chart that is there in all its forms, as only an export leaves it."""
    for names in (forms_of(f"{CHARTS}/{chart}") for chart in _CHART_NAMES):
        if all((folder / name).is_file() for name in names):
            yield from names


def short_name(router: str) -> str:
    """Name a user's router by its class, which stays the same wherever its file is moved."""
    name = split_router(router)[0]
    return name.rpartition(":")[2] + router[len(name) :]


def short_names(routers: Iterable[str]) -> dict[str, str]:
    """Return each router's short name, or its whole one where two would be the same."""
    return shortened(routers, short_name)


def shortened(names: Iterable[str], shorten: Callable[[str], str]) -> dict[str, str]:
    short = {name: shorten(name) for name in names}
    uses = Counter(short.values())
    return {name: it if uses[it] == 1 else name for name, it in short.items()}


def run_path(position: int, router: str, seed: int) -> str:
    """Return where a comparison keeps a run. The position tells apart classes of one name."""
    word = re.sub(r"[^\w-]", "_", short_name(router))[:50]
    return f"{RUNS}/{position + 1}-{word}/seed-{seed}"
