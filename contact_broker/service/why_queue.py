"""The `why` commands that are being worked out, a slice in each tick, while the run goes on."""

from collections import deque
from collections.abc import Callable, Generator

from contact_broker.service.replies import Reply
from dtn_wire.control import Why
from dtn_wire.errors import InputError

_MOST_WAITING = 100


class WhyQueue:
    def __init__(self, start: Callable[[Why], Generator[None, None, Reply]]) -> None:
        self._start = start
        self._waiting: deque[Why] = deque()
        self._work: Generator[None, None, Reply] | None = None

    def add(self, request: Why) -> bool:
        """Return False if it is already being worked on."""
        if request.id and any(other.id == request.id for other in self._waiting):
            return False
        if len(self._waiting) >= _MOST_WAITING:
            raise InputError(f"{_MOST_WAITING} questions to `why` are already waiting")
        self._waiting.append(request)
        return True

    def start_again(self) -> None:
        self._work = None

    def work(self) -> tuple[Why, Reply] | None:
        """Do one slice, and return a command with its reply if that is now known."""
        if not self._waiting:
            return None
        self._work = self._work or self._start(self._waiting[0])
        try:
            next(self._work)
        except StopIteration as end:
            reply = {"ok": True} | end.value
        except InputError as error:
            reply = {"ok": False, "error": str(error)}
        else:
            return None
        self._work = None
        return self._waiting.popleft(), reply
