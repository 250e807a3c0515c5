"""The ways in which a command fails, each with one message meant for the user."""

from collections.abc import Iterable


class InputError(ValueError):
    """A file, flag or scenario is wrong. The command line exits 2."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        place = f"{file}, line {line}" if file and line else file
        super().__init__(f"{place}: {cause}" if place else cause)
        self._parts = cause, file, line


class RunError(RuntimeError):
    """A run could not finish. The command line exits 1."""


class StalledError(RunError):
    """Something that a fleet waited for never came. The MQTT server may be why."""


class MalformedError(ValueError):
    """An MQTT message is not what its topic carries. It is logged, and ends nothing."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of an error message that points to the nearest known word."""
    from difflib import get_close_matches

    choices = list(known)
    if nearest := get_close_matches(word, choices, n=1):
        return f"; did you mean {nearest[0]!r}?"
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= 30 else ""
