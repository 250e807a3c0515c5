"""Which sheet of a workbook, or which file of an archive, is meant."""

from pathlib import PurePosixPath

from dtn_wire.errors import InputError


def choose_part(
    names: list[str], noun: str, origin: str, given: str | None, wanted: str, notices: list[str]
) -> str:
    """Return one of `names`. `wanted` is contacts, messages or rates; `given` is --sheet."""
    if not names:
        raise InputError(f"has no {noun} with data in it", origin)
    # One --sheet serves all of a run's files, and is mostly meant for its contacts.
    if given is None:
        found = called(wanted, names) or names
    elif wanted == "contacts":
        found = called(given, names)
    else:
        found = called(wanted, names) or called(given, names) or names
    if len(found) != 1:
        listed = ", ".join(map(repr, names[:10])) + ", ..." * (len(names) > 10)
        fault = f"several {noun}s" if found else f"no {noun} {given!r} with data in it"
        raise InputError(f"has {fault}; give --sheet with one of {listed}", origin)
    if len(names) > 1:
        notices.append(f"read only {noun} {found[0]!r} of {len(names):,} (see --sheet)")
    return found[0]


def called(word: str, names: list[str]) -> list[str]:
    """Return the names that are `word`, with or without their folder and their extension."""
    spellings = ((n, (n, PurePosixPath(n).name, PurePosixPath(n).stem)) for n in names)
    return [n for n, forms in spellings if word.lower() in (f.strip().lower() for f in forms)]
