"""The minimisation at the heart of MinLat (Shaghaghian and Coates, equation 5).

A node meets neighbour k at rate λ_k (`meeting_rates`), and k expects latency L_k
(`neighbour_latencies`). Forwarding to a set of neighbours gives the node the latency

    (1 + Σ λ_k·L_k) / Σ λ_k.

Adding a neighbour moves that towards the neighbour's own latency, so it helps exactly when that
latency is lower. The best set is thus a prefix of the neighbours sorted by latency.
"""

from contextlib import suppress

import numpy as np

from node_agent.routers.base import BELOW
from node_agent.routers.vectors import Floats, Order

_MEETINGS_WORTH_COMPILING = 10_000
_running_sum = np.add.accumulate


def least_latency(
    meeting_rates: Floats, neighbour_latencies: Floats, first_rates: Floats | None = None
) -> Floats:
    """Return the least expected latency to each destination; infinity where none is known.

    `meeting_rates` has a positive entry for each neighbour. `neighbour_latencies` has a row for
    each destination and a column for each neighbour. If the first column is all zero, `first_rates`
    may give it a rate of its own for each destination.
    """
    destinations, neighbours = neighbour_latencies.shape
    if not neighbours or not destinations:
        return np.full(destinations, np.inf)
    # A stable sort and running sums give the same bits on every processor. A dot product may not.
    rates = meeting_rates.take(neighbour_latencies.argsort(1, kind="stable"))
    if first_rates is not None:
        rates[:, 0] = first_rates
    latencies = neighbour_latencies.copy()
    latencies.sort(1)
    prefixes = _running_sum(rates * latencies, 1)
    prefixes += 1
    prefixes /= _running_sum(rates, 1)
    # Flat, each latency is next to the prefix before it. The last of a row has no successor.
    helps = np.empty(prefixes.shape, dtype=np.bool_)
    np.less(latencies.ravel()[1:], prefixes.ravel()[:-1] * BELOW, out=helps.ravel()[:-1])
    helps[:, -1] = False
    least: Floats = prefixes.take(helps.argmin(1) + np.arange(0, prefixes.size, neighbours))
    return least


def take_in(
    meeting_rates: Floats, table: Floats, order: Order, neighbour: int, told: Floats, own: Floats
) -> None:
    """Note a neighbour's latencies in the table, and update `own` for them and for its rate.

    Each row of `order` lists the neighbours in any order. Only the compiled form uses it, to
    remember how it last sorted them.
    """
    noted = table[:, neighbour]
    # Only where the neighbour was a relay, or may now be one, can the minimum have moved.
    affected = (np.minimum(noted, told) * BELOW < own).nonzero()[0]
    noted[:] = told
    if len(affected):
        own[affected] = least_latency(meeting_rates, table.take(affected, 0))


class _Fastest:
    """`take_in`, or its compiled form once that is worth loading."""

    def __init__(self) -> None:
        self.take_in = take_in
        self._meetings = 0.0

    def expect(self, meetings: float) -> None:
        """Take note of work to come. Numba is optional, and takes over a second to load."""
        before, self._meetings = self._meetings, self._meetings + meetings
        if before < _MEETINGS_WORTH_COMPILING <= self._meetings:
            # Numba raises RuntimeError where it finds no folder for its cache.
            with suppress(ImportError, RuntimeError):
                from node_agent.routers.minlat import compiled

                self.take_in = compiled.take_in


FASTEST = _Fastest()
