"""Ends a run in which something has been outstanding for too long, and names the cause."""

from collections.abc import Callable

from contact_broker.service.epoch_coordinator import EpochCoordinator
from contact_broker.service.membership import Membership
from contact_broker.service.standstill import Standstill
from dtn_wire.endpoint import Endpoint, Finding
from dtn_wire.errors import RunError, StalledError

_DIAGNOSE_SECONDS = 3.0


class Watchdog:
    def __init__(
        self, endpoint: Endpoint, membership: Membership, say: Callable[[str], None]
    ) -> None:
        self.has_heard = False
        """Whether the server has passed on anything at all."""
        self.finding: Finding | None = None
        """What was wrong with the server when agents were last missing."""
        self._endpoint = endpoint
        self._membership = membership
        self._say = say
        self._request, self._agents = Standstill(), Standstill()
        self._diagnosed = False

    def excuse(self, coordinator: EpochCoordinator | None, wall: float) -> None:
        """Forget all waiting so far: it was we who were away."""
        self._membership.excuse(wall)
        self._request.excuse()
        if coordinator:
            coordinator.oldest_step.excuse()

    def check(self, coordinator: EpochCoordinator | None, wall: float) -> None:
        """Raise `StalledError` if it is time."""
        endpoint, membership, patience = self._endpoint, self._membership, self._endpoint.patience
        membership.check(wall)
        self._agents.note(membership.missing or membership.has_silent_agents or None, wall)
        in_trouble = self._agents.seconds(wall) > min(_DIAGNOSE_SECONDS, patience / 3)
        endpoint.wants_diagnosis |= in_trouble and not self._diagnosed
        self._diagnosed = in_trouble
        request, done = (coordinator.request, coordinator.reports) if coordinator else (None, {})
        self._request.note(request and (request.number, len(done), endpoint.pieces.received), wall)
        if membership.has_silent_agents:
            # An agent that is gone holds up all else, and is named in due time.
            return
        if coordinator and coordinator.oldest_step.seconds(wall) > patience:
            raise StalledError(f"nothing has moved for {patience:g} s: packets are being lost")
        if self._request.seconds(wall) > patience:
            late = membership.describe(min(range(membership.size) - done.keys()))
            raise StalledError(f"the events from {late} have not arrived for {patience:g} s")

    def on_finding(self, finding: Finding | None) -> None:
        """Raise `RunError` if no waiting can help."""
        self.finding = finding = self.believed(finding)
        if finding and finding.limit == "writing":
            raise RunError(finding.text)
        if finding and finding.limit == "connections" and self._membership.missing:
            self._say(finding.text)

    def believed(self, finding: Finding | None) -> Finding | None:
        """An ACL may allow all that a fleet needs, and forbid only the test."""
        return None if finding and finding.limit == "writing" and self.has_heard else finding
