"""How long something that a fleet waits for has got no further."""


class Standstill:
    def __init__(self) -> None:
        self._progress: object = None
        self._since = 0.0

    def note(self, progress: object, wall: float) -> None:
        """Take any value that changes as it gets further, or None while nothing is awaited."""
        if progress != self._progress:
            self._progress, self._since = progress, wall

    def excuse(self) -> None:
        """Start afresh: it was we who were away."""
        self._progress = None

    def seconds(self, wall: float) -> float:
        return 0.0 if self._progress is None else wall - self._since
