"""Finds the pairs of legs that may come within reach of each other.

Legs are cut into pieces that are short in space, however long they last. Each piece is listed in
the cells of a grid that it can reach. Sorting a cell's pieces by their start then gives exactly the
pairs that are there at the same time. So the work grows with the legs, the distance travelled and
the pairs that are really near, whatever the mix of speeds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from contact_broker.schedule.mobility.tracks import Floats, Indices, Legs

_PIECES_AT_ONCE = 60_000
_PAIRS_AT_ONCE = 250_000
_MOST_PIECES = 20_000_000
"""Where nodes travel very far, pieces are made longer to keep to about this many."""
_COLUMN = 1_000_003
_CELLS = 2**36
"""Cells are numbered modulo this. Two that share a number only add pairs to look at."""


class _Boxes(NamedTuple):
    """Columns of pieces, in order of start. Each box is widened by half of the reach."""

    leg: Indices
    start: Floats
    end: Floats
    low: tuple[Floats, Floats]
    high: tuple[Floats, Floats]


def near_pairs(
    legs: Legs, margin: Floats, reach: float, start: float, end: float
) -> Iterator[tuple[Indices, Indices, float]]:
    """Yield batches of pairs of legs, the lesser node first, that include all within reach.

    A node may be its leg's `margin` away from it. A pair may come more than once. Each batch comes
    with a time, and all pairs that are near before that time have been yielded.
    """
    speeds = legs.speeds()
    lasting = np.minimum(legs.end, end) - np.maximum(legs.start, start)
    metres = max(reach, _spacing(legs, start, end), float(speeds @ lasting) / _MOST_PIECES)
    is_short = speeds * lasting <= metres
    most_pieces = _PIECES_AT_ONCE + 4 * len(np.unique(legs.node))
    periods = [(np.arange(len(speeds)), start, end)]
    while periods:
        which, first, last = periods.pop()
        # A short leg is one piece in every period, so its pairs need to be found only once.
        since = np.maximum(legs.start[which], np.where(is_short[which], start, first))
        until = np.minimum(legs.end[which], np.where(is_short[which], end, last))
        cuts = (speeds[which] * (until - since) / metres).astype(np.intp) + 1
        middle = (first + last) / 2
        if cuts.sum() > most_pieces and first < middle < last:
            periods.append((which[legs.end[which] > middle], middle, last))
            periods.append((which[legs.start[which] < middle], first, middle))
            continue
        boxes = _boxes(legs, which, since, until, cuts, margin[which] + reach / 2)
        for one, other in _overlapping(boxes, first):
            one, other = boxes.leg[one], boxes.leg[other]
            is_lesser, differ = (
                legs.node[one] < legs.node[other],
                legs.node[one] != legs.node[other],
            )
            pairs = np.where(is_lesser, one * len(speeds) + other, other * len(speeds) + one)
            yield *np.divmod(np.unique(pairs[differ]), len(speeds)), first


def ranges_in_batches(first: Indices, stop: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield each row's number with each number from its `first` up to its `stop`, in batches."""
    sizes = np.maximum(stop - first, 0)
    totals, row, done = np.cumsum(sizes), 0, 0
    while len(totals) and done < totals[-1]:
        next_row = max(row + 1, int(np.searchsorted(totals, done + _PAIRS_AT_ONCE, "right")))
        rows, places = _numbered(sizes[row:next_row])
        yield row + rows, first[row + rows] + places
        row, done = next_row, int(totals[next_row - 1])


def _numbered(sizes: Indices) -> tuple[Indices, Indices]:
    """Repeat each row's number as often as its size, and number the repeats of each from 0."""
    rows = np.repeat(np.arange(len(sizes)), sizes)
    return rows, np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]


def _spacing(legs: Legs, start: float, end: float) -> float:
    """Return a length of piece that suits the distances between nodes where they are dense."""
    distances = [np.zeros(1)]
    for time in np.linspace(start, end, 7)[1:-1]:
        places = np.column_stack(legs.during(time, time).at(time))
        if len(places) > 1:
            distances.append(cKDTree(places).query(places, k=2)[0][:, 1])
    return 3 * float(np.quantile(np.concatenate(distances), 0.1))


def _boxes(
    legs: Legs, which: Indices, since: Floats, until: Floats, cuts: Indices, widening: Floats
) -> _Boxes:
    """Cut some legs, each between two times, into so many equal pieces."""
    rows, places = _numbered(cuts)
    seconds = ((until - since) / cuts)[rows]
    start = since[rows] + places * seconds
    order = np.argsort(start)
    rows, start, seconds = rows[order], start[order], seconds[order]
    pieces = legs.take(which[rows])
    # The slack is for rounding, which is coarse on a clock in Unix time.
    slack = 1e-9 + 8 * np.spacing(np.abs(start) + seconds)
    end = start + seconds + slack
    wider = widening[rows] * 1.001 + 1e-5
    x1, y1 = pieces.at(np.maximum(start - slack, pieces.start))
    x2, y2 = pieces.at(np.minimum(end, pieces.end))
    low = np.minimum(x1, x2) - wider, np.minimum(y1, y2) - wider
    high = np.maximum(x1, x2) + wider, np.maximum(y1, y2) + wider
    return _Boxes(which[rows], start, end, low, high)


def _overlapping(boxes: _Boxes, new_from: float) -> Iterator[tuple[Indices, Indices]]:
    """Yield the pairs of boxes that overlap in space and time, unless both start before a time."""
    if not (count := len(boxes.leg)):
        return
    # No box is larger than a cell, so each is in at most two columns and two rows of the grid.
    side = 1.001 * float(np.subtract(boxes.high, boxes.low).max())
    left, bottom, right, top = (
        np.floor(edge / side).astype(np.int64) for edge in (*boxes.low, *boxes.high)
    )
    box, corner = _numbered(np.full(count, 4))
    across, up = corner & 1, corner >> 1
    is_in = (left[box] + across <= right[box]) & (bottom[box] + up <= top[box])
    box, across, up = box[is_in], across[is_in], up[is_in]
    cell = ((left[box] + across) % _CELLS * _COLUMN + bottom[box] + up) % _CELLS
    # Boxes are numbered by their start, so this sorts the entries by cell and then by start.
    entries = np.sort((cell * count + box) << 2 | corner[is_in])
    entries, corner = entries >> 2, entries & 3
    box = entries % count
    cell_zero = entries - box
    first_new = np.searchsorted(entries, cell_zero + np.searchsorted(boxes.start, new_from))
    stop = np.searchsorted(entries, cell_zero + np.searchsorted(boxes.start, boxes.end)[box])
    for one, other in ranges_in_batches(np.maximum(np.arange(1, len(box) + 1), first_new), stop):
        # Two boxes may share several cells. The pair counts only in the lower left of those.
        counts_here = (corner[one] & corner[other]) == 0
        one, other = box[one[counts_here]], box[other[counts_here]]
        for low, high in zip(boxes.low, boxes.high, strict=True):
            overlap = (low[one] <= high[other]) & (low[other] <= high[one])
            one, other = one[overlap], other[overlap]
        yield one, other
