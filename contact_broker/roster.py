"""Which agent process hosts which nodes, and when each was last heard."""

from dtn_wire.protocol import Claim


class Roster:
    def __init__(self, names: list[str], nodes_per_agent: int) -> None:
        self.nodes_per_agent = nodes_per_agent
        self.size = -(-len(names) // nodes_per_agent)
        self.ready: set[int] = set()
        """The agents that have answered a poll of this epoch."""
        self._names = names
        self._tokens: dict[int, str] = {}
        self._heard_at: dict[int, float] = {}

    @property
    def missing(self) -> int:
        return self.size - len(self.ready)

    def nodes_of(self, agent: int) -> range:
        first = agent * self.nodes_per_agent
        return range(first, min(first + self.nodes_per_agent, len(self._names)))

    def describe(self, agent: int) -> str:
        first, *others = self.nodes_of(agent)
        more = f" and {len(others)} more" if others else ""
        return f"the agent of node {self._names[first]!r}{more}"

    def assign(self, claim: Claim, wall: float) -> int | None:
        """Return the claimant's identity, or None if all are taken."""
        own = [agent for agent, token in self._tokens.items() if token == claim.token]
        vacant = [agent for agent in range(self.size) if agent not in self._tokens]
        choices = own or ([claim.agent] if claim.agent in vacant else vacant)
        if not choices or choices[0] is None:
            return None
        self._tokens[choices[0]] = claim.token
        self._heard_at[choices[0]] = wall
        return choices[0]

    def hear(self, agent: int, wall: float) -> None:
        self._heard_at[agent] = wall
        self.ready.add(agent)

    def silent_since(self, wall: float) -> list[int]:
        return [agent for agent, heard_at in self._heard_at.items() if heard_at < wall]
