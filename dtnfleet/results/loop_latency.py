"""The expected latencies of nodes whose relays form a loop, which take a linear system."""

import numpy as np

from node_agent.routers.numpy_vectors import Floats

_MOST_SOLVED_DIRECTLY = 1000
"""Nodes in one loop. A direct solution grows with the cube of their number."""
_TOLERANCE, _REFINEMENTS = 1e-9, 5


def solve_loop(
    totals: list[float], inner: list[tuple[int, int, float]], constants: list[float]
) -> list[float]:
    """Solve totals[i]·L[i] − Σ rate·L[j] = constants[i], where `inner` has each (i, j, rate)."""
    rows, columns, rates = map(np.array, zip(*inner, strict=True))
    if len(totals) > _MOST_SOLVED_DIRECTLY:
        chances, waits = rates / np.take(totals, rows), np.divide(constants, totals)
        if (values := _iterate(rows, columns, chances, waits)) is not None:
            return list(map(float, values))
    matrix = np.diag(totals)
    matrix[rows, columns] -= rates
    return list(map(float, np.linalg.solve(matrix, constants)))


def _iterate(rows: Floats, columns: Floats, chances: Floats, waits: Floats) -> Floats | None:
    """Solve (I − P)·L = waits, unless that does not converge.

    The inverse of I − P has no negative entry. So if no residual is above some share of its wait,
    no latency is off by more than that share.
    """
    from scipy.sparse import csr_array, eye_array, linalg

    size = len(waits)
    matrix = eye_array(size, format="csr") - csr_array((chances, (rows, columns)), (size, size))
    values = np.zeros(size)
    for _ in range(_REFINEMENTS):
        residual = waits - matrix @ values
        if (np.abs(residual) <= _TOLERANCE * waits).all():
            return values
        values += linalg.bicgstab(matrix, residual, rtol=1e-8, maxiter=2000)[0]
    return None
