"""What users are told of their files. A plain string is information, such as a count of merges."""

from collections import Counter
from collections.abc import Iterable

from dtn_wire.errors import InputError


class Doubt(str):
    """A file may not mean what we took it to mean. Each is a warning of its own."""


class Unused(Doubt):
    """A flag, which is the first word, had no effect on a file."""


class OfInstantLinks(str):
    """It holds only where transfers take no time."""


class OfTimedLinks(Doubt):
    """It is about a figure that only timed links use."""


class BadFigure(Doubt):
    """A delay or loss cannot be read. That stops only a run that would use it."""

    refusal: InputError


def for_links(notices: list[str], *, timed: bool) -> list[str]:
    """Return the notices that hold for a run's links, or raise `InputError`."""
    for notice in notices:
        if timed and isinstance(notice, BadFigure):
            raise notice.refusal
    return [n for n in notices if not isinstance(n, OfInstantLinks if timed else OfTimedLinks)]


def about(origin: object, notices: Iterable[str]) -> list[str]:
    """Return one line with all the information about a file, and then a line for each doubt."""
    facts: list[str] = []
    doubts: list[str] = []
    for notice in notices:
        if isinstance(notice, Doubt):
            doubts.append(notice if isinstance(notice, Unused) else Doubt(f"{origin}: {notice}"))
        else:
            facts.append(notice)
    return [f"{origin}: {'; '.join(facts)}", *doubts] if facts else doubts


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
