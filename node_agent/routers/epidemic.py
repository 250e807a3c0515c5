"""Epidemic routing (Vahdat and Becker, 2000): every peer that has not had a message gets it."""

from dtn_wire.values import Bundle
from node_agent.routers.base import Router


class Epidemic(Router):
    replicates = True

    def explain(self, peer: int, bundle: Bundle) -> str:
        return f"{self.context.names[peer]} has not had it"
