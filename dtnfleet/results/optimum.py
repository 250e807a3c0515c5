"""Sets the nodes' decisions against the optimum, at the true meeting rates."""

from collections.abc import Iterable, Sequence
from math import inf

from contact_broker.schedule.values import Rates
from dtn_wire.values import Decisions
from dtnfleet.results.components import downstream_first
from dtnfleet.results.metrics import Assessment
from node_agent.routers.minlat.solver import RateRows, rate_rows, solve


def achieved(rows: RateRows, relays: Sequence[Iterable[int]], destination: int) -> list[float]:
    """Lemma 1: each node's expected latency if all keep to the given relays.

    A node always hands a message to its destination. The relays may form loops; latency is
    infinite wherever a message can get stuck.
    """
    used = [
        [peer for peer in dict.fromkeys((*relays[node], destination)) if peer in row]
        for node, row in enumerate(rows)
    ]
    used[destination] = []
    latency = [inf] * len(rows)
    latency[destination] = 0.0
    for group in downstream_first(used):
        for at, value in enumerate(_latencies_in(group, rows, used, latency)):
            latency[group[at]] = value
    return latency


def _latencies_in(
    group: list[int], rows: RateRows, used: list[list[int]], latency: list[float]
) -> list[float]:
    """Return those of a component's nodes, or none if a message can get stuck."""
    place = {node: at for at, node in enumerate(group)}
    totals, constants, inner, has_exit = [], [], [], False
    for at, node in enumerate(group):
        total, constant, row = 0.0, 1.0, rows[node]
        for peer in used[node]:
            rate = row[peer]
            total += rate
            if peer in place:
                inner.append((at, place[peer], rate))
            elif latency[peer] == inf:
                return []
            else:
                constant += rate * latency[peer]
                has_exit = True
        totals.append(total)
        constants.append(constant)
    if not has_exit:
        return []
    if not inner:
        return [constants[0] / totals[0]]
    # It loads NumPy, which many runs can do without.
    from dtnfleet.results.loop_latency import solve_loop

    return solve_loop(totals, inner, constants)


def assess(rates: Rates, names: list[str], decisions: list[Decisions]) -> list[Assessment]:
    """Set every node's decisions, in node order, against the optimum."""
    rows = rate_rows(rates, names)
    assessments = []
    for destination in decisions[0].latency:
        reached = achieved(rows, [d.relays[destination] for d in decisions], destination)
        best = solve(rows, destination).latency
        assessments += [
            Assessment(name, names[destination], d.latency[destination], reached[n], best[n])
            for n, (name, d) in enumerate(zip(names, decisions, strict=True))
            if n != destination
        ]
    return assessments
