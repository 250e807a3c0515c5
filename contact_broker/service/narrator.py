"""The contact broker's own lines, for its log and for those who follow the run from elsewhere."""

import math
from collections.abc import Callable

from contact_broker.service.recent_events import RecentEvents
from contact_broker.timeline.listing import Listing
from dtn_wire.words import count

_FAULTS_ANNOUNCED = 10


class Narrator:
    def __init__(self, listing: Listing, recent: RecentEvents, log: Callable[[str], None]) -> None:
        self._listing, self._recent, self._log = listing, recent, log
        self._faults_told_until = -math.inf

    def say(self, time: float, text: str) -> None:
        self._recent.remark(time, text)
        self._log(text)

    def announce_faults(self, now: float, origin: int | None = None) -> None:
        """Tell of those that are in force or to come, or only of one injection's."""
        listed = self._listing.faults_from(math.nextafter(now, -math.inf))
        listed = [fault for fault in listed if origin in (None, fault.origin)]
        for fault in listed[:_FAULTS_ANNOUNCED]:
            self.say(now, f"fault {fault.id}: {fault.text}")
        if (more := len(listed) - _FAULTS_ANNOUNCED) > 0:
            self.say(now, f"{count(more, 'further faults')} will follow")

    def follow_faults(self, until: float, logged_until: float) -> None:
        """Tell of those that have begun or ended. An earlier broker may have logged some."""
        after, self._faults_told_until = self._faults_told_until, until
        for time, text in self._listing.fault_news(after, until):
            self._recent.remark(time, text)
            if time > logged_until:
                self._log(text)
