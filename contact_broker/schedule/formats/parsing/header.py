"""What the names above a table's columns mean."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.links import BYTES_PER_SECOND, spell_out_bytes
from contact_broker.schedule.formats.parsing.quantities import BYTES, SECONDS, CellError
from contact_broker.schedule.formats.parsing.sheet import shown


class Kind(NamedTuple):
    """One of our tables."""

    name: str
    required: tuple[str, ...]
    aliases: dict[str, str]
    """Each column's usual names, best first, in lower case and without punctuation."""


_FROM = "source src from sender origin sourcenode srcnode fromnode sourceid"
_TO = "destination dst dest to target receiver recipient destinationnode dstnode tonode targetid"
_TIME = "time t timestamp datetime when at"
_PAIR = {
    "a": f"a nodea node1 n1 id1 host1 hosta device1 user1 person1 i u {_FROM} observer node",
    "b": f"b nodeb node2 n2 id2 host2 hostb device2 user2 person2 j v {_TO} seen peer",
}
CONTACTS = Kind(
    "contacts",
    ("a", "b", "start"),
    _PAIR
    | {
        "start": "start starttime tstart timestart starts startts starttimestamp contactstart "
        f"begin begintime begints begintimestamp up first {_TIME} date",
        "end": "end endtime tend timeend ends endts endtimestamp contactend "
        "stop stoptime finish until down last",
        "duration": "duration dur length contactduration",
        "date": "date day",
        "direction": "direction",
        "capacity": "capacity",
        "bandwidth": "bandwidth bw datarate bitrate",
    },
)
MESSAGES = Kind(
    "messages",
    ("id", "time", "source", "destination"),
    {
        "id": "id messageid msgid message msg name",
        "time": f"{_TIME} created createdat creationtime sent sendtime date",
        "source": _FROM,
        "destination": _TO,
        "size": "size bytes messagesize msgsize",
        "ttl": "ttl timetolive lifetime",
        "payload": "payload text body content",
        "date": "date day",
    },
)
RATES = Kind("rates", ("a", "b", "rate"), _PAIR | {"rate": "rate lambda λ meetingrate contactrate"})

_PER_SECOND = {"hz": 1.0} | {
    per + name: 1 / seconds for name, seconds in SECONDS.items() for per in ("", "per", "1")
}
_TIME_UNITS = SECONDS | dict.fromkeys(("utc", "unix", "epoch", "hhmm", "hhmmss"), 1.0)
UNITS = dict.fromkeys(("start", "end", "duration", "time", "ttl"), _TIME_UNITS) | {
    "size": BYTES,
    "capacity": BYTES,
    "bandwidth": BYTES_PER_SECOND,
    "rate": _PER_SECOND,
}
"""The columns that hold quantities, with the units that a header may name for each."""


class Layout(NamedTuple):
    """Where a table keeps its columns."""

    kind: Kind
    titles: list[str]
    places: dict[str, int]
    units: dict[str, float]
    """For the columns whose titles name a unit; zero if we do not know it."""
    from_header: bool = True

    def unit(self, column: str) -> float:
        return self.units.get(column, 1.0)

    def missing(self) -> list[str]:
        return [column for column in self.kind.required if column not in self.places]

    def ignored(self) -> list[str]:
        used = self.places.values()
        return [title for at, title in enumerate(self.titles) if title and at not in used]


def match(titles: list[str], kind: Kind) -> Layout:
    """Return as much of a table of this kind as the titles name."""
    places: dict[str, int] = {}
    units: dict[str, float] = {}
    parsed = [_name_and_unit(title) for title in titles[: input_limits.COLUMNS]]
    for column, aliases in kind.aliases.items():
        known = UNITS.get(column, {})
        found = (
            (at, unit or name.removeprefix(alias))
            for alias in aliases.split()
            for at, (name, unit) in enumerate(parsed)
            if at not in places.values()
            and (name == alias or (len(alias) > 2 and _has_unit(name, alias, known)))
        )
        if place := next(found, None):
            places[column] = place[0]
            if known and place[1]:
                units[column] = known.get(place[1], 0.0)
    return Layout(kind, titles, places, units)


def best_match(titles: list[str], kinds: tuple[Kind, ...]) -> Layout:
    """Return the layout that explains the most titles, a complete one before any other."""
    layouts = (match(titles, kind) for kind in kinds)
    return max(layouts, key=lambda layout: (not layout.missing(), len(layout.places)))


def check(layout: Layout) -> None:
    """Refuse a header that would make us pass over something the user meant."""
    if (width := len(layout.titles)) > input_limits.COLUMNS:
        raise CellError(f"has {input_limits.too_many(width, 'columns', input_limits.COLUMNS)}")
    if missing := layout.missing():
        raise CellError(
            f"the header has no column {missing[0]!r}; a table of {layout.kind.name} needs "
            f"{','.join(layout.kind.required)} (rename the columns, or give --columns)"
        )
    for column, unit in layout.units.items():
        if not unit:
            title = shown(layout.titles[layout.places[column]])
            raise CellError(f"column {title} has an unknown unit; use one such as s, min or kB")
    start_and_end = {layout.unit(column) for column in ("start", "end") if column in layout.places}
    if len(start_and_end) > 1 and not {"start", "end"} <= layout.units.keys():
        raise CellError("only one of the start and end columns names its unit; give it to both")
    used = {_name_and_unit(layout.titles[at])[0] for at in layout.places.values()}
    absent = [column for column in layout.kind.aliases if column not in {*layout.places, "date"}]
    if "end" in layout.places or "duration" in layout.places:
        absent = []
    for title in layout.ignored():
        name = _name_and_unit(title)[0]
        if name in used:
            raise CellError(f"the header has column {shown(title)} twice")
        near = get_close_matches(name, absent, cutoff=0.75)
        if near := near or [column for column in absent if name.startswith(column)]:
            raise CellError(f"column {shown(title)} is unknown; did you mean {near[0]!r}?")


def _has_unit(name: str, alias: str, units: dict[str, float]) -> bool:
    return name.startswith(alias) and name.removeprefix(alias) in units


def _name_and_unit(title: str) -> tuple[str, str]:
    name, *unit = re.split(r"[(\[]", spell_out_bytes(title).lower(), maxsplit=1)
    return re.sub(r"[\W_]", "", name), re.sub(r"[\W_]", "", "".join(unit))
