"""What the names above a table's columns mean."""

import re
from difflib import get_close_matches
from typing import NamedTuple

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.links import BYTES_PER_SECOND, spell_out_bytes
from contact_broker.schedule.formats.parsing.quantities import BYTES, SECONDS
from contact_broker.schedule.formats.parsing.sheet import shown
from dtn_wire.words import some_of


class Kind(NamedTuple):
    """One of our tables."""

    name: str
    required: tuple[str, ...]
    aliases: dict[str, str]
    """Each column's usual names, best first, in lower case and without punctuation."""


_FROM = "source src from sender origin sourcenode srcnode fromnode sourceid"
_TO = "destination dst dest to target receiver recipient destinationnode dstnode tonode targetid"
_TIME = "time t timestamp datetime when at"
_PARTIES = (
    "node id host device user person student participant name agent vehicle sat satellite tag "
    "badge animal individual subject actor"
)


def _party(*marks: str) -> str:
    return " ".join(f"{who}{mark} {who}{mark}id" for who in _PARTIES.split() for mark in marks)


_PAIR = {
    "a": f"a nodea node1 n1 id1 host1 hosta device1 user1 person1 i u {_FROM} observer node "
    + _party("a", "1", "i"),
    "b": f"b nodeb node2 n2 id2 host2 hostb device2 user2 person2 j v {_TO} seen peer "
    + _party("b", "2", "j"),
}
CONTACTS = Kind(
    "contacts",
    ("a", "b", "start"),
    _PAIR
    | {
        "start": "start starttime tstart timestart starts startts starttimestamp contactstart "
        f"begin begintime begints begintimestamp up first {_TIME} "
        "contacttime ts aos date startdate",
        "end": "end endtime tend timeend ends endts endtimestamp contactend "
        "stop stoptime finish until down last los enddate",
        "duration": "duration dur length contactduration",
        "date": "date day startdate",
        "end_date": "enddate",
        "state": "state status event action",
        "direction": "direction",
        "capacity": "capacity",
        "bandwidth": "bandwidth bw datarate bitrate",
        "delay": "delay owlt onewaydelay propagationdelay lighttime latency",
        "loss": "loss lossrate lossprobability packetloss",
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
        "priority": "priority prio",
        "payload": "payload text body content",
        "date": "date day",
    },
)
UNNAMED_MESSAGES = MESSAGES._replace(required=MESSAGES.required[1:])
"""Only where messages are asked for, since these could as well be contacts."""
RATES = Kind("rates", ("a", "b", "rate"), _PAIR | {"rate": "rate lambda λ meetingrate contactrate"})
_MOVERS = f"{_PARTIES} taxi cab bus car mmsi uid trajectory".split()
_FIX = {
    # Beside one of the others, `id` numbers the rows.
    "node": " ".join(f"{who} {who}id" for who in _MOVERS if who not in ("id", "name")) + " id name",
    "time": f"{_TIME} ts timestep timesteptime datetimeutc",
    "date": "date day",
}
POSITIONS = Kind(
    "positions",
    ("node", "x", "y"),
    _FIX
    | {
        axis: f"{axis} {axis}m pos{axis} {axis}pos position{axis} {axis}coord vehicle{axis} {way}"
        for axis, way in (("x", "easting"), ("y", "northing"))
    },
)
PLACES_ON_EARTH = Kind(
    "positions",
    ("node", "latitude", "longitude"),
    _FIX
    | {"latitude": "latitude lat locationlat", "longitude": "longitude lon lng long locationlong"},
)
UNNAMED_POSITIONS = tuple(
    kind._replace(required=kind.required[1:]) for kind in (POSITIONS, PLACES_ON_EARTH)
)
"""Only where a file's name names its node."""

OF_TIMED_LINKS = ("delay", "loss")
_SELDOM = ("date", "end_date", "state", "priority", *OF_TIMED_LINKS)
"""No title is taken for a misspelling of these."""
_PER_SECOND = {"hz": 1.0} | {
    per + name: 1 / seconds for name, seconds in SECONDS.items() for per in ("", "per", "1")
}
_TIME_UNITS = SECONDS | dict.fromkeys(
    ("utc", "utcg", "unix", "epoch", "hhmm", "hhmmss", "mmss"), 1.0
)
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0}
_DEGREES = {"deg": 1.0, "degrees": 1.0}
UNITS = dict.fromkeys(("start", "end", "duration", "time", "ttl"), _TIME_UNITS) | {
    "size": BYTES,
    "capacity": BYTES,
    "bandwidth": BYTES_PER_SECOND,
    "delay": SECONDS,
    "loss": {"percent": 0.01, "pct": 0.01},
    "rate": _PER_SECOND,
    **dict.fromkeys("xy", _METRES),
    **dict.fromkeys(("latitude", "longitude"), _DEGREES),
}
"""The columns that hold quantities, with the units that a header may name for each."""


class Layout(NamedTuple):
    """Where a table keeps its columns."""

    kind: Kind
    titles: list[str]
    places: dict[str, int]
    units: dict[str, str]
    """For the columns whose titles name one."""
    from_header: bool = True

    def unit(self, column: str, default: float = 1.0) -> float:
        """Return zero for a unit that we do not know."""
        return UNITS[column].get(self.units[column], 0.0) if column in self.units else default

    def without(self, *columns: str) -> "Layout":
        return self._replace(places={k: v for k, v in self.places.items() if k not in columns})

    def spelled(self) -> str:
        """Return the value of --columns that stands for it."""
        names = {at: f"{c}_{self.units.get(c, '')}".rstrip("_") for c, at in self.places.items()}
        return ",".join(names.get(at, "-") for at in range(len(self.titles)))

    def missing(self) -> list[str]:
        return [column for column in self.kind.required if column not in self.places]

    def ignored(self) -> list[str]:
        used = self.places.values()
        return [title for at, title in enumerate(self.titles) if title and at not in used]


def match(titles: list[str], kind: Kind) -> Layout:
    """Return as much of a table of this kind as the titles name."""
    places: dict[str, int] = {}
    units: dict[str, str] = {}
    parsed = [_name_and_unit(title) for title in titles[: input_limits.COLUMNS]]
    names = {name for name, _ in parsed}
    for column, aliases in kind.aliases.items():
        known = UNITS.get(column, {})
        found = (
            (at, unit or name.removeprefix(alias))
            for alias in aliases.split()
            if known or alias in names
            for at, (name, unit) in enumerate(parsed)
            if at not in places.values()
            and (name == alias or (len(alias) > 2 and _has_unit(name, alias, known)))
        )
        if place := next(found, None):
            places[column] = place[0]
            if known and place[1]:
                units[column] = place[1]
    return Layout(kind, titles, places, units)


def best_match(titles: list[str], kinds: tuple[Kind, ...]) -> Layout:
    """Return the layout that explains the most titles, a complete one before any other."""
    likelier = UNNAMED_MESSAGES if UNNAMED_MESSAGES in kinds else CONTACTS
    layouts = (match(titles, kind) for kind in kinds)
    return max(layouts, key=lambda it: (not it.missing(), len(it.places), it.kind is likelier))


def check(layout: Layout) -> None:
    """Refuse a header that would make us pass over something the user meant."""
    if (width := len(layout.titles)) > input_limits.COLUMNS:
        raise CellError(f"has {input_limits.too_many(width, 'columns', input_limits.COLUMNS)}")
    if missing := layout.missing():
        unknown = f", and {unknown_titles(layout.ignored())}" if layout.ignored() else ""
        raise CellError(
            f"the header has no column {missing[0]!r}; a table of {layout.kind.name} needs "
            f"{','.join(layout.kind.required)}{unknown}"
        )
    for column in layout.units:
        if not layout.unit(column) and column not in OF_TIMED_LINKS:
            title = shown(layout.titles[layout.places[column]])
            known = "m or km" if UNITS[column] is _METRES else "one such as s, min or kB"
            raise CellError(f"column {title} has an unknown unit; use {known}")
    start_and_end = {layout.unit(column) for column in ("start", "end") if column in layout.places}
    if len(start_and_end) > 1 and not {"start", "end"} <= layout.units.keys():
        raise CellError("only one of the start and end columns names its unit; give it to both")
    used = {_name_and_unit(layout.titles[at])[0] for at in layout.places.values()}
    absent = [column for column in layout.kind.aliases if column not in {*layout.places, *_SELDOM}]
    if "end" in layout.places or "duration" in layout.places:
        absent = []
    for title in layout.ignored():
        name = _name_and_unit(title)[0]
        if name in used:
            raise CellError(f"the header has column {shown(title)} twice")
        near = get_close_matches(name, absent, cutoff=0.75)
        near += (c for c in absent if name.startswith(c) or sorted(name) == sorted(c))
        if near:
            raise CellError(f"column {shown(title)} is unknown; did you mean {near[0]!r}?")


def unknown_titles(titles: list[str]) -> str:
    listed = some_of([shown(title) for title in titles], 8)
    return f"the titles {listed} are unknown" if titles[1:] else f"the title {listed} is unknown"


def time_unit_in(title: str) -> str | None:
    """Return the unit that ends a title, whatever the rest of it means."""
    words = re.findall(r"[^\W_]+", title.lower().replace(":", ""))
    return words[-1] if words and len(title) > 1 and words[-1] in _TIME_UNITS else None


def _has_unit(name: str, alias: str, units: dict[str, float]) -> bool:
    # "loss" is not "los", the loss of signal, in seconds.
    return name.startswith(alias) and name.removeprefix(alias) in units and name != "loss"


def _name_and_unit(title: str) -> tuple[str, str]:
    name, *unit = re.split(r"[(\[]|[ _]in[ _](?=\w+\Z)", spell_out_bytes(title).lower(), maxsplit=1)
    return re.sub(r"[\W_]", "", name), re.sub(r"[\W_]", "", "".join(unit))
