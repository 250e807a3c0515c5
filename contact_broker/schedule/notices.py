"""What users are told of their files. A plain string is information, such as a count of merges."""

from collections import Counter
from collections.abc import Iterable

from dtn_wire.errors import InputError


class InputWarning(str):
    """A notice that an input may not mean what we took it to mean. It gets a line of its own."""


class Unused(InputWarning):
    """A flag, which is the first word, had no effect on a file."""


class OfInstantLinks(str):
    """A notice that holds only where transfers take no time."""


class OfTimedLinks(InputWarning):
    """A warning about a figure that only timed links use."""


class BadFigure(InputWarning):
    """A delay or loss cannot be read. That stops only a run that would use it."""

    refusal: InputError


def for_links(notices: list[str], *, timed: bool) -> list[str]:
    """Return the notices that hold for a run's links, or raise `InputError`."""
    for notice in notices:
        if timed and isinstance(notice, BadFigure):
            raise notice.refusal
    return [n for n in notices if not isinstance(n, OfInstantLinks if timed else OfTimedLinks)]


def about(origin: object, notices: Iterable[str]) -> list[str]:
    """Return one line with all the information about a file, and then one for each warning."""
    facts: list[str] = []
    warnings: list[str] = []
    for notice in notices:
        if isinstance(notice, InputWarning):
            warnings.append(
                notice if isinstance(notice, Unused) else InputWarning(f"{origin}: {notice}")
            )
        else:
            facts.append(notice)
    return [f"{origin}: {'; '.join(facts)}", *warnings] if facts else warnings


def for_files(notices: list[str], files: int) -> list[str]:
    """One flag serves all of a run's files, so it is unused only if none of them used it."""
    unused = Counter[str]()
    kept = []
    for notice in notices:
        if isinstance(notice, Unused):
            unused[flag := notice.split()[0]] += 1
            if unused[flag] != files:
                continue
        kept.append(notice)
    return kept
