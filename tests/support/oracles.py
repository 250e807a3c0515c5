"""Right answers by brute force, sharing no code with the product."""

import math
from itertools import combinations


def usable(contact, time):
    _, _, start, end = contact
    return start <= time < end or start == end == time


def meeting_starts(contacts):
    """Shrink each meeting to its start: keep the contacts that no earlier one reaches."""
    return [
        (a, b, start, start)
        for a, b, start, _ in contacts
        if not any({a, b} == {c, d} and s < start <= e for c, d, s, e in contacts)
    ]


def earliest_arrival(contacts, message, *, direct=False):
    _, created, source, destination, *_ = message
    holders = {source}
    for time in sorted({created} | {c[2] for c in contacts if c[2] > created}):
        links = [{a, b} for a, b, *_ in filter(lambda c: usable(c, time), contacts)]
        if direct:
            links = [link for link in links if link == {source, destination}]
        for _ in links:
            holders = holders.union(*(link for link in links if link & holders))
        if destination in holders:
            return time
    return None


def best_subset_latency(rates, latencies):
    neighbours = list(zip(rates, latencies, strict=True))
    return min(
        (
            (1 + sum(rate * latency for rate, latency in subset)) / sum(r for r, _ in subset)
            for size in range(1, len(neighbours) + 1)
            for subset in combinations(neighbours, size)
        ),
        default=math.inf,
    )
