"""The names of what reports write."""

import re
from contextlib import suppress
from pathlib import Path

PAGE = "report.html"
MESSAGE_STATS = "MessageStatsReport.txt"
BUFFERS, BUFFERS_HEADER = "buffers.csv", ("node", "occupancy_mean")
CHARTS = "charts"
COMPARISON, COMPARISON_TABLE, RUNS = "comparison.json", "comparison.csv", "by-router"

_CHART_NAMES = (
    *("latency", "latency_common", "latency_until_end", "delivery_rate", "hops"),
    *("buffer_occupancy", "latency_distribution", "estimated", "achieved", "contact_graph"),
)


def forms_of(stem: str) -> list[str]:
    """Return the files that a chart is exported as."""
    return [f"{stem}.{form}" for form in ("png", "svg", "csv")]


OF_A_REPORT = (PAGE, *(name for chart in _CHART_NAMES for name in forms_of(f"{CHARTS}/{chart}")))


def has_version(path: Path) -> bool:
    """Tell whether a file opens as every JSON and TOML file of ours does."""
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        return re.match(rb"\W*format_version\W+[0-9]", file.read(100)) is not None
    return False


def short_name(router: str) -> str:
    """Name a user's router by its class, which stays the same wherever its file is moved."""
    return router.rpartition(":")[2]


def run_path(position: int, router: str, seed: int) -> str:
    """Return where a comparison keeps a run. The position tells apart classes of one name."""
    word = re.sub(r"[^\w-]", "_", short_name(router))[:50]
    return f"{RUNS}/{position + 1}-{word}/seed-{seed}"
