"""What ION's plans and core contact plans share: lines such as `a contact ...`."""

import re
from collections.abc import Iterator
from itertools import islice

from contact_broker.schedule.formats.parsing.quantities import looks_numeric
from contact_broker.schedule.formats.parsing.sheet import Row, Sheet

# A node's whole configuration may come before its first contact.
_SEARCHED_ROWS = 2000
_PLAIN = re.compile(r"(?im)^[^\S\n]*a[^\S\n]+(?:contact|fixed|range)[^\S\n]+\S+[^\S\n]+\S")


def plan_head(sheet: Sheet) -> list[list[str]]:
    """Return the first commands of a plan, or nothing if the file is not one."""
    if not re.search(r"(?i)contact|fixed|range", sheet.text[:1_000_000]):
        return []
    rows = [cells for _, cells in islice(_words(sheet), _SEARCHED_ROWS)]
    # A table may well have nodes called a and range, but not with so many columns.
    return rows if any(adds(c, "contact", "fixed", "range") and len(c) >= 6 for c in rows) else []


def adds(cells: list[str], *things: str) -> bool:
    return len(cells) > 1 and cells[0] == "a" and cells[1] in things


def commands(sheet: Sheet) -> Iterator[Row]:
    """Yield the rows from the first command on, each with its first two words in lower case."""
    rows = _words(sheet)
    title: list[Row] = []
    for row in rows:
        cells = row[1]
        damaged = sum(map(looks_numeric, cells)) >= 3 and "contact" in "".join(cells[:2])
        if damaged or (len(cells[0]) == 1 and not all(map(str.isalpha, cells[1:] or "1"))):
            sheet.note_title(title)
            yield row
            yield from rows
            return
        title.append(row)
    raise sheet.error("has no line like 'a contact +0 +60 1 2 1000'")


def _words(sheet: Sheet) -> Iterator[Row]:
    # Decimal commas, or tabs between only some fields, must not pass for the separator.
    if _PLAIN.search(sheet.text, 0, 1_000_000):
        sheet.separator = " "
    for line, cells in sheet.words():
        # A spreadsheet pads short rows with its separator.
        cells[-1] = cells[-1].rstrip(",;")
        if cells := cells if cells[-1] else cells[:-1]:
            cells[:2] = map(str.lower, cells[:2])
            yield line, cells
