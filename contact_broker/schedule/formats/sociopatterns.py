"""SocioPatterns' lists `t i j [labels]`: a line for each 20 seconds that two people faced."""

import re
from itertools import chain, islice

from contact_broker.schedule.formats import own_csv
from contact_broker.schedule.formats.parsing import header
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import HEAD_ROWS, Row, Sheet, shown

TICK = 20
_WHOLE = re.compile(r"(\d{1,18})(?:[.,]0{1,2})?")
# A crowd fills hundreds of lines in one tick.
_SAMPLED_ROWS = 10 * HEAD_ROWS


def recognises(sheet: Sheet) -> bool:
    """Look for the sensors' beat, since nothing else tells `t i j` from our `a b start`."""
    rows = list(islice(sheet.words(), _SAMPLED_ROWS))
    title = _title(rows)
    data = [cells for _, cells in rows[len(title) :]]
    if not data or len((sheet.options.columns or "").split(",")) == len(data[0]):
        return False
    times = [time for cells in data if (time := _whole(cells[0])) is not None]
    # Recordings in Unix time may have begun at any second.
    phase = times[0] % TICK if times and times[0] > 10**8 else 0
    on_beat = {time for time in times if time % TICK == phase}
    # A damaged line should get its own error, and not hide what the others are.
    if 2 * len(times) <= len(data) or 10 * sum(t in on_beat for t in times) < 9 * len(times):
        return False
    if title and _is_header(title[-1][1]):
        return not re.search(r"(?i)end|stop|dur", " ".join(title[-1][1][3:]))
    if title and _names_columns(sheet, title[-1][0]):
        return False
    ids = [_whole(cell) for cells in data for cell in cells[1:3]]
    if 10 * ids.count(None) > len(ids):
        return False
    if len(on_beat) >= 10:
        return any(node is not None and node % TICK for node in ids[::2])
    could_be_ours = len(data[0]) == 4 and looks_numeric(data[0][3])
    round_ids = all(node is None or node % 10 == 0 for node in ids[::2])
    return not could_be_ours and not round_ids and len(data) > 1 and max(on_beat) > 0


def read(sheet: Sheet, found: Collector) -> None:
    rows = sheet.words()
    head = list(islice(rows, HEAD_ROWS))
    title = _title(head)
    has_header = any(_is_header(cells) for _, cells in title)
    if title and not has_header and _names_columns(sheet, title[-1][0]):
        own_csv.read(sheet, found, TICK)
        return
    tick = TICK if sheet.options.tick is None else sheet.options.tick
    sheet.used.add("tick")
    if len(title) == len(head) and not has_header:
        raise sheet.error("has no line like 't i j'")
    sheet.note_title([row for row in title if not _is_header(row[1])])
    data = head[len(title) :]
    quantities = Quantities(sheet, data[0][0] if data else 1, whole=True)
    ids = [cell for _, cells in data for cell in cells[1:3]]
    numbered = 2 * sum(_whole(cell) is not None for cell in ids) > len(ids)
    names = Names(_number if numbered else str)
    has_labels = 2 * sum(len(cells) > 3 for _, cells in data) >= len(data)
    labelled = 0
    for line, cells in chain(data, rows):
        try:
            if has_header and _is_header(cells):
                continue
            if len(cells) < 3 or (len(cells) > 3 and not has_labels and looks_numeric(cells[3])):
                raise CellError(f"has {len(cells)} fields, not 't i j'")
            time = quantities.time(cells[0], "time")
            found.contact(time - tick, time, names[cells[1]], names[cells[2]], line)
            labelled += len(cells) > 3
        except CellError as error:
            sheet.bad_row(error, line, of_words=True)
    sheet.notices.append(
        f"read each line as SocioPatterns' 't i j', a contact from t − {tick:g} to t"
    )
    sheet.note_left_out(labelled, "line", "ignored the labels on {}")


def _whole(cell: str) -> int | None:
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?[01]?\d", cell) and float(cell).is_integer():
        return int(float(cell))
    if re.fullmatch(r"\d{1,3}([.,']\d{3}){1,5}", cell):
        cell = re.sub(r"\D", "", cell)
    return int(number[1]) if (number := _WHOLE.fullmatch(cell)) else None


def _number(cell: str) -> str:
    if (number := _whole(cell)) is None:
        raise CellError(f"id {shown(cell)} is not a whole number, as the others are")
    return str(number)


def _title(rows: list[Row]) -> list[Row]:
    """Return the rows above the first that starts like data, however damaged it is."""
    for at, (_, cells) in enumerate(rows):
        after_header = at and _is_header(rows[at - 1][1])
        if (
            after_header
            or sum(map(looks_numeric, cells[:3])) >= 2
            or (cells[0].isdecimal() and len(cells) == 3)
        ):
            return rows[:at]
    return rows


def _is_header(cells: list[str]) -> bool:
    return [cell.lower() for cell in cells[:3]] == ["t", "i", "j"]


def _names_columns(sheet: Sheet, line: int) -> bool:
    titles = sheet.split(sheet.lines[line - 1])
    return len(header.best_match(titles, (header.MESSAGES, header.CONTACTS)).places) >= 2
