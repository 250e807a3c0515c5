"""Lists and counts, as a sentence has them."""

from collections.abc import Sequence


def some_of(names: Sequence[str], most: int = 4) -> str:
    """Return "a, b and c", or of a long list "a, b, c and 9 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def count(amount: int, plural: str) -> str:
    return f"{amount:,} {plural.removesuffix('s') if amount == 1 else plural}"
