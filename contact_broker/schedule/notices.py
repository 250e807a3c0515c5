"""What users are told of their files. A plain string is information, such as a count of merges."""

from collections import Counter
from collections.abc import Iterable


class Doubt(str):
    """A file may not mean what we took it to mean. Each is a warning of its own."""


class Unused(Doubt):
    """A flag, which is the first word, had no effect on a file."""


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
