"""The ways in which a command fails, each with one message meant for the user."""

from collections.abc import Iterable

OUT_OF_MEMORY = "ran out of memory"
_SIGNS_OF_NO_MEMORY = ("Cannot allocate memory", "failed to map segment", "can't start new thread")


class InputError(ValueError):
    """A file, flag or scenario is wrong. The command line exits 2."""

    def __init__(self, cause: str, file: str | None = None, line: int | None = None) -> None:
        place = f"{file}, line {line}" if file and line else file
        super().__init__(f"{place}: {cause}" if place else cause)
        self._parts = cause, file, line


class RunError(RuntimeError):
    """A run could not finish. The command line exits 1."""


class NotStartedError(RunError):
    """A fleet does not answer because its contact broker could not load the scenario."""


class RunEndedError(RunError):
    """An application has asked something of a run that has ended."""


class PayloadMissingError(InputError):
    """The fleet does not have a payload that was uploaded, as after a restart."""


class StalledError(RunError):
    """Something that a fleet waited for never came. The MQTT server may be why."""


class MalformedError(ValueError):
    """An MQTT message is not what its topic carries. It is logged, and ends nothing."""


def is_out_of_memory(error: BaseException | None) -> bool:
    """Under `ulimit -v`, an import, a new thread or a system call may be the first to fail."""
    while error is not None:
        if isinstance(error, MemoryError):
            return True
        if type(error).__name__ == "PanicException" and "pointer is null" in str(error):
            # This is how pydantic's compiled part reports it.
            return True
        is_of_system = isinstance(error, ImportError | OSError) or type(error) is RuntimeError
        if is_of_system and any(sign in str(error) for sign in _SIGNS_OF_NO_MEMORY):
            return True
        error = error.__context__
    return False


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return the end of an error message that points to the nearest known word."""
    from difflib import get_close_matches

    choices = list(known)
    if nearest := get_close_matches(word, choices, n=1):
        return f"; did you mean {nearest[0]!r}?"
    return f"; choose from {', '.join(choices)}" if 0 < len(choices) <= 30 else ""
