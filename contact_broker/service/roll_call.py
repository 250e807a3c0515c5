"""Tells users which agents do not answer, long before such an agent is replaced."""

from collections.abc import Callable
from typing import Any

from contact_broker.service.membership import Membership

_SILENT_SECONDS = 3.0
"""Several heartbeats pass in this time."""
_MOST_NAMED = 20


class RollCall:
    def __init__(self, membership: Membership, say: Callable[[str], None]) -> None:
        self._membership, self._say = membership, say
        self._silences: dict[int, float] = {}
        """By agent, for how many seconds it has not been heard."""

    def check(self, wall: float) -> None:
        membership, earlier = self._membership, self._silences
        silences = membership.silences(wall)
        self._silences = {it: long for it, long in silences.items() if long > _SILENT_SECONDS}
        for agent in sorted(self._silences.keys() - earlier.keys())[:_MOST_NAMED]:
            self._say(self._text(agent))
        for agent in sorted(earlier.keys() - self._silences.keys())[:_MOST_NAMED]:
            self._say(f"{membership.describe(agent)} answers again")

    def silent_agents(self) -> list[dict[str, Any]]:
        return [
            {
                "nodes": self._membership.names_of(agent),
                "host": self._membership.host_of(agent),
                "seconds": round(seconds, 1),
                "text": self._text(agent),
            }
            for agent, seconds in sorted(self._silences.items())[:_MOST_NAMED]
        ]

    def _text(self, agent: int) -> str:
        host = self._membership.host_of(agent)
        who = self._membership.describe(agent) + (f" on {host}" if host else "")
        return f"{who} does not answer, and the run is waiting for it"
