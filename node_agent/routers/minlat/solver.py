"""Algorithm 1 of Shaghaghian and Coates: the best relays, from all nodes' meeting rates."""

import heapq
import math
from collections.abc import Mapping
from typing import NamedTuple

from node_agent.routers.base import BELOW

RateRows = list[dict[int, float]]
"""By node, the positive rate at which it meets each neighbour."""


class Optimum(NamedTuple):
    latency: list[float]
    relays: list[list[int]]


def rate_rows(rates: Mapping[tuple[str, str], float], names: list[str]) -> RateRows:
    number = {name: at for at, name in enumerate(names)}
    rows: RateRows = [{} for _ in names]
    for (a, b), rate in sorted(rates.items()):
        if rate > 0:
            rows[number[a]][number[b]] = rows[number[b]][number[a]] = rate
    return rows


def solve(rows: RateRows, destination: int) -> Optimum:
    """Settle nodes in order of latency, as in Dijkstra's algorithm.

    Each then sees its neighbours in sorted order, and keeps its best prefix as two running sums.
    """
    latency = [math.inf] * len(rows)
    relays: list[list[int]] = [[] for _ in rows]
    rate_sum, weighted_sum = [0.0] * len(rows), [0.0] * len(rows)
    latency[destination] = 0.0
    settled: set[int] = set()
    frontier = [(0.0, destination)]
    while frontier:
        _, node = heapq.heappop(frontier)
        if node in settled:
            continue
        settled.add(node)
        for peer, rate in rows[node].items():
            if peer not in settled and latency[node] < latency[peer] * BELOW:
                relays[peer].append(node)
                rate_sum[peer] += rate
                weighted_sum[peer] += rate * latency[node]
                latency[peer] = (1 + weighted_sum[peer]) / rate_sum[peer]
                heapq.heappush(frontier, (latency[peer], peer))
    return Optimum(latency, relays)
