"""When nodes on straight legs are in range of each other.

Two legs are in range between the roots of a quadratic. `neighbours` finds the pairs that are worth
solving. A log with a position every second has very many legs, so the search is made on
*stretches*: each is a single leg, or a straight line that stands for many legs in a row.

The roots always come from whole legs. So neither the search nor the run's length affects them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from contact_broker.schedule.mobility.neighbours import near_pairs, ranges_in_batches
from contact_broker.schedule.mobility.tracks import FOREVER, Floats, Indices, Legs

_LEGS_IN_A_STRETCH = 64
_TICKS = 1e6
"""Times are rounded to the microsecond, as all drawn times are."""
_MOST_RANGES_TRIED = 4
_RANGE_RATIO = 8
"""Ranges that differ by less than this factor are searched together."""


class Spells(NamedTuple):
    """Columns of the times for which a pair is in range. `a` is the lesser node."""

    a: Indices
    b: Indices
    start: Floats
    end: Floats


def in_range(
    legs: Legs,
    ranges: Floats,
    start: float,
    end: float,
    check_count: Callable[[int], None] = lambda count: None,
) -> Spells:
    """Return each spell from `start` to `end` in which two nodes are within the lesser range.

    `ranges` is by node, and 0 for one that lacks the radio. A spell that still lasts at `end` is
    cut a microsecond later, since that instant is part of the run. `check_count` is told now and
    then how many spells there will at least be, so that it can raise an error early.
    """
    legs = legs.take(ranges[legs.node] > 0).during(start, end)
    found, unjoined = [Spells(legs.node[:0], legs.node[:0], np.empty(0), np.empty(0))], 0
    end += 1 / _TICKS
    for stretches, first, second, settled in _candidates(legs, ranges, start, end):
        for spells in stretches.spells(first, second):
            found.append(_joined(spells))
            unjoined += len(found[-1].a)
        # Joining only when the spells have doubled keeps its total cost in proportion.
        if unjoined > len(found[0].a):
            found, unjoined = [_joined(*found)], 0
            check_count(_least_count(found[0], start, settled))
    a, b, up, down = _joined(*found)
    up, down = (np.rint(np.clip(times, start, end) * _TICKS) / _TICKS for times in (up, down))
    lasts = up < down
    check_count(int(lasts.sum()))
    return Spells(a[lasts], b[lasts], up[lasts], down[lasts])


def pairs_in_range(legs: Legs, ranges: Floats, time: float) -> int:
    """Count the pairs that are in range at one time, quickly and without listing them.

    Where nodes have several ranges, the count may be too low.
    """
    legs = legs.take(ranges[legs.node] > 0).during(time, time)
    places, own_range, most = np.column_stack(legs.at(time)), ranges[legs.node], 0
    values, nodes = np.unique(own_range, return_counts=True)
    for reach in values[np.argsort(-nodes)[:_MOST_RANGES_TRIED]]:
        tree = cKDTree(places[own_range >= reach])
        most = max(most, int(tree.count_neighbors(tree, reach) - tree.n) // 2)
    return most


class _Stretches:
    """All legs, with each row of them that keeps close to a straight line replaced by that line."""

    def __init__(self, legs: Legs, ranges: Floats, reach: float) -> None:
        self._legs, self._ranges = legs, ranges
        firsts = np.arange(0, len(legs.node) - _LEGS_IN_A_STRETCH + 1, _LEGS_IN_A_STRETCH)
        lines, strays = _straightened(legs, len(firsts))
        is_straight = strays <= reach / 4
        is_single = np.ones(len(legs.node), np.bool_)
        is_single[: len(firsts) * _LEGS_IN_A_STRETCH] = ~is_straight.repeat(_LEGS_IN_A_STRETCH)
        singles = np.flatnonzero(is_single)
        parts = zip(legs.take(singles), lines.take(is_straight), strict=True)
        self.lines = Legs._make(map(np.concatenate, parts))
        # The thousandth of the reach, and the micrometres, are far more than any rounding.
        self.margin = np.append(np.zeros(len(singles)), strays[is_straight] + reach / 1000 + 1e-5)
        """How far each node strays from its line, in metres. It is 0 for a single leg."""
        self._by_node_and_start = legs.node + 1j * legs.start if is_straight.any() else None
        """NumPy orders complex numbers by their real part first."""

    def spells(self, first: Indices, second: Indices) -> Iterator[Spells]:
        """Yield the spells of pairs of stretches. The first of each pair has the lesser node."""
        ours, theirs = self.lines.take(first), self.lines.take(second)
        reach = np.minimum(self._ranges[ours.node], self._ranges[theirs.node])
        margin = self.margin[first] + self.margin[second]
        up, down = _solve(ours, theirs, reach + margin)
        is_exact = margin == 0
        if not is_exact.all():
            sure_up, sure_down = _solve(ours, theirs, np.maximum(reach - margin, 0))
            is_exact |= (sure_up == up) & (sure_down == down) & (reach > margin)
        spells = Spells(ours.node, theirs.node, up, down)
        yield _where(spells, is_exact & (up < down))
        if (is_doubtful := ~is_exact & (up < down)).any():
            yield from self._leg_by_leg(_where(spells, is_doubtful))

    def _leg_by_leg(self, periods: Spells) -> Iterator[Spells]:
        """Solve each pair of legs that two nodes are on in a period."""
        legs = self._legs
        for period, ours in self._legs_during(periods.a, periods.start, periods.end):
            start = np.maximum(legs.start[ours], periods.start[period])
            end = np.minimum(legs.end[ours], periods.end[period])
            for at, theirs in self._legs_during(periods.b[period], start, end):
                first, second = legs.take(ours[at]), legs.take(theirs)
                reach = np.minimum(self._ranges[first.node], self._ranges[second.node])
                up, down = _solve(first, second, reach)
                yield _where(Spells(first.node, second.node, up, down), up < down)

    def _legs_during(
        self, nodes: Indices, start: Floats, end: Floats
    ) -> Iterator[tuple[Indices, Indices]]:
        """Yield each row's number with each leg that its node is on between those times."""
        keys = self._by_node_and_start
        assert keys is not None
        first = np.searchsorted(keys, nodes + 1j * start, "right") - 1
        return ranges_in_batches(first, np.searchsorted(keys, nodes + 1j * end, "left"))


def _candidates(
    legs: Legs, ranges: Floats, start: float, end: float
) -> Iterator[tuple[_Stretches, Indices, Indices, float]]:
    """Yield what `near_pairs` does, in one search for each magnitude of range, the longest first.

    With a single search, two nodes of a long range would make all other nodes count as near. Those
    two take part in later searches with a shorter range, which finds only parts of their spells.
    """
    # The longest range is never the lesser one of a pair.
    reaches = np.sort(ranges[np.unique(legs.node)])[:-1]
    while len(reaches):
        reach = float(reaches[-1])
        reaches = reaches[reaches <= reach / _RANGE_RATIO]
        is_searched = ranges[legs.node] > reach / _RANGE_RATIO
        searched = legs if is_searched.all() else legs.take(is_searched)
        stretches = _Stretches(searched, np.minimum(ranges, reach), reach)
        for batch in near_pairs(stretches.lines, stretches.margin, reach, start, end):
            yield stretches, *batch


def _straightened(legs: Legs, rows: int) -> tuple[Legs, Floats]:
    """Return a line from the start to the end of each row of legs, and how far they stray from it.

    The distance is infinite for a row that has a gap, several nodes, or a leg that never ends.
    """
    shape = rows, _LEGS_IN_A_STRETCH
    table = Legs._make(column[: rows * _LEGS_IN_A_STRETCH].reshape(shape) for column in legs)
    seconds = table.end[:, -1] - table.start[:, 0]
    is_whole = (table.start[:, 1:] == table.end[:, :-1]).all(axis=1)
    is_whole &= (table.node[:, 0] == table.node[:, -1]) & (seconds < FOREVER / 2)
    seconds[~is_whole] = 1.0
    x, y = table.x[:, 0], table.y[:, 0]
    end_x, end_y = table.at(table.end)
    velocity = (end_x[:, -1] - x) / seconds, (end_y[:, -1] - y) / seconds
    lines = Legs(table.node[:, 0], table.start[:, 0], table.end[:, -1], x, y, *velocity)
    strays = np.zeros(rows)
    for times, true_x, true_y in ((table.start, table.x, table.y), (table.end, end_x, end_y)):
        line_x, line_y = lines.at(np.where(is_whole, times.T, lines.start))
        strays = np.maximum(strays, np.hypot(line_x - true_x.T, line_y - true_y.T).max(axis=0))
    return lines, np.where(is_whole, strays, np.inf)


def _solve(first: Legs, second: Legs, reach: Floats) -> tuple[Floats, Floats]:
    """Return when each pair of legs comes within reach and leaves it. If never, both are equal."""
    start, end = np.maximum(first.start, second.start), np.minimum(first.end, second.end)
    (x1, y1), (x2, y2) = first.at(start), second.at(start)
    x, y, vx, vy = x1 - x2, y1 - y2, first.vx - second.vx, first.vy - second.vy
    speed_squared = vx * vx + vy * vy
    keeps_distance = speed_squared < 1e-200
    speed_squared[keeps_distance] = 1.0
    # From the closest approach, the roots lose fewer digits than by the usual formula.
    closest = -(x * vx + y * vy) / speed_squared
    x, y = x + vx * closest, y + vy * closest
    spare = reach * reach - (x * x + y * y)
    half = np.where(keeps_distance, np.inf, np.sqrt(np.maximum(spare, 0) / speed_squared))
    up = np.maximum(start, start + (closest - half))
    down = np.minimum(end, start + (closest + half))
    return up, np.where(spare >= 0, np.maximum(up, down), up)


def _where(spells: Spells, which: np.ndarray) -> Spells:
    return Spells._make(column[which] for column in spells)


def _joined(*parts: Spells) -> Spells:
    """Join the spells of a pair that go on from one leg to the next, or were found twice."""
    spells = Spells._make(map(np.concatenate, zip(*parts, strict=True)))
    if not len(spells.a):
        return spells
    pair = spells.a * (spells.b.max() + 1) + spells.b
    # A pair's starts and ends are sorted apart. A gap follows each end that is before the next
    # start, even if one spell lies within another.
    by_start = np.lexsort((spells.start, pair))
    end = spells.end[np.lexsort((spells.end, pair))]
    pair, start = pair[by_start], spells.start[by_start]
    goes_on = (pair[1:] == pair[:-1]) & (start[1:] <= end[:-1] + 1.5 / _TICKS)
    first, last = np.append(True, ~goes_on), np.append(~goes_on, True)
    return Spells(spells.a[by_start[first]], spells.b[by_start[first]], start[first], end[last])


def _least_count(spells: Spells, start: float, settled: float) -> int:
    """Count the joined spells so far, where all before the time `settled` have been found.

    A pair's later spells count as one, since what is still to be found may join them.
    """
    a, b, _, end = _where(spells, spells.end - np.maximum(spells.start, start) > 1 / _TICKS)
    is_last_of_pair = np.append((a[1:] != a[:-1]) | (b[1:] != b[:-1]), True)[: len(a)]
    return int(np.count_nonzero(is_last_of_pair | (end < settled)))
