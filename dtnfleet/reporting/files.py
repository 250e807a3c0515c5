"""The names of what reports write."""

import re

PAGE = "report.html"
MESSAGE_STATS = "MessageStatsReport.txt"
BUFFERS, BUFFERS_HEADER = "buffers.csv", ("node", "occupancy_mean")
CHARTS = "charts"
COMPARISON, COMPARISON_TABLE, RUNS = "comparison.json", "comparison.csv", "by-router"

_CHART_NAMES = (
    *("latency", "latency_common", "latency_until_end", "delivery_rate", "hops"),
    *("buffer_occupancy", "latency_distribution", "estimated", "achieved", "contact_graph"),
)
_EXPORTS = [f"{CHARTS}/{name}.{form}" for name in _CHART_NAMES for form in ("png", "svg", "csv")]

OF_A_RUN = (PAGE, MESSAGE_STATS, BUFFERS, *_EXPORTS)
OF_A_COMPARISON = (COMPARISON, COMPARISON_TABLE, PAGE, RUNS, *_EXPORTS)


def short_name(router: str) -> str:
    """Name a user's router by its class, which stays the same wherever its file is moved."""
    return router.rpartition(":")[2]


def run_path(position: int, router: str, seed: int) -> str:
    """Return where a comparison keeps a run. The position tells apart classes of one name."""
    word = re.sub(r"[^\w-]", "_", short_name(router))[:50]
    return f"{RUNS}/{position + 1}-{word}/seed-{seed}"
