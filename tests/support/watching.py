"""Looks at a simulator's nodes between frames. A compiled class can be subclassed, not patched."""

from dtnfleet.engines import simulator
from node_agent.core.instant_node import InstantNode
from node_agent.core.timed.node import TimedNode


def watch_frames(monkeypatch, look):
    """Have `look(node, frame, following)` called after each frame that a node has handled."""

    class Watched:
        def handle(self, frame):
            following = super().handle(frame)
            look(self, frame, following)
            return following

    class WatchedNode(Watched, InstantNode):
        pass

    class WatchedTimedNode(Watched, TimedNode):
        pass

    def make_watched(router, config):
        return (WatchedTimedNode if config.needs_timers else WatchedNode)(router, config)

    monkeypatch.setattr(simulator, "make_node", make_watched)
