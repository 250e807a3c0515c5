"""The end of a run with no `until`, which lasts until nothing is on the way."""

import math

from contact_broker.service.epoch_coordinator import EpochCoordinator


class RunOut:
    """Nodes know only of the transfers that have started, and each may be followed by another.

    To spare a round of heartbeats for each, they are let play ahead of the run's clock for as long
    as they are busy. The run's end then moves to where they got.
    """

    def __init__(self, *, applies: bool) -> None:
        self._applies = applies
        self.busy_until = math.inf if applies else -math.inf
        """Infinite while it is not known."""
        self.played_until = -math.inf
        """The nodes may have played up to here."""
        self._has_looked = False

    def is_on_the_way(self, time: float) -> bool:
        return self.busy_until > time

    def note(self, busy_until: float) -> None:
        """Take the nodes' word at a checkpoint."""
        if self._applies:
            self.busy_until = busy_until
            self.played_until = min(self.played_until, busy_until)

    def start_again(self) -> None:
        self.played_until, self._has_looked = -math.inf, False

    def next_end(self, coordinator: EpochCoordinator, next_step: float, due: float) -> float:
        """All is recorded, but something is on the way. Return a time that the run must reach."""
        if self._has_looked:
            self._has_looked = False
            return min(self.busy_until, next_step)
        self._has_looked = True
        self.played_until = min(due, math.nextafter(next_step, -math.inf))
        coordinator.look_ahead(self.played_until)
        return -math.inf
