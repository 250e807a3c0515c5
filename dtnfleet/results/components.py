"""The strongly connected components of a graph, in an order that SciPy does not promise."""


def downstream_first(successors: list[list[int]]) -> list[list[int]]:
    """Return the components, each sorted, and after all that it leads to (Tarjan's algorithm)."""
    count, reached = len(successors), 0
    number, lowest, next_edge = [0] * count, [0] * count, [0] * count
    components: list[list[int]] = []
    unplaced: list[int] = []
    for root in range(count):
        path = [] if number[root] else [root]
        while path:
            node = path[-1]
            if not number[node]:
                reached += 1
                number[node] = lowest[node] = reached
                unplaced.append(node)
            if next_edge[node] < len(successors[node]):
                peer = successors[node][next_edge[node]]
                if number[peer]:
                    lowest[node] = min(lowest[node], lowest[peer])
                    next_edge[node] += 1
                else:
                    path.append(peer)
                continue
            path.pop()
            if lowest[node] == number[node]:
                members: list[int] = []
                while lowest[node] <= count:
                    members.append(unplaced.pop())
                    # So high that a placed node lowers no other's.
                    lowest[members[-1]] = count + 1
                components.append(sorted(members))
    return components
