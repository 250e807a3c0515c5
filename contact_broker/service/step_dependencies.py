"""Which earlier steps a step must wait for."""

_MOST_NODES_WITH_CLOCKS = 200
"""A vector clock costs time for each node in each step, and saves less the more nodes there are."""


class StepDependencies:
    """A step follows the latest step of each of its nodes.

    Where one of those already follows another, it is enough to wait for the later, which saves a
    message. Vector clocks tell where that is so.
    """

    def __init__(self, nodes: int) -> None:
        self.latest = [-1] * nodes
        self._clocks = [[-1] * nodes] * nodes if nodes <= _MOST_NODES_WITH_CLOCKS else None
        """By node, the last step of each node that its latest step follows or is."""

    def add(self, step: int, group: set[int]) -> dict[int, int]:
        """Return for each node a step whose end shows that the node's latest one has ended."""
        latest = self.latest
        must_follow = {node: latest[node] for node in group}
        if self._clocks:
            before = sorted({latest[node]: self._clocks[node] for node in group}.items())
            merged = list(before[0][1])
            for earlier, clock in before[1:]:
                merged = list(map(max, merged, clock))
                must_follow |= {node: earlier for node in group if clock[node] == latest[node] >= 0}
            for node in group:
                merged[node], self._clocks[node] = step, merged
        for node in group:
            latest[node] = step
        return must_follow
