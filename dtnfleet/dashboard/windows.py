"""The parts of the schedule that pages show in their timelines."""

from collections import OrderedDict
from typing import Any, NamedTuple

from dtnfleet.dashboard.round_robin import Wanted

Reply = dict[str, Any]

_KEPT = 20


class Window(NamedTuple):
    start: float
    end: float
    node: str | None


class Windows:
    """The fleet is asked for a window once, and again only after an injection."""

    def __init__(self) -> None:
        self.wanted = Wanted[Window](_KEPT)
        self._replies: OrderedDict[Window, Reply] = OrderedDict()

    def get(self, window: Window, injections: int) -> Reply | None:
        """Return what is known of a window, and want it if that is out of date."""
        reply = self._replies.get(window)
        if reply is None or reply["injections"] < injections:
            self.wanted.want(window)
        return reply

    def add(self, window: Window, reply: Reply) -> None:
        self._replies[window] = reply
        self._replies.move_to_end(window)
        if len(self._replies) > _KEPT:
            self._replies.popitem(last=False)
