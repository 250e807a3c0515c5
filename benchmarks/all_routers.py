"""Sets every router's latency beside its transmissions, on real traces and in the example town.

python benchmarks/all_routers.py [--routers A,B] TRACE...

A trace gets 1,000 messages between random pairs over its first half, with no limits. The town is
run as it stands, with five seeds. An undelivered message counts until it expires or the run ends.
"""

import argparse
import math
import statistics
from pathlib import Path

import dtnfleet
from node_agent.routers import ROUTERS

TOWN = Path(__file__).parents[1] / "examples/town.toml"
TOWN_SEEDS = range(1, 6)
OPTIONS = {"delegation": {"raise_at_holders": True}}


def figures(scenario):
    """Return the mean latency and the transmissions per message."""
    result = dtnfleet.simulate(scenario)
    end, ttl = result.summary["end"], scenario.ttl or math.inf
    latency = statistics.fmean(
        min(end - m.created, ttl) if m.latency is None else m.latency for m in result.messages
    )
    return latency, result.summary["transmissions"] / len(result.messages)


def cells(router, traces):
    keys = {"router": router, "router_options": OPTIONS.get(router, {})}
    for trace in traces:
        seconds, sent = figures(dtnfleet.load_scenario(contacts=trace, **keys))
        yield f"{seconds / 3600:.1f} | {sent:.1f}"
    runs = [figures(dtnfleet.load_scenario(TOWN, seed=n, **keys)) for n in TOWN_SEEDS]
    seconds, sent = map(statistics.fmean, zip(*runs, strict=True))
    yield f"{seconds / 60:.1f} | {sent:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("traces", nargs="*", type=Path)
    parser.add_argument("--routers", default=",".join(ROUTERS))
    options = parser.parse_args()
    columns = [f"{trace.name}, h | sent" for trace in options.traces]
    print("| Router |", " | ".join([*columns, "Town, min | sent"]), "|")
    for router in options.routers.split(","):
        print(f"| `{router}` |", " | ".join(cells(router, options.traces)), "|", flush=True)


main()
