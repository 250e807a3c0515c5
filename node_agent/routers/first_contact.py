"""First Contact (Jain, Fall and Patra, 2004): one copy goes to any peer that has not had it."""

from dtn_wire.values import Bundle
from node_agent.routers.base import Router


class FirstContact(Router):
    revisits = False

    def explain(self, peer: int, bundle: Bundle) -> str:
        return f"{self.context.names[peer]} has not had it"
