"""Finds a scenario's own contacts by their time or their number, without playing the run."""

from collections.abc import Callable, Iterable, Iterator
from itertools import count, islice, takewhile
from typing import NamedTuple

from contact_broker.schedule.injection import SCHEDULE
from contact_broker.schedule.values import Contact

_PER_BLOCK = 500


class Entry(NamedTuple):
    """A contact as it was given. Entries sort by their starts."""

    start: float
    origin: int
    number: int
    """Its place among the contacts of its origin, from 1."""
    contact: Contact

    @property
    def id(self) -> str:
        return f"c{self.number}" if self.origin == SCHEDULE else f"i{self.origin}.{self.number}"


class OwnContacts:
    """Reads the contacts in blocks, and only as far as it is asked to."""

    def __init__(self, contacts: Callable[[], Iterable[Contact]], last: float, most: float) -> None:
        """Those that start after `last` are not played. No more than `most` are kept."""
        self.is_cut_short = False
        """Whether a search has come to that limit."""
        self._contacts, self._last, self._most = contacts, last, most
        self._unread: Iterator[Contact] | None = None
        self._blocks: list[tuple[list[Contact], float]] = []
        """Each with the latest end of its contacts."""

    def lasting_until(self, time: float, first_start: float) -> Iterator[Entry]:
        """Yield those that end at this time or later. Some before `first_start` are left out."""
        for at in takewhile(self._has_block, count()):
            contacts, latest_end = self._blocks[at]
            if latest_end >= time and contacts[-1].start >= first_start:
                for number, contact in enumerate(contacts, start=at * _PER_BLOCK + 1):
                    if contact.end >= time:
                        yield Entry(contact.start, SCHEDULE, number, contact)

    def find(self, number: int) -> Entry | None:
        at, place = divmod(number - 1, _PER_BLOCK)
        if at < 0 or not self._has_block(at) or place >= len(self._blocks[at][0]):
            return None
        contact = self._blocks[at][0][place]
        return Entry(contact.start, SCHEDULE, number, contact)

    def _has_block(self, at: int) -> bool:
        if self._unread is None:
            self._unread = takewhile(lambda it: it.start <= self._last, self._contacts())
        while at >= len(self._blocks) and (contacts := list(islice(self._unread, _PER_BLOCK))):
            if len(self._blocks) * _PER_BLOCK >= self._most:
                self.is_cut_short, self._unread = True, iter(())
            else:
                self._blocks.append((contacts, max(contact.end for contact in contacts)))
        return at < len(self._blocks)
