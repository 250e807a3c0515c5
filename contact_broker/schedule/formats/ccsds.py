"""The traffic of CCSDS's DTN reference scenarios: `traffic.json`, with `nodes.json` beside it."""

import re
from typing import Any, NamedTuple

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.json_lists import (
    JsonList,
    amount_of,
    note_keys,
    text_of,
)
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from dtn_wire.errors import suggestion

NODES_FILE = "nodes.json"
_KEYS = {"info", "src", "dst", "start_time", "end_time", "adu_size", "interval", "ttl"}


class CcsdsFlow(NamedTuple):
    source: str
    destination: str
    start: float
    end: float | None
    size: int
    interval: float
    ttl: float | None


def is_traffic(sheet: Sheet) -> bool:
    return sheet.is_json and bool(re.search(r'(?i)"\s*adu_size\s*"\s*:', sheet.text))


def read_nodes(sheet: Sheet) -> dict[str, str]:
    """Return each node's label by its id, without the service number."""
    labels: dict[str, str] = {}
    refusal = 'is not a list of nodes of CCSDS, which is JSON like [{"node_label": ...}]'
    for line, entry in JsonList(sheet, None, refusal, _spelled):
        try:
            label, given = (text_of(_field(entry, key), key) for key in ("node_label", "node_id"))
            if labels.setdefault(_node_of(given), label) != label:
                raise CellError(f"another node has the id {shown(given)}")
        except CellError as error:
            raise sheet.error(str(error), line) from None
    return labels


def read_flows(sheet: Sheet, labels: dict[str, str]) -> list[CcsdsFlow]:
    flows, unknown = [], set[str]()
    refusal = 'is not the traffic of a CCSDS scenario, which is JSON like [{"src": ...}]'
    for line, entry in JsonList(sheet, None, refusal, _spelled):
        try:
            flows.append(_flow(entry, labels))
        except CellError as error:
            raise sheet.error(str(error), line) from None
        unknown |= entry.keys() - _KEYS
    note_keys(sheet, unknown)
    return flows


def _flow(entry: Any, labels: dict[str, str]) -> CcsdsFlow:
    source, destination = (_label(entry, key, labels) for key in ("src", "dst"))
    start, size, interval = (
        amount_of(_field(entry, key), key) for key in ("start_time", "adu_size", "interval")
    )
    is_endless = re.fullmatch(r"\s*-1(\.0*)?\s*", str(_field(entry, "end_time")))
    end = None if is_endless else amount_of(entry["end_time"], "end_time")
    if end is not None and end < start:
        raise CellError(f"end_time {entry['end_time']} is before start_time {entry['start_time']}")
    if not interval:
        raise CellError("interval is 0, but must be above 0")
    if not size.is_integer() or size > input_limits.MESSAGE_BYTES:
        raise CellError(f"adu_size is {shown(entry['adu_size'])}, which is not a number of bytes")
    if source == destination:
        raise CellError(f"src and dst are both node {shown(source)}")
    ttl = amount_of(entry["ttl"], "ttl") if "ttl" in entry else None
    return CcsdsFlow(source, destination, start, end, int(size), interval, ttl)


def _label(entry: Any, key: str, labels: dict[str, str]) -> str:
    if (node := _node_of(given := text_of(_field(entry, key), key))) not in labels:
        nearest = suggestion(node, labels)
        raise CellError(f"{key} is {shown(given)}, but {NODES_FILE} has no such node{nearest}")
    return labels[node]


def _node_of(endpoint: str) -> str:
    found = re.fullmatch(r"(?i)(ipn:.+)\.\d+|(dtn://[^/]+)/.*", endpoint)
    return (found[1] or found[2]).lower() if found else endpoint


def _spelled(key: str) -> str:
    return key.strip().lower()


def _field(entry: Any, key: str) -> object:
    if not isinstance(entry, dict):
        raise CellError("an entry must be an object, in braces")
    if key not in entry:
        raise CellError(f"the entry has no {key!r}")
    return entry[key]
