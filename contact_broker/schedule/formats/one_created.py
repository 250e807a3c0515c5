"""The ONE's CreatedMessagesReport: `time id size from to ttl isResponse`, the TTL in minutes."""

from itertools import chain, islice

from contact_broker.schedule.formats.one import host, note_prefixes
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.quantities import SECONDS, Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import HEAD_ROWS, Sheet
from contact_broker.schedule.values import NewMessage

_FORM = "time id size from to ttl Y|N"


def recognises(sheet: Sheet) -> bool:
    if sheet.is_json or sheet.options.columns:
        return False
    rows = [cells for _, cells in islice(sheet.words(), HEAD_ROWS) if looks_numeric(cells[0])]
    if 2 * sum(map(_is_message, rows)) <= len(rows):
        return False
    return sheet.separator == " " or "isresponse" in sheet.text[:10_000].lower()


def read(sheet: Sheet, found: Collector) -> None:
    rows = sheet.words()
    head = list(islice(rows, HEAD_ROWS))
    starts = (at for at, (_, c) in enumerate(head) if c[-1] in "YN" or looks_numeric(c[0]))
    if (first := next(starts, None)) is None:
        raise sheet.error(f"has no line like '{_FORM}'")
    sheet.note_title(head[:first])
    quantities, hosts, responses = Quantities(sheet, head[first][0]), Names(host), 0
    for line, cells in chain(head[first:], rows):
        try:
            if len(cells) != 7 or cells[6] not in ("Y", "N"):
                raise CellError(f"is not of the form '{_FORM}'")
            time, size = quantities.time(cells[0], "time"), quantities.size(cells[2])
            ttl = None if cells[5] == "n/a" else quantities.amount(cells[5], "ttl") * SECONDS["min"]
            ends = hosts[cells[3]], hosts[cells[4]]
            found.message(NewMessage(cells[1], time, *ends, size, ttl, line=line))
            responses += cells[6] == "Y"
        except CellError as error:
            sheet.bad_row(error, line, of_words=True)
    sheet.note(responses, "response", "took {} as sent at that time, whatever arrives")
    note_prefixes(hosts, sheet)


def _is_message(cells: list[str]) -> bool:
    return len(cells) == 7 and cells[6] in ("Y", "N") and looks_numeric(cells[2])
