# Every index here is a node's number, or comes from the size of the table.
# cython: boundscheck=False, wraparound=False, overflowcheck=False
"""MaxProp's arithmetic. Its table has a row for each node: a time, then the node's likelihoods.

The functions take the table as one flat view, row after row.
"""

from array import array
from math import inf

import numpy as np

from dtn_wire import WHY_NOT_COMPILED

NEVER_MET = -inf
"""As a likelihood it survives halving, and makes an edge's cost infinite."""


def learn(table: "memoryview[float]", told: bytes, nodes: int, own: int, peer: int) -> None:
    """Take the peer's own row, and each other row that is newer in its table than in ours."""
    width, theirs = nodes + 1, memoryview(told).cast("d")
    if len(theirs) != len(table):
        raise ValueError("a peer's table has another size")
    for node in _newer_rows(table, theirs, nodes):
        if node != own:
            table[node * width : (node + 1) * width] = theirs[node * width : (node + 1) * width]
    table[peer * width : (peer + 1) * width] = theirs[peer * width : (peer + 1) * width]


def _newer_rows(table: "memoryview[float]", theirs: "memoryview[float]", nodes: int) -> list[int]:
    return [node for node in range(nodes) if theirs[node * (nodes + 1)] > table[node * (nodes + 1)]]


def count_meeting(table: "memoryview[float]", nodes: int, node: int, peer: int, now: float) -> None:
    """Add 1 to a node's likelihood of meeting a peer, and scale its row to a sum of 1 again."""
    row = node * (nodes + 1)
    table[row + 1 + peer] = max(table[row + 1 + peer], 0.0) + 1
    if table[row] != NEVER_MET:
        for place in range(row + 1, row + 1 + nodes):
            table[place] *= 0.5
    table[row] = now


def path_costs(table: "memoryview[float]", nodes: int, source: int) -> list[float]:
    """Return the cheapest path to each node, where an edge costs 1 − its likelihood."""
    return (by_relaxing if WHY_NOT_COMPILED else by_dijkstra)(table, nodes, source)


def by_dijkstra(table: "memoryview[float]", nodes: int, source: int) -> list[float]:
    costs = array("d", [inf]) * nodes
    costs[source] = 0.0
    _settle(table, costs, array("q", range(nodes)), source)
    return costs.tolist()


def _settle(
    table: "memoryview[float]", costs: "array[float]", unsettled: "array[int]", nearest: int
) -> None:
    nodes = len(costs)
    for left in range(nodes - 1, 0, -1):
        node, unsettled[nearest] = unsettled[nearest], unsettled[left]
        row, cost, least = node * (nodes + 1) + 1, costs[node], inf
        for place in range(left):
            other = unsettled[place]
            costs[other] = lowest = min(costs[other], cost + (1 - table[row + other]))
            if lowest < least:
                least, nearest = lowest, place
        if least == inf:
            return


def by_relaxing(table: "memoryview[float]", nodes: int, source: int) -> list[float]:
    """This gives the same bits as `by_dijkstra`, whose loops would be slow as plain Python."""
    edges = 1 - np.asarray(table).reshape(nodes, -1)[:, 1:]
    np.fill_diagonal(edges, 0)
    costs = edges[source]
    # Only a node whose own cost has fallen can lower those of others.
    fallen = (costs < inf).nonzero()[0]
    while len(fallen):
        relaxed = np.minimum.reduce(costs[fallen, None] + edges[fallen])
        fallen = (relaxed < costs).nonzero()[0]
        costs = np.minimum(costs, relaxed)
    found: list[float] = costs.tolist()
    return found
