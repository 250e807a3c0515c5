"""MinLat-E (Shaghaghian and Coates, Section III-C): MinLat on estimated meeting rates."""

from dtn_wire.values import Bundle
from node_agent.routers.context import Context
from node_agent.routers.minlat.estimators import MaximumLikelihood
from node_agent.routers.minlat.minlat import MinLat


class MinLatE(MinLat):
    """Is told nothing. A peer becomes a neighbour at the second meeting, with the first gap."""

    needs_rates = False

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.estimator = MaximumLikelihood()

    def learn(self, peer: int, told: bytes, now: float) -> None:
        if (rate := self.estimator.observe(peer, now)) is not None:
            self.set_rate(peer, rate)
        super().learn(peer, told, now)

    def describe_meeting(self, peer: int) -> str:
        if peer not in self.neighbours:
            return "they had met only once, and minlat-e learns a rate from the second meeting"
        return super().describe_meeting(peer)

    def why_kept(self, peer: int, bundle: Bundle) -> str:
        if peer not in self.neighbours:
            # They may have met before this node lost its memory.
            return "minlat-e knew of only this one meeting, and it needs two to learn a rate"
        return super().why_kept(peer, bundle)
