"""HDTN's contact plans: a JSON object with a list of one-way `contacts`."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.names import Names, without_fraction
from contact_broker.schedule.formats.parsing.quantities import CellError
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown

_KEYS = {"contact", "source", "dest", "startTime", "endTime", "rateBitsPerSec", "rate", "owlt"}
_SPELLINGS = {key.lower(): key for key in _KEYS}
_NOT_A_PLAN = 'is not a contact plan of HDTN, which is JSON like {"contacts": [...]}'
_GAP = re.compile(r"\s*(,?)\s*")


def recognises(sheet: Sheet) -> bool:
    return sheet.is_json


def read(sheet: Sheet, found: Collector) -> None:
    names = Names(without_fraction)
    delayed = unrated = 0
    unknown: Counter[str] = Counter()
    for line, entry in _entries(sheet):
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
            delayed += "owlt" in entry and _amount(entry, "owlt") > 0
            a, b = names[_field(entry, "source")], names[_field(entry, "dest")]
            capacity = links.capacity(bits / 8 or math.inf, start, end)
            found.contact(start, end, a, b, line, True, capacity)
        except CellError as error:
            raise sheet.error(str(error), line) from None
        if not entry.keys() <= _KEYS:
            unknown.update(entry.keys() - _KEYS)
    sheet.note(delayed, "contact", "the delay (owlt) of {} is not modelled")
    sheet.note(unrated, "contact", "took {} with no rate as unlimited")
    if unknown:
        sheet.note(len(unknown), "key", "ignored {}: ")
        sheet.notices[-1] += ", ".join(map(shown, sorted(unknown)[:10]))


def _entries(sheet: Sheet) -> Iterator[tuple[int, object]]:
    """Yield each contact with its line. One at a time, they take a fraction of the memory."""
    text = re.sub(r"(?m)^[ \t]*(?:#|//).*", "", sheet.text).replace("\xa0", " ")
    # Numbers stay text: HDTN takes them quoted or bare alike.
    decoder = json.JSONDecoder(
        parse_int=str, parse_float=str, parse_constant=str, object_pairs_hook=_object
    )
    if not (opening := re.search(r'(?i)"contacts"\s*:\s*\[\s*', text)):
        raise sheet.error(_NOT_A_PLAN)
    at, line, counted = opening.end(), 1, 0
    try:
        while not text.startswith("]", at):
            line, counted = line + text.count("\n", counted, at), at
            entry, at = decoder.raw_decode(text, at)
            yield line, entry
            gap = _GAP.match(text, at)
            assert gap
            at = gap.end()
            if not gap[1] and not text.startswith("]", at):
                raise json.JSONDecodeError("Expecting ',' or ']'", text, at)
        # The rest must be sound too, or the list was not the plan's own.
        blank = "\n" * text.count("\n", opening.end(), at)
        rest = decoder.decode(text[: opening.end()] + blank + text[at:])
    except json.JSONDecodeError as error:
        raise sheet.error(f"is not valid JSON: {error.msg}", error.lineno) from None
    except RecursionError:
        raise sheet.error("is not valid JSON: it nests too deeply", line) from None
    except CellError as error:
        raise sheet.error(str(error), line) from None
    if not isinstance(rest, dict) or rest.get(opening[0][1:9]) != []:
        raise sheet.error(_NOT_A_PLAN)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entry = dict(pairs)
    if not entry.keys() <= _KEYS:
        entry = {_SPELLINGS.get(key.strip().lower(), key): value for key, value in pairs}
    if len(entry) < len(pairs):
        raise CellError("an object has the same key twice")
    return entry


def _field(entry: dict[str, object], key: str) -> str:
    if key not in entry:
        raise CellError(f"the contact has no {key!r}")
    value = entry[key]
    if not isinstance(value, str) or not (value := value.strip()) or not value.isprintable():
        raise CellError(f"{key} is not a number")
    return value


def _amount(entry: dict[str, object], key: str) -> float:
    cell = _field(entry, key)
    try:
        value = float(cell)
    except ValueError:
        raise CellError(f"{key} is {shown(cell)}, which is not a number") from None
    if not 0 <= value < 1e300:
        fault = "negative" if value < 0 else "not a finite number"
        raise CellError(f"{key} is {shown(cell)}, which is {fault}")
    return value
