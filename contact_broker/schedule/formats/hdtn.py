"""HDTN's contact plans: a JSON object with a list of one-way `contacts`."""

import math

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.json_lists import (
    JsonList,
    amount_of,
    note_keys,
    text_of,
)
from contact_broker.schedule.formats.parsing.names import Names, without_fraction
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.values import NOT_GIVEN, Quality

_KEYS = {"contact", "source", "dest", "startTime", "endTime", "rateBitsPerSec", "rate", "owlt"}
_SPELLINGS = {key.lower(): key for key in _KEYS}
_NOT_A_PLAN = (
    'is JSON, but not a contact plan of HDTN ({"contacts": [...]}), of PONS ([{"src": ...}]) '
    'or of dtn-tvg-util ({"vertices": ..., "edges": [...]})'
)


def recognises(sheet: Sheet) -> bool:
    return sheet.is_json


def read(sheet: Sheet, found: Collector) -> None:
    names = Names(without_fraction)
    unrated = 0
    unknown: set[str] = set()
    for line, entry in JsonList(sheet, "contacts", _NOT_A_PLAN, _spelled):
        try:
            if not isinstance(entry, dict):
                raise CellError("a contact must be an object, in braces")
            start, end = _amount(entry, "startTime"), _amount(entry, "endTime")
            if end < start:
                raise CellError(
                    f"endTime {entry['endTime']} is before startTime {entry['startTime']}"
                )
            if "rateBitsPerSec" in entry:
                bits = _amount(entry, "rateBitsPerSec")
            else:
                unrated += "rate" not in entry
                bits = _amount(entry, "rate") * 1e6 if "rate" in entry else 0
            delay = _amount(entry, "owlt") if "owlt" in entry else NOT_GIVEN
            a, b = (names[text_of(_field(entry, key), key)] for key in ("source", "dest"))
            capacity = links.capacity(rate := bits / 8 or math.inf, start, end)
            found.contact(start, end, a, b, line, True, capacity, Quality(rate, delay))
        except CellError as error:
            sheet.bad_row(error, line)
            continue
        if not entry.keys() <= _KEYS:
            unknown.update(entry.keys() - _KEYS)
    sheet.note(unrated, "contact", "took {} with no rate as unlimited")
    note_keys(sheet, unknown)


def _spelled(key: str) -> str:
    return key if key in _KEYS else _SPELLINGS.get(key.strip().lower(), key)


def _field(entry: dict[str, object], key: str) -> object:
    if key not in entry:
        raise CellError(f"the contact has no {key!r}")
    return entry[key]


def _amount(entry: dict[str, object], key: str) -> float:
    return amount_of(_field(entry, key), key)
