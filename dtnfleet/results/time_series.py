"""A run's counts at evenly spaced times.

A live run's end is not known beforehand. So the times begin close together, and whenever there
would be too many, every other sample is dropped. The final step is the least power of two that
fits, however the events were batched.
"""

from copy import copy
from typing import NamedTuple

_MOST_STEPS = 500
_FIRST_STEP = 2.0**-10


class Sample(NamedTuple):
    """A row of `time_series.csv`: the state after all events up to `time`."""

    time: float
    created: int
    delivered: int
    transmissions: int
    copies: int
    """The messages in all buffers together."""
    most_messages: int
    """The most that any one buffer holds."""
    bytes: int
    most_bytes: int


class TimeSeries:
    def __init__(self, start: float) -> None:
        self._start, self._step = start, _FIRST_STEP
        self._counts: list[tuple[int, ...]] = []

    @property
    def next_time(self) -> float:
        return self._start + len(self._counts) * self._step

    def fill_until(self, time: float, counts: tuple[int, ...]) -> None:
        """Take note that these counts have held since the last sample, and until before `time`."""
        while self._start + _MOST_STEPS * self._step < time:
            self._step, self._counts = 2 * self._step, self._counts[::2]
        while self.next_time < time:
            self._counts.append(counts)

    def up_to(self, end: float, counts: tuple[int, ...]) -> list[Sample]:
        """Return the samples, with a last one at the end. The run may still go on."""
        whole = copy(self)
        whole._counts = [*self._counts]
        whole.fill_until(end, counts)
        times = (self._start + at * whole._step for at in range(len(whole._counts)))
        rows = [*zip(times, whole._counts, strict=True), (end, counts)]
        return [Sample(time, *held) for time, held in rows]
