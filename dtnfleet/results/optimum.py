"""Sets the nodes' decisions against the optimum, at the true meeting rates."""

import math
from collections.abc import Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from contact_broker.schedule.values import Rates
from dtn_wire.values import Decisions
from dtnfleet.results.metrics import Assessment
from node_agent.routers.minlat.solver import RateRows, rate_rows, solve


def achieved(rows: RateRows, relays: Sequence[Iterable[int]], destination: int) -> list[float]:
    """Lemma 1: each node's expected latency if all keep to the given relays.

    A node always hands a message to its destination. The relays may form loops; latency is
    infinite wherever a message can get stuck.
    """
    used = {
        node: {peer: row[peer] for peer in (*relays[node], destination) if peer in row}
        for node, row in enumerate(rows)
    }
    used[destination] = {}
    latency = [math.inf] * len(rows)
    latency[destination] = 0.0
    for group in _loops_downstream_first(used):
        place = {node: at for at, node in enumerate(group)}
        exits = [latency[peer] for node in group for peer in used[node] if peer not in place]
        if not exits or math.inf in exits:
            continue
        matrix, constants = np.zeros((len(group), len(group))), np.ones(len(group))
        for node, at in place.items():
            for peer, rate in used[node].items():
                matrix[at, at] += rate
                if peer in place:
                    matrix[at, place[peer]] -= rate
                else:
                    constants[at] += rate * latency[peer]
        values = np.linalg.solve(matrix, constants) if len(group) > 1 else constants / matrix[0]
        for node, value in zip(group, values.tolist(), strict=True):
            latency[node] = value
    return latency


def _loops_downstream_first(used: Mapping[int, Mapping[int, float]]) -> list[list[int]]:
    """Return the strongly connected components, each after all that it forwards to."""
    try:
        return [[node] for node in TopologicalSorter(used).static_order()]
    except CycleError:
        from scipy.sparse import coo_array, csgraph

    edges = np.array([(node, peer) for node, peers in used.items() for peer in peers])
    graph = coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(len(used), len(used)))
    labels: list[int] = csgraph.connected_components(graph, connection="strong")[1].tolist()
    groups: dict[int, list[int]] = {}
    order = TopologicalSorter[int]()
    for node, label in enumerate(labels):
        groups.setdefault(label, []).append(node)
        order.add(label, *(labels[peer] for peer in used[node] if labels[peer] != label))
    return [groups[label] for label in order.static_order()]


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
