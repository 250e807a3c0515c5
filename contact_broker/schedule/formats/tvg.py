"""The graphs of dtn-tvg-util and pydtnsim: JSON with `vertices`, and `edges` that list contacts.

A contact is `[from, to, start, end, ...]`, and what follows depends on its kind and version.
"""

import math
import re
from typing import Any

from contact_broker.schedule.formats.parsing import links
from contact_broker.schedule.formats.parsing.collector import Collector
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.json_lists import JsonList, amount_of, text_of
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.values import NOT_GIVEN, Quality

_NOT_A_GRAPH = 'is not a graph of dtn-tvg-util, which is JSON like {"edges": [...]}'

Rates = list[tuple[float, float, float]]
"""From when, how many bits a second, and the delay."""


def recognises(sheet: Sheet) -> bool:
    return sheet.is_json and all(
        re.search(rf'"{k}"\s*:', sheet.text) for k in ("vertices", "edges")
    )


def read(sheet: Sheet, found: Collector) -> None:
    names, edges = Names(), JsonList(sheet, "edges", _NOT_A_GRAPH)
    unrated = impaired = 0
    for line, edge in edges:
        contacts = edge.get("contacts") if isinstance(edge, dict) else None
        if not isinstance(contacts, list):
            sheet.bad_row(CellError("an edge must be an object with a list of 'contacts'"), line)
            continue
        for is_one_way, contact in (_with_nodes(contact, edge) for contact in contacts):
            try:
                if not isinstance(contact, list) or len(contact) < 4:
                    raise CellError("a contact must be a list: [from, to, start, end, ...]")
                a, b = (names[text_of(node, "a node")] for node in contact[:2])
                start, end = amount_of(contact[2], "start"), amount_of(contact[3], "end")
                if end < start:
                    raise CellError(f"end {contact[3]} is before start {contact[2]}")
                rates, is_impaired = _characteristics(contact[4:], start, end)
                parts = _parts(rates, start, end)
            except CellError as error:
                sheet.bad_row(error, line)
                continue
            if not (is_rated := any(part[2] for part in parts)):
                parts = [(start, end, math.inf, parts[0][3] if parts else NOT_GIVEN)]
            for first, last, bits, delay in parts:
                capacity, quality = links.capacity(bits / 8, first, last), Quality(bits / 8, delay)
                found.contact(first, last, a, b, line, is_one_way, capacity, quality)
            unrated, impaired = unrated + (not is_rated), impaired + is_impaired
    vertices = edges.rest.get("vertices")
    try:
        listed = vertices if isinstance(vertices, dict | list) else ()
        found.members = {names[text_of(vertex, "a vertex")] for vertex in listed}
    except CellError as error:
        raise sheet.error(str(error)) from None
    sheet.note(unrated, "contact", "took {} with no bit rate as unlimited")
    sheet.note(impaired, "contact", "the error rate and probability of {} are not modelled")


def _with_nodes(contact: Any, edge: dict[str, Any]) -> tuple[bool, Any]:
    """Return whether it is one-way, and it. pydtnsim's older `[start, end, chance]` is two-way."""
    match contact, edge.get("vertices"):
        case [start, end, *chance], [a, b] if len(chance) <= 1:
            return False, [a, b, start, end, [["0", "".join(map(str, chance)) or "1", []]]]
    return True, contact


def _characteristics(rest: list[Any], start: float, end: float) -> tuple[Rates, bool]:
    """Return the rates, and whether there is an error rate or a doubt that it happens."""
    match rest:
        case [] | [[]]:
            return [], False
        case [str(rate), *impairments]:
            return _entries([[str(start), rate, *impairments]])
        case [[*_, [_, volume]], probability, delay]:
            bits = amount_of(volume, "volume") / (end - start) if end > start else 0
            return [(start, bits, amount_of(delay, "delay"))], amount_of(probability, "chance") < 1
        case [[*_, [_, probability, list(entries)]]]:
            # A prediction has generations, of which the last is the best informed.
            rates, is_impaired = _entries(entries)
            return rates, is_impaired or amount_of(probability, "probability") < 1
        case [list(entries)]:
            return _entries(entries)
    raise CellError("a contact's characteristics are not in a form that dtn-tvg-util writes")


def _entries(entries: list[Any]) -> tuple[Rates, bool]:
    if not all(isinstance(entry, list) and len(entry) >= 2 for entry in entries):
        raise CellError("a contact's characteristics must be lists: [from when, bit rate, ...]")
    rates = [
        (
            amount_of(entry[0], "a time"),
            amount_of(entry[1], "bit rate"),
            amount_of(entry[3], "delay") if entry[3:] else NOT_GIVEN,
        )
        for entry in entries
    ]
    errors = [amount_of(entry[2], "error rate") for entry in entries if entry[2:]]
    return rates, any(errors)


def _parts(rates: Rates, start: float, end: float) -> list[tuple[float, float, float, float]]:
    """Cut a contact where its rate changes."""
    times = [time for time, _, _ in rates]
    if times != sorted(times) or (times and times[0] > start):
        raise CellError("a contact's characteristics must be in order, from its start on")
    periods = zip(rates, [*times[1:], math.inf], strict=False)
    parts = [(max(it[0], start), min(last, end), *it[1:]) for it, last in periods]
    return [part for part in parts if part[0] < part[1]]
