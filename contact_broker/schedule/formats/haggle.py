"""CRAWDAD's Haggle traces: `observer seen first last count gap`, a line per sighting."""

from itertools import chain, islice, pairwise

from contact_broker.schedule.formats.parsing import header
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.columns import as_number
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import HEAD_ROWS, Row, Sheet, shown
from contact_broker.schedule.meetings import merge
from contact_broker.schedule.values import Contact

_COLUMNS = ["observer", "seen", "first", "last", "count", "gap"]


def recognises(sheet: Sheet) -> bool:
    rows = list(islice(sheet.words(), HEAD_ROWS))
    title = _title(rows)
    if any(_is_header(cells) for _, cells in title):
        return True
    data = [cells for _, cells in rows[len(title) :]]
    sightings = [cells for cells in data if len(cells) == 6 and all(map(looks_numeric, cells))]
    if sheet.separator == " " and _has_split_numbers(data):
        return True
    if (sheet.options.columns or "").count(",") == 5 or 2 * len(sightings) <= len(data):
        return False
    # Any other table of six numbers would pass so far.
    if title and _has_our_header(sheet, title[-1]):
        return False
    return _are_counted(sightings, strictly=bool(title) and _names_columns(sheet, title[-1]))


def read(sheet: Sheet, found: Collector) -> None:
    sheet.used |= {"passers_by", "mutual"}
    lines: dict[Contact, int] = {}
    sightings = _sightings(sheet, lines)
    if not sheet.options.passers_by:
        observers = {sighting.a for sighting in sightings}
        passers_by = {sighting.b for sighting in sightings} - observers
        kept = [sighting for sighting in sightings if sighting.b in observers]
        sheet.note(
            len(passers_by),
            "device",
            f"left out {{}} that recorded nothing, and {len(sightings) - len(kept):,} sightings "
            "of them (--passers-by keeps them)",
        )
        sightings = kept
    if sheet.options.mutual:
        meetings = merge(sightings)
        mutual = [it for it in meetings if {c.a for c in it.contacts} == set(it.pair)]
        sheet.note(len(meetings) - len(mutual), "meeting", "left out {} that one side missed")
        sightings = [sighting for meeting in mutual for sighting in meeting.contacts]
    for sighting in sightings:
        found.contact(sighting.start, sighting.end, sighting.a, sighting.b, lines[sighting])


def _sightings(sheet: Sheet, lines: dict[Contact, int]) -> list[Contact]:
    rows = sheet.words()
    head = list(islice(rows, HEAD_ROWS))
    title = _title(head)
    if len(title) == len(head) and not any(_is_header(cells) for _, cells in title):
        raise sheet.error(f"has no line like '{' '.join(_COLUMNS)}'")
    sheet.note_title([row for row in title if not _is_header(row[1])])
    data = head[len(title) :]
    # Some copies leave out the last two columns, which follow from the others.
    width = 4 if data and len(data[0][1]) == 4 else 6
    quantities = Quantities(sheet, data[0][0] if data else 1, whole=True)

    def device(cell: str) -> str:
        number = quantities.amount(cell, "device id")
        if not number.is_integer() or number >= 2**53:
            raise CellError(f"device id {shown(cell)} is not a whole number below 2^53")
        return str(int(number))

    devices = Names(device)
    sightings = []
    for line, cells in chain(data, rows):
        try:
            if len(cells) != width:
                raise CellError(f"has {len(cells)} fields, not '{' '.join(_COLUMNS[:width])}'")
            observer, seen = devices[cells[0]], devices[cells[1]]
            start, end = quantities.time(cells[2], "start"), quantities.time(cells[3], "end")
            if end < start:
                raise CellError(f"end {shown(cells[3])} is before start {shown(cells[2])}")
        except CellError as error:
            sheet.bad_row(error, line, of_words=True)
            continue
        sightings.append(Contact(start, end, observer, seen))
        lines[sightings[-1]] = line
    return sightings


def _title(rows: list[Row]) -> list[Row]:
    """Return the rows above the first that is mostly numbers, however damaged it is."""
    for at, (_, cells) in enumerate(rows):
        if len(cells) >= 3 and 3 * sum(map(looks_numeric, cells)) >= 2 * len(cells):
            return rows[:at]
    return rows


def _has_split_numbers(data: list[list[str]]) -> bool:
    """Tell whether these would be sightings but for blanks within their numbers."""
    numbers = all(len(cells) >= 6 and all(map(str.isdecimal, cells)) for cells in data)
    split = (cells for cells in data if len(cells) > 6 and 3 in map(len, cells[3:]))
    return numbers and any(cells[-2:] == ["1", "0"] for cells in split)


def _is_header(cells: list[str]) -> bool:
    return [cell.lower() for cell in cells] == _COLUMNS


def _are_counted(sightings: list[list[str]], *, strictly: bool) -> bool:
    """Tell whether the last two columns number each pair's sightings, the first with no gap."""
    counts = [(cells[:2], as_number(cells[4]), as_number(cells[5])) for cells in sightings]
    firsts = sum((count, gap) == (1, 0) for _, count, gap in counts)
    follows = sum(a[0] == b[0] and (a[1] or 0) + 1 == b[1] for a, b in pairwise(counts))
    if strictly:
        return firsts > 0 and all(count and count >= 1 for _, count, _ in counts)
    return firsts > 0 or 2 * follows >= len(counts)


def _has_our_header(sheet: Sheet, row: Row) -> bool:
    titles = sheet.split(sheet.lines[row[0] - 1])
    return not header.best_match(titles, (header.MESSAGES, header.CONTACTS)).missing()


def _names_columns(sheet: Sheet, row: Row) -> bool:
    titles = sheet.split(sheet.lines[row[0] - 1])
    return len(titles) == 6 and not any(map(looks_numeric, titles))
