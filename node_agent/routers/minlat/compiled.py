"""`minimisation.take_in`, compiled by Numba. It gives the same bits, as the tests check."""

import numpy as np
from numba import njit, types

from node_agent.routers.base import BELOW
from node_agent.routers.vectors import Floats, Order

_VECTOR, _MATRIX, _ORDER = types.float64[::1], types.float64[:, ::1], types.int32[:, ::1]
_TOLD = types.Array(types.float64, 1, "C", readonly=True)


@njit(inline="always")
def _least(meeting_rates: Floats, table: Floats, order: Order, row: int) -> float:
    # An insertion sort, because the order has hardly changed since the last meeting.
    for end in range(1, len(meeting_rates)):
        moved, place = order[row, end], end
        latency = table[row, moved]
        while place:
            other = order[row, place - 1]
            if table[row, other] < latency or (table[row, other] == latency and other < moved):
                break
            order[row, place] = other
            place -= 1
        order[row, place] = moved
    least, rate_sum, weighted_sum = np.inf, 0.0, 0.0
    for place in range(len(meeting_rates)):
        neighbour = order[row, place]
        if not table[row, neighbour] < least * BELOW:
            break
        rate_sum += meeting_rates[neighbour]
        weighted_sum += meeting_rates[neighbour] * table[row, neighbour]
        least = (weighted_sum + 1) / rate_sum
    return least


@njit(
    types.void(_VECTOR, _MATRIX, _ORDER, types.intp, _TOLD, _VECTOR),
    cache=True,
    error_model="numpy",
)
def take_in(
    meeting_rates: Floats, table: Floats, order: Order, neighbour: int, told: Floats, own: Floats
) -> None:
    for row in range(len(own)):
        affected = min(table[row, neighbour], told[row]) * BELOW < own[row]
        table[row, neighbour] = told[row]
        if affected:
            own[row] = _least(meeting_rates, table, order, row)
