"""How far the emulated clock may go by a given wall time."""

import math

from contact_broker.schedule.input_limits import LARGEST


class Pace:
    """Only delays announcements: no result depends on it."""

    def __init__(self, speed: float) -> None:
        """`speed` is in emulated seconds per second, and may be infinite."""
        self.speed = speed
        self.paused = False
        self._anchor: tuple[float, float] | None = None

    def change(self, *, speed: float | None = None, paused: bool | None = None) -> None:
        self.speed = self.speed if speed is None else speed
        self.paused = self.paused if paused is None else paused
        self._anchor = None

    def allows(self, clock: float, wall: float) -> float:
        """Return the emulated time that is due, given where the clock stands."""
        if self.paused:
            return clock
        if self.speed == math.inf:
            return math.inf
        if self._anchor is None:
            self._anchor = (clock, wall)
        since_clock, since_wall = self._anchor
        return max(clock, round(min(since_clock + (wall - since_wall) * self.speed, LARGEST), 3))
