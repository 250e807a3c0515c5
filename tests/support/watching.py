"""Looks at a simulator's nodes between frames. A compiled class can be subclassed, not patched."""

from dtnfleet.engines import simulator
from node_agent.core.factory import make_node
from node_agent.core.node import Node
from node_agent.core.timed.node import TimedNode


def watch_frames(monkeypatch, look):
    """Have `look(node, frame, following)` called after each frame that a node has handled."""

    class Watched:
        def handle(self, frame):
            following = super().handle(frame)
            look(self, frame, following)
            return following

    class WatchedNode(Watched, Node):
        pass

    class WatchedTimedNode(Watched, TimedNode):
        pass

    def make_watched(router, config):
        custody = make_node(router, config).custody
        return WatchedTimedNode(custody, config) if config.keeps_time else WatchedNode(custody)

    monkeypatch.setattr(simulator, "make_node", make_watched)
