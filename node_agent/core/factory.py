"""Gives each router the kind of node that its run needs."""

from dtn_wire.values import RunConfig
from node_agent.core.instant_node import InstantNode
from node_agent.core.node import Node
from node_agent.routers.base import Router

# glibc keeps freed memory up to twice the largest block that it has seen freed (mallopt(3)), and
# gives the rest back. Without this block, a large routing state gets new pages at every meeting.
bytes(8 * 2**20)


def make_node(router: Router, config: RunConfig) -> Node:
    if not config.needs_timers:
        return InstantNode(router, config)
    from node_agent.core.timed.node import TimedNode

    return TimedNode(router, config)
