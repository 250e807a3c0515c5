"""When a link that stays up counts as a new meeting."""

from collections.abc import Iterator
from dataclasses import dataclass

from contact_broker.schedule.meetings import refresh_times


@dataclass(slots=True)
class Refresh:
    """The next one of a link, which has been up without a break since some start."""

    pair: tuple[int, int]
    later: Iterator[float]
    time: float
    queued: bool = False


class Refreshes:
    """One is queued only if its link is known to be up then, so short contacts cost no step."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._next: dict[tuple[int, int], Refresh] = {}

    def link_opens(self, pair: tuple[int, int], now: float) -> None:
        times = refresh_times(now, self._period)
        self._next[pair] = Refresh(pair, times, next(times))

    def link_is_ended(self, pair: tuple[int, int]) -> None:
        del self._next[pair]

    def to_queue(self, pair: tuple[int, int], usable_until: float) -> list[Refresh]:
        refresh = self._next[pair]
        if refresh.queued or refresh.time >= usable_until:
            return []
        refresh.queued = True
        return [refresh]

    def falls_due(self, refresh: Refresh) -> bool:
        """Move on to the link's next. Return False if a fault has ended that link."""
        if self._next.get(refresh.pair) is not refresh:
            return False
        refresh.time, refresh.queued = next(refresh.later), False
        return True
