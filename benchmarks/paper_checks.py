"""Checks the runs behind those of the paper's claims that fail, by other means than the simulator.

python benchmarks/paper_checks.py contacts.Exp3.dat
"""

import math
import sys
from itertools import takewhile
from pathlib import Path
from statistics import fmean

from dtnfleet import simulate
from dtnfleet.experiments.inputs import Inputs
from dtnfleet.experiments.paper import design
from dtnfleet.experiments.paper.trace import read_trace
from dtnfleet.reports.statistics import mean_interval
from dtnfleet.scenario.run_setup import set_up
from node_agent.routers.minlat.solver import rate_rows, solve
from node_agent.routers.prophet import ProphetPaper

SEEDS_OF_PROPHET, MORE_SEEDS = 10, 200


class NeverReturning(ProphetPaper):
    revisits = False


def show(what, values):
    mean, low, high, count = mean_interval(values)
    print(f"{what}: {mean:,.5g} [{low:,.5g}, {high:,.5g}], n = {count}", flush=True)


def contacts_of(setup):
    return list(takewhile(lambda contact: contact.start <= setup.end, setup.network.contacts()))


def earliest_latencies(setup):
    """Go back in time, keeping when each node could first reach the destination."""
    reaches, destination, found = {}, setup.messages[0].destination, []
    contacts = contacts_of(setup)
    for message in reversed(setup.messages):
        while contacts and contacts[-1].start >= message.time:
            time, instant = contacts[-1].start, []
            while contacts and contacts[-1].start == time:
                instant.append(contacts.pop())
            reaches[destination] = time
            # A message may cross all the contacts of one instant, in any order.
            for _, _, a, b, *_ in instant * len(instant):
                reaches[a] = reaches[b] = min(reaches.get(a, math.inf), reaches.get(b, math.inf))
        found.append(reaches.get(message.source, math.inf) - message.time)
    return found[::-1]


def prophet_arrivals(setup):
    """Play single-copy PRoPHETv2 with the paper's constants, all in this one loop."""
    names, destination = setup.config.names, setup.messages[0].destination
    tables = {name: dict.fromkeys(names, 0.0) for name in names}
    held, aged, met, arrivals = {name: [] for name in names}, {}, {}, {}
    unborn = setup.messages[::-1]
    for time, _, a, b, *_ in contacts_of(setup):
        while unborn and unborn[-1].time <= time:
            held[unborn[-1].source].append(unborn.pop().id)
        told = {}
        for node in (a, b):
            factor, aged[node] = 0.98 ** (time - aged.get(node, time)), time
            told[node] = {to: chance * factor for to, chance in tables[node].items()}
        gain, met[a, b] = min(1, (time - met.get((a, b), -math.inf)) / 1800), time
        moves = []
        for node, peer in ((a, b), (b, a)):
            own = dict(told[node])
            own[peer] += (1 - own[peer]) * 0.75 * gain
            tables[node] = {to: max(own[to], own[peer] * told[peer][to] * 0.25) for to in names}
            tables[node][node] = 0.0
            ours, theirs = tables[node][destination], told[peer][destination]
            if peer == destination or ours < theirs * (1 - 1e-12):
                moves.append((peer, held[node]))
                held[node] = []
        for peer, messages in moves:
            held[peer] += messages
        arrivals |= dict.fromkeys(held[destination], time)
        held[destination] = []
    return [arrivals.get(message.id) for message in setup.messages]


def of(scenario, **changes):
    return scenario.model_copy(update=changes)


def check_networks(scenarios):
    wrong, ratios = 0, []
    for scenario in scenarios:
        setup = set_up(scenario)
        flooded = simulate(of(scenario, router="maxprop")).messages
        latencies = [math.inf if m.latency is None else m.latency for m in flooded]
        wrong += latencies != earliest_latencies(setup)
        if scenario.net.kind != "III":
            names, result = setup.config.names, simulate(of(scenario, router="minlat"))
            best = solve(rate_rows(setup.network.rates, names), names.index(flooded[0].destination))
            if arrived := [m for m in result.messages if m.latency is not None]:
                optimal = fmean(best.latency[names.index(m.source)] for m in arrived)
                ratios.append(fmean(m.latency for m in arrived) / optimal)
    print(f"MaxProp differs from the earliest arrivals in {wrong} of {len(scenarios)} runs")
    show("MinLat's latency ÷ the single-copy optimum, Nets I and II", ratios)


def check_drift(scenario):
    """The earliest possible latency cannot depend on the time, so any drift in it is chance."""
    windows, drifts = len(design.WINDOW_ENDS), []
    thin = of(scenario, traffic=scenario.traffic.model_copy(update={"count": 100 * windows}))
    for seed in range(1, MORE_SEEDS + 1):
        found = earliest_latencies(set_up(of(thin, seed=seed)))
        first, last = (filter(math.isfinite, it) for it in (found[:100], found[-25 * windows :]))
        drifts.append(fmean(last) - fmean(first))
    show("Drift of the earliest latency, s, the figure's seeds", drifts[: design.FULL.time_runs])
    show("The same, further seeds", drifts[design.FULL.time_runs :])


def check_prophet(scenarios):
    wrong = 0
    for scenario in scenarios[:SEEDS_OF_PROPHET]:
        messages = simulate(of(scenario, router="prophet-paper")).messages
        wrong += [m.delivered for m in messages] != prophet_arrivals(set_up(scenario))
    print(f"prophet-paper differs from a plain loop in {wrong} of {SEEDS_OF_PROPHET} runs")
    runs = (simulate(of(it, router=f"{__file__}:NeverReturning")) for it in scenarios[:30])
    show("Its delivery rate if no copy returns", [run.summary["delivery_rate"] for run in runs])


def main():
    trace = read_trace(Path(sys.argv[1]))

    def trials(figure):
        return list(design.trials_of(figure, design.FULL, trace))

    check_prophet([trial.scenario for trial in trials("ttl") if trial.point == 250_000])
    timed, networks = trials("time")[0].scenario, trials("networks")[::5]
    with Inputs.of({design.TRACE: trace.table}).at_hand(timed) as timed:
        check_networks([of(trial.scenario, contacts=timed.contacts) for trial in networks])
        check_drift(timed)


if __name__ == "__main__":
    main()
