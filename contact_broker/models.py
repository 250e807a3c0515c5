"""Random contact graphs, and contacts drawn from their meeting rates."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, combinations

from contact_broker.randomness import Stream
from contact_broker.schedule import Contact, Pair, Rates, pair_of


def preferential_attachment(
    names: list[str], core: int, links: int, mean_rate: float, seed: int
) -> Rates:
    """Grow a graph from a complete one of `core` nodes; draw its rates from U[0, 2·mean_rate].

    Each further node links to `links` earlier ones, chosen in proportion to their degrees.
    """
    stream = Stream(seed, "graph")
    edges = list(combinations(range(core), 2))
    ends = [node for edge in edges for node in edge]
    for node in range(core, len(names)):
        chosen: set[int] = set()
        while len(chosen) < links:
            chosen.add(stream.pick(ends))
        for peer in sorted(chosen):
            edges.append((peer, node))
            ends += (peer, node)
    return {pair_of(names[a], names[b]): 2 * mean_rate * stream.share() for a, b in edges}


def exponential_contacts(rates: Rates, seed: int, start: float = 0.0) -> Iterator[Contact]:
    """Yield instant contacts from `start` on, each pair's as a Poisson process with its rate.

    They are drawn as one process whose every contact picks its pair, so a longer run begins with
    the contacts of a shorter one.
    """
    pairs: list[Pair] = sorted(pair for pair, rate in rates.items() if rate > 0)
    if not pairs:
        return
    bounds = list(accumulate(rates[pair] for pair in pairs))
    total = bounds.pop()
    stream = Stream(seed, "contacts")
    clock = start
    while True:
        clock -= math.log(stream.share()) / total
        time = round(clock, 6)
        yield Contact(time, time, *pairs[bisect_right(bounds, stream.share() * total)])
