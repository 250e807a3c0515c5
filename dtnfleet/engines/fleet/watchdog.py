"""Ends a run in which something has been outstanding for too long, and names the cause."""

from collections.abc import Callable, Collection

from contact_broker.service.epoch_coordinator import Conductor
from contact_broker.service.standstill import Standstill
from dtn_wire.endpoint import Party
from dtn_wire.errors import RunError, StalledError
from dtn_wire.mqtt.diagnosis import Finding
from dtnfleet.engines.fleet.membership import Muster

_DIAGNOSE_SECONDS = 3.0


class Watchdog:
    def __init__(self, party: Party, muster: Muster, say: Callable[[str], None]) -> None:
        self.has_heard = False
        """Whether the server has passed on anything at all."""
        self.finding: Finding | None = None
        """What was wrong with the server when agents were last missing."""
        self._party = party
        self._muster = muster
        self._say = say
        self._cut, self._agents = Standstill(), Standstill()
        self._diagnosed = False

    def excuse(self, conductor: Conductor | None, wall: float) -> None:
        """Forget all waiting so far: it was we who were away."""
        self._muster.excuse(wall)
        self._cut.excuse()
        if conductor:
            conductor.oldest_step.excuse()

    def check(self, conductor: Conductor | None, reported: Collection[int], wall: float) -> None:
        """Raise `StalledError` if it is time. `reported` are the agents whose events are in."""
        party, muster, patience = self._party, self._muster, self._party.patience
        muster.check(wall)
        self._agents.note(muster.roster.missing or muster.has_silent_agents or None, wall)
        in_trouble = self._agents.seconds(wall) > min(_DIAGNOSE_SECONDS, patience / 3)
        party.wants_diagnosis |= in_trouble and not self._diagnosed
        self._diagnosed = in_trouble
        cut = conductor.cut if conductor else None
        done = conductor.cut_empty_at.union(reported) if conductor and cut else set()
        self._cut.note(cut and (cut.number, len(done), party.pieces.received), wall)
        if muster.has_silent_agents:
            # An agent that is gone holds up all else, and the muster names it in due time.
            return
        if conductor and conductor.oldest_step.seconds(wall) > patience:
            raise StalledError(f"nothing has moved for {patience:g} s: packets are being lost")
        if self._cut.seconds(wall) > patience:
            late = muster.roster.describe(min(set(range(muster.roster.size)) - done))
            raise StalledError(f"the events from {late} have not arrived for {patience:g} s")

    def on_finding(self, finding: Finding | None) -> None:
        """Raise `RunError` if no waiting can help."""
        self.finding = finding = self.believed(finding)
        if finding and finding.limit == "writing":
            raise RunError(finding.text)
        if finding and finding.limit == "connections" and self._muster.roster.missing:
            self._say(finding.text)

    def believed(self, finding: Finding | None) -> Finding | None:
        """An ACL may allow all that a fleet needs, and forbid only the test."""
        return None if finding and finding.limit == "writing" and self.has_heard else finding
