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


class Merged(str):
    """Contacts that overlap or touch were merged into meetings."""


class LeftOut(str):
    """A part of a file was skipped or ignored."""


class LinkStates(str):
    """The rows of a table were read as links that go up or down."""


class HeaderOverruled(str):
    """The option `columns` decided the layout of a table that has a header."""


class AxisMoved(HeaderOverruled, InputWarning):
    """The option `columns` also took a coordinate from another column than the header did."""


class UnusedContactPlan(InputWarning):
    """A contact plan was given to a router that has no use for one."""


class _AboutFile(str):
    """A line that gives a file's name and some notices."""

    parts: list[str]


class _WarningAboutFile(_AboutFile, InputWarning):
    pass


def parts_of(notices: Iterable[str]) -> list[str]:
    """Undo `about`. Code decides by the class of these parts, and never by their wording."""
    return [part for it in notices for part in (it.parts if isinstance(it, _AboutFile) else [it])]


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
            is_of_a_flag = isinstance(notice, Unused)
            warnings.append(notice if is_of_a_flag else _line(_WarningAboutFile, origin, [notice]))
        else:
            facts.append(notice)
    return [_line(_AboutFile, origin, facts), *warnings] if facts else warnings


def _line(kind: type[_AboutFile], origin: object, parts: list[str]) -> str:
    line = kind(f"{origin}: {'; '.join(parts)}")
    line.parts = parts
    return line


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
