"""PONS's JSON: a list of contacts, whose keys are like the titles of our CSV."""

import math
import re
from functools import lru_cache
from typing import Any

from contact_broker.schedule.formats.ccsds import is_traffic
from contact_broker.schedule.formats.own_csv import table_quality
from contact_broker.schedule.formats.parsing import header, links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.json_lists import (
    JsonList,
    amount_of,
    note_keys,
    text_of,
)
from contact_broker.schedule.formats.parsing.names import Names, without_fraction
from contact_broker.schedule.formats.parsing.quantities import Quantities, in_seconds
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.notices import OfInstantLinks
from contact_broker.schedule.read_options import ReadOptions

_NOT_A_PLAN = 'is not a contact plan of PONS, which is JSON like [{"src": ...}]'
_USED = ("a", "b", "start", "end", "bandwidth")
_SWITCHES = ("fixed", "symmetric")


def recognises(sheet: Sheet) -> bool:
    return sheet.is_json and bool(re.match(r"(?:\s*+(?:#|//).*+)*+\s*+\[", sheet.text))


def read(sheet: Sheet, found: Collector) -> None:
    if is_traffic(sheet):
        raise sheet.error("is CCSDS's traffic: give it to a run's --messages, as a .json file")
    names, ignored = Names(without_fraction), set[str]()
    # JSON has only one way to write a number.
    quantities = Quantities(Sheet("", sheet.origin, ReadOptions(decimal_mark="point"), []), 1)
    endless, names_directions = 0, False
    for line, entry in JsonList(sheet, None, _NOT_A_PLAN):
        try:
            if not isinstance(entry, dict):
                raise CellError("a contact must be an object, in braces")
            layout = _layout(tuple(entry))
            fields = {key: entry[layout.titles[at]] for key, at in layout.places.items()}
            is_fixed, is_symmetric = (_is_on(entry, key) for key in _SWITCHES)
            start, end = _times(({"start": "0", "end": "-1"} if is_fixed else {}) | fields, layout)
            a, b = (names[text_of(_field(fields, key), f"node {key}")] for key in "ab")
            written = text_of(fields.get("bandwidth", "0"), "bandwidth")
            rate = links.bandwidth(quantities, written, layout.unit("bandwidth", 1 / 8))
            cells = {key: str(fields.get(key) or "").strip() for key in header.OF_TIMED_LINKS}
            quality = table_quality(sheet, quantities, layout, cells, rate, line)
            capacity = links.capacity(rate, start, end)
            found.contact(start, end, a, b, line, not is_symmetric, capacity, quality)
        except CellError as error:
            sheet.bad_row(error, line)
            continue
        endless += end == math.inf and rate != math.inf
        names_directions |= "symmetric" in entry
        ignored.update(layout.ignored())
    found.may_list_directions = not names_directions
    sheet.note(endless, "link", "put no cap on the bytes of {} with no end", OfInstantLinks)
    note_keys(sheet, ignored.difference(_SWITCHES))


@lru_cache(maxsize=256)
def _layout(keys: tuple[str, ...]) -> header.Layout:
    layout = header.match(list(keys), header.CONTACTS)
    layout = layout.without(*(layout.places.keys() - {*_USED, *header.OF_TIMED_LINKS}))
    for column in layout.units.keys() & _USED:
        if not layout.unit(column):
            raise CellError(f"the {column} has an unknown unit")
    return layout


def _is_on(entry: dict[str, Any], key: str) -> bool:
    if (value := entry.get(key, False)) not in (True, False, "1", "0"):
        raise CellError(f"{key} is neither true nor false")
    return value in (True, "1")


def _field(fields: dict[str, Any], key: str) -> object:
    if key not in fields:
        raise CellError(f"the contact has no { ({'a': 'src', 'b': 'dst'}.get(key, key))!r}")
    return fields[key]


def _times(fields: dict[str, Any], layout: header.Layout) -> tuple[float, float]:
    start = in_seconds(amount_of(_field(fields, "start"), "start"), layout.unit("start"))
    if _field(fields, "end") in ("-1", "-1.0"):
        return start, math.inf
    end = in_seconds(amount_of(fields["end"], "end"), layout.unit("end"))
    if end < start:
        raise CellError(f"end {fields['end']} is before start {fields['start']}")
    return start, end
