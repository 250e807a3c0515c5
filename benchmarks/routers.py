"""Sets minlat-t against other routers, on real traces and on models.

python benchmarks/routers.py [--parts A,B] TRACE...

The measure is mean latency, with an undelivered message counted until the run's end. On a trace,
each of ten seeds has 4,000 messages between random pairs over its first 60%, or 400 where they are
copied. With no limits messages do not affect each other, so all seeds share one run.
"""

import argparse
import math
import statistics
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import dtnfleet
from contact_broker.schedule.formats import read_schedule
from contact_broker.schedule.models.traffic import generate_traffic
from contact_broker.schedule.values import node_order, span
from dtnfleet.engines.simulator import Simulator
from dtnfleet.reports.statistics import mean_interval
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder
from dtnfleet.results.run_folder import write_csv
from dtnfleet.scenario.run_setup import set_up

SEEDS, MESSAGES = 10, 4000


def until_the_end(message, end):
    return (end if message.delivered is None else message.delivered) - message.created


@cache
def on_trace(path, router, meetings="instant", copies=None, scale=1, seeds=SEEDS):
    """Return each seed's mean latency and its transmissions."""
    contacts = read_schedule(path).contacts
    names, (first, last) = node_order(n for c in contacts for n in (c.a, c.b)), span(contacts)
    count = MESSAGES // 10 if copies else MESSAGES
    window = (first, first + 0.6 * (last - first))
    rows = [
        (f"{seed}/{m.id}", m.time * scale, m.source, m.destination)
        for seed in range(seeds)
        for m in generate_traffic(names, names, count, window, seed, evenly=False)
    ]
    with tempfile.TemporaryDirectory() as folder:
        files = {"contacts": Path(folder, "c.csv"), "messages": Path(folder, "m.csv")}
        scaled = [(c.a, c.b, c.start * scale, c.end * scale) for c in contacts]
        write_csv(files["contacts"], ("a", "b", "start", "end"), scaled)
        write_csv(files["messages"], ("id", "time", "source", "destination"), rows)
        options = {"copies": copies} if copies else {}
        scenario = dtnfleet.load_scenario(
            **files, router=router, router_options=options, meetings=meetings
        )
        recorder = Recorder(set_up(scenario))
    sent = Counter()
    if not copies and router != "epidemic":
        recorder.listeners[
            lambda log: sent.update(r["message"][0] for r in log if r["event"] == "forwarded")
        ] = Level.TRANSFERS
    Simulator(recorder).run()
    latencies = [0.0] * seeds
    for message in recorder.metrics.messages():
        latencies[int(message.id[0])] += until_the_end(message, last * scale) / count
    return latencies, [sent[str(seed)] for seed in range(seeds)]


def ratios(ours, theirs):
    return [a / b for a, b in zip(ours, theirs, strict=False)]


def shown(values):
    mean, low, high, _ = mean_interval(values)
    return f"{mean:.3f}" if low is None else f"{mean:.3f} ± {(high - low) / 2:.3f}"


def table(title, columns, rows):
    print(f"\n| {title} | {' | '.join(columns)} |\n|{' --- |' * (1 + len(columns))}")
    for name, cells in rows:
        print(f"| {name} | {' | '.join(map(shown, cells))} |", flush=True)


def against(traces, title, rows):
    """Each row is a name, ours and theirs as `on_trace` takes them, and which of its figures."""

    def cells(ours, theirs, figure):
        each = [ratios(on_trace(t, **ours)[figure], on_trace(t, **theirs)[figure]) for t in traces]
        return [*each, [statistics.geometric_mean(seed) for seed in zip(*each, strict=True)]]

    columns = [*(trace.name for trace in traces), "Geometric mean"]
    table(title, columns, ((name, cells(*row)) for name, *row in rows))


def single(traces, meetings="instant"):
    ours, prophet = ({"router": r, "meetings": meetings} for r in ("minlat-t", "prophet"))
    rows = [("`minlat-t`", ours, prophet, 0), ("its transmissions", ours, prophet, 1)]
    against(traces, f"÷ `prophet`, {meetings} meetings", rows)


def interval(traces):
    single(traces, "interval")


def others(traces):
    rows = [
        (f"`{router}`", {"router": router, "seeds": 1}, {"router": "prophet", "seeds": 1}, 0)
        for router in ("minlat-e", "minlat", "epidemic")
    ]
    against(traces, "÷ `prophet`, one seed", rows)


def copies(traces):
    ours, theirs = ({"router": router, "copies": 4} for router in ("minlat-t", "spray-and-wait"))
    against(traces, "÷ `spray-and-wait`, 4 copies", [("`minlat-t`", ours, theirs, 0)])


def scales(traces):
    rows = [
        (
            f"times × {s}",
            *({"router": r, "scale": s, "seeds": 1} for r in ("minlat-t", "epidemic")),
            0,
        )
        for s in (0.1, 1, 10)
    ]
    against(traces, "`minlat-t` ÷ `epidemic`, one seed", rows)


def on_model(router, seed, model, window):
    """Return the mean latency on a random graph whose links meet every 1,000 s on average."""
    scenario = dtnfleet.load_scenario(
        graph={"nodes": 20, "m0": 3, "m": 3, "mean_rate": 0.001},
        model=model,
        traffic={"count": 1000, "start": window[0], "end": window[1]},
        until=window[1] + 10_000,
        router=router,
        seed=seed,
    )
    result = dtnfleet.simulate(scenario)
    return math.fsum(until_the_end(m, scenario.until) for m in result.messages) / 1000


def models(_traces):
    switch = {"kind": "switch", "at": 40_000}
    cases = {
        "exponential, first 10 gaps": ({"kind": "exponential"}, (0, 10_000)),
        "exponential, gaps 50 to 70": ({"kind": "exponential"}, (50_000, 70_000)),
        "10 to 30 gaps after a switch": (switch, (50_000, 70_000)),
        "day and night": ({"kind": "day-night", "period": 20_000}, (20_000, 60_000)),
        "heavy-tailed": ({"kind": "heavy-tailed"}, (20_000, 60_000)),
    }

    def cells(model, window):
        ours, theirs = (
            [on_model(router, seed, model, window) for seed in range(SEEDS)]
            for router in ("minlat-t", "minlat-e")
        )
        return [ratios(ours, theirs)]

    table("Model", ["`minlat-t` ÷ `minlat-e`"], ((n, cells(*case)) for n, case in cases.items()))


def main():
    parts = {part.__name__: part for part in (single, interval, others, copies, scales, models)}
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("traces", nargs="*", type=Path)
    parser.add_argument("--parts", default=",".join(parts), help="default: %(default)s")
    options = parser.parse_args()
    for name in options.parts.split(","):
        parts[name](options.traces)


if __name__ == "__main__":
    main()
