"""A node's state, for a user who asks."""

from node_agent.core.node import Node

_MOST_ROWS = 1000


def describe(node: Node, clock: float) -> dict[str, object]:
    """Return JSON values, with nodes by name."""
    names, store = node.router.context.names, node.store
    now = max(clock, store.now)
    held = [bundle for bundle in store.buffer.bundles.values() if bundle.expires > now]
    return {
        "node": names[node.number],
        "clock": now,
        "links": [names[peer] for peer, link in sorted(node.links.items()) if link.until > now],
        "buffered": len(held),
        "buffer": [
            {
                "id": bundle.id,
                "source": names[bundle.source],
                "destination": names[bundle.destination],
                "created": bundle.created,
                "hops": bundle.hops,
                "size": bundle.size,
            }
            for bundle in held[:_MOST_ROWS]
        ],
        "inbox": [
            {"id": b.id, "source": names[b.source], "delivered": b.arrived, "payload": b.payload}
            for b in store.payloads[-_MOST_ROWS:]
        ],
        **node.router.inspect(),
    }
