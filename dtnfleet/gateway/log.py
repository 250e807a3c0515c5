"""The gateway's lines. Daemons try again and again, so a warning is not repeated at once."""

from contextlib import suppress
from time import monotonic

from dtnfleet.results import terminal

_QUIET_SECONDS = 60.0


class Log:
    def __init__(self) -> None:
        self._recent: set[int] = set()
        self._since = monotonic()

    def say(self, text: str) -> None:
        # A reader of the log that has gone must not stop the bundles.
        with suppress(OSError):
            terminal.say(text)

    def warn(self, text: str) -> None:
        if monotonic() > self._since + _QUIET_SECONDS:
            self._recent, self._since = set(), monotonic()
        if hash(text) not in self._recent:
            self._recent.add(hash(text))
            self.say(f"warning: {text}")


def clipped(text: str) -> str:
    """Shorten a name that a peer chose, which may be as long as a bundle."""
    return text if len(text) <= 200 else f"{text[:200]}..."
