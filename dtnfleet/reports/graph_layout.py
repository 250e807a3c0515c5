"""Where the nodes of a contact graph are drawn, in a report and on the dashboard.

Pairs that meet often end up close, and one network always looks the same. A place is a complex
number, x + yi.
"""

from collections import Counter
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

Pair = tuple[int, int]
Places = NDArray[np.complex128]

_SPRINGS_PER_NODE = 4
_MOST_NODES_RELAXED = 1000
_RELAXING_BUDGET, _CLEARING_BUDGET = 4_000_000, 1000
_CLEARANCE = 0.07


def strongest(weights: Mapping[Pair, float], per_node: float) -> list[Pair]:
    """Keep each node's heaviest pairs. In a dense trace, all of them would be one blot."""
    kept, ranks = [], Counter[int]()
    for a, b in sorted(weights, key=lambda pair: (-weights[pair], pair)):
        if min(ranks[a], ranks[b]) < per_node:
            kept.append((a, b))
        ranks.update((a, b))
    return kept


def lay_out(nodes: int, weights: Mapping[Pair, float]) -> Places:
    """Return a place in the unit square for each node."""
    if nodes < 2:
        return np.full(nodes, 0.5 + 0.5j)
    golden_angle = np.pi * (3 - np.sqrt(5))
    places = np.sqrt(np.arange(nodes) + 0.5) * np.exp(1j * golden_angle * np.arange(nodes))
    a, b = np.array(strongest(weights, _SPRINGS_PER_NODE), int).reshape(-1, 2).T
    rounds = min(300, _RELAXING_BUDGET // nodes**2) if nodes <= _MOST_NODES_RELAXED else 0
    for stride in np.linspace(0.3 * np.sqrt(nodes), 0, rounds, endpoint=False):
        # Nodes repel, springs attract, and a pull to the middle keeps lone nodes in sight.
        gaps = places[:, None] - places
        inverse = 1 / (gaps.real**2 + gaps.imag**2 + 1e-6)
        forces = (gaps * (inverse + inverse**2)).sum(1) - 0.3 * places
        pull = 0.25 * gaps[a, b] * abs(gaps[a, b])
        np.add.at(forces, np.r_[a, b], np.r_[-pull, pull])
        places += forces * stride / np.maximum(abs(forces), stride)
    places = _spread(places.real) + 1j * _spread(places.imag)
    is_small = 0 < nodes * len(weights) <= _CLEARING_BUDGET
    return _off_lines(places, list(weights)) if is_small else places


def _spread(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Blend position with rank, so that a few outliers do not squeeze the rest together."""
    ranks = values.argsort(kind="stable").argsort() / (len(values) - 1)
    return np.asarray(((values - values.min()) / (np.ptp(values) or 1) + ranks) / 2)


def _off_lines(places: Places, pairs: list[Pair]) -> Places:
    """Nudge nodes off the lines of other pairs, where they would seem to be part of them."""
    a, b = np.array(sorted(pairs)).T
    for _ in range(40):
        lines = (places[b] - places[a])[:, None]
        ways = np.exp(1j * np.angle(lines))
        # Along each line, and across it.
        seen = (places - places[a][:, None]) / ways
        beside = (seen.real > 1e-9) & (seen.real < abs(lines) - 1e-9)
        nudges = np.copysign(np.maximum(0, _CLEARANCE - abs(seen.imag)), seen.imag) * beside
        places = places + 0.1j * (nudges * ways).sum(0)
        places = places.real.clip(0, 1) + 1j * places.imag.clip(0, 1)
    return places
