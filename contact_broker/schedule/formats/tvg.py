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

_NOT_A_GRAPH = 'is not a graph of dtn-tvg-util, which is JSON like {"edges": [...]}'

Rates = list[tuple[float, float]]
"""From when, and how many bits a second."""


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
            is_rated = any(bits for _, _, bits in parts)
            for first, last, bits in parts if is_rated else [(start, end, math.inf)]:
                capacity = links.capacity(bits / 8, first, last)
                found.contact(first, last, a, b, line, is_one_way, capacity)
            unrated, impaired = unrated + (not is_rated), impaired + is_impaired
    vertices = edges.rest.get("vertices")
    try:
        listed = vertices if isinstance(vertices, dict | list) else ()
        found.members = {names[text_of(vertex, "a vertex")] for vertex in listed}
    except CellError as error:
        raise sheet.error(str(error)) from None
    sheet.note(unrated, "contact", "took {} with no bit rate as unlimited")
    sheet.note(impaired, "contact", "the delay, error rate and probability of {} are not modelled")


def _with_nodes(contact: Any, edge: dict[str, Any]) -> tuple[bool, Any]:
    """Return whether it is one-way, and it. pydtnsim's older `[start, end, chance]` is two-way."""
    match contact, edge.get("vertices"):
        case [start, end, *chance], [a, b] if len(chance) <= 1:
            return False, [a, b, start, end, [["0", "".join(map(str, chance)) or "1", []]]]
    return True, contact


def _characteristics(rest: list[Any], start: float, end: float) -> tuple[Rates, bool]:
    """Return the rates, and whether there is a delay, an error rate or a doubt that it happens."""
    match rest:
        case [] | [[]]:
            return [], False
        case [str(rate), *impairments]:
            return [(start, amount_of(rate, "bit rate"))], _any_positive(impairments)
        case [[*_, [_, volume]], probability, delay]:
            bits = amount_of(volume, "volume") / (end - start) if end > start else 0
            return [(start, bits)], _any_positive([delay]) or amount_of(probability, "chance") < 1
        case [[*_, [_, probability, list(entries)]]]:
            # A prediction has generations, of which the last is the best informed.
            rates, is_impaired = _entries(entries)
            return rates, is_impaired or amount_of(probability, "probability") < 1
        case [list(entries)]:
            return _entries(entries)
    raise CellError("a contact's characteristics are in no form of dtn-tvg-util")


def _entries(entries: list[Any]) -> tuple[Rates, bool]:
    if not all(isinstance(entry, list) and len(entry) >= 2 for entry in entries):
        raise CellError("a contact's characteristics must be lists: [from when, bit rate, ...]")
    rates = [(amount_of(entry[0], "a time"), amount_of(entry[1], "bit rate")) for entry in entries]
    return rates, _any_positive([value for entry in entries for value in entry[2:]])


def _any_positive(values: list[Any]) -> bool:
    return max((amount_of(value, "a delay or error rate") for value in values), default=0) > 0


def _parts(rates: Rates, start: float, end: float) -> list[tuple[float, float, float]]:
    """Cut a contact where its rate changes."""
    times = [time for time, _ in rates]
    if times != sorted(times) or (times and times[0] > start):
        raise CellError("a contact's characteristics must be in order, from its start on")
    periods = zip(rates, [*times[1:], math.inf], strict=False)
    parts = [(max(first, start), min(last, end), bits) for (first, bits), last in periods]
    return [part for part in parts if part[0] < part[1]]
