"""SUMO's --fcd-output: the XML, or the table that its xml2csv.py makes of that.

Each step lists all vehicles, persons and containers that are present. In the dialect `sumo-geo`,
x is a longitude and y a latitude. A table of only vehicles needs nothing from here, and is `csv`.
"""

import re

import numpy as np

from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.header import Kind, match
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.formats.parsing.table import Table
from contact_broker.schedule.formats.parsing.xml import Visitor, XmlSheet, number_in
from contact_broker.schedule.mobility.positions.fixes import NO_HEIGHTS, Fixes
from contact_broker.schedule.mobility.positions.samples import WIDTH, Samples

_KINDS = ("vehicle", "person", "container")
_GEO_OPTION = re.compile(r'<fcd-output\.geo value="(?i:true|1|yes|on|x|t)"')
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d{1,9}):(\d\d):(\d\d(?:\.\d+)?)")
"""The times of --human-readable-time. From the second day on, they start with the days."""
_WIDEST_IN_DEGREES = 5


def recognises(sheet: Sheet) -> bool:
    if isinstance(sheet, XmlSheet):
        return sheet.root == "fcd-export"
    has_steps = "timestep" in sheet.text[:10_000].lower() and not sheet.options.columns
    return has_steps and bool({*_kinds_in(sheet)} - {"vehicle"})


def read(sheet: Sheet, fixes: Fixes) -> None:
    movers = _Movers(fixes.samples)
    fixes.samples.set_units(sheet, in_degrees=fixes.format == "sumo-geo")
    has_options = False
    if isinstance(sheet, XmlSheet):
        steps = _Steps(sheet, fixes, movers)
        sheet.walk(steps)
        has_options = steps.has_options
    else:
        _read_table(sheet, fixes.samples, movers)
    sheet.note(movers.tell_apart(), "node", "put person_ or container_ before {} with a shared id")
    if fixes.is_detected and not has_options and _may_be_degrees(fixes.samples):
        raise sheet.error(
            'its x and y may be degrees or metres; set format = "sumo-geo" in [mobility] for '
            'degrees, or "sumo" for metres'
        )


class _Movers:
    """SUMO lets a vehicle, a person and a container have the same id."""

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        self._stretches: dict[tuple[str, str], int] = {}

    def add(self, kind: str, name: str, time: float, x: float, y: float, line: int) -> None:
        if (stretch := self._stretches.get((kind, name))) is None:
            stretch = self._stretches[kind, name] = self._samples.new_stretch(name)
        first, second = (y, x) if self._samples.in_degrees else (x, y)
        self._samples.add(stretch, time, first, second, line)

    def tell_apart(self) -> int:
        """Rename each that has the id of another kind, and return how many there were."""
        taken, renamed = {name for _, name in self._stretches}, 0
        for (kind, name), stretch in self._stretches.items():
            if any((other, name) in self._stretches for other in _KINDS[: _KINDS.index(kind)]):
                longer = name
                while longer in taken:
                    longer = f"{kind}_{longer}"
                taken.add(longer)
                self._samples.rename(stretch, longer)
                renamed += 1
        return renamed


class _Steps(Visitor):
    def __init__(self, sheet: Sheet, fixes: Fixes, movers: _Movers) -> None:
        self.has_options = False
        """Whether the file lists the options that SUMO ran with."""
        self._sheet, self._fixes, self._movers = sheet, fixes, movers
        self._time: float | None = None

    def comment(self, text: str) -> None:
        if re.search(r"<(person-)?fcd-output value=", text):
            self.has_options = True
        if _GEO_OPTION.search(text):
            self._take_as_degrees()

    def start(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        name = path[-1]
        if name in _KINDS:
            if self._time is None:
                raise CellError(f"has a <{name}> that is in no <timestep> with a time")
            if not attributes.get("id"):
                raise CellError(f"has a <{name}> with no id")
            x, y = number_in(attributes, "x"), number_in(attributes, "y")
            self._movers.add(name, attributes["id"], self._time, x, y, line)
            if "z" in attributes:
                self._sheet.inform(NO_HEIGHTS)
        elif name == "timestep":
            self._time = _seconds(attributes)
            self._fixes.samples.add_step(self._time)
        elif name.startswith("fcd-output"):
            # With --write-metadata, the options are elements and not a comment.
            self.comment(f'<{name} value="{attributes.get("value")}"')

    def end(self, path: list[str], text: str) -> None:
        if path[-1] == "timestep":
            self._time = None

    def _take_as_degrees(self) -> None:
        samples = self._fixes.samples
        if self._fixes.is_detected and not samples.rows:
            self._fixes.format, samples.in_degrees = "sumo-geo", True
            # SUMO ignores --fcd-output.geo for a network that has no projection.
            samples.advice = '; if x and y are metres, set format = "sumo" in [mobility]'


def _seconds(attributes: dict[str, str]) -> float:
    if clock := _CLOCK.fullmatch(attributes.get("time", "")):
        hours = int(clock[1] or 0) * 24 + int(clock[2])
        return hours * 3600 + int(clock[3]) * 60 + float(clock[4])
    return number_in(attributes, "time")


def _columns_of(kinds: list[str]) -> Kind:
    columns = {f"{kind}_{part}": f"{kind}{part}" for kind in kinds for part in ("id", "x", "y")}
    return Kind("SUMO's positions", ("time", *columns), {"time": "timesteptime"} | columns)


def _kinds_in(sheet: Sheet) -> list[str]:
    """Return the kinds of mover for which a table's header has all the columns."""
    rows = [cells for _, cells in sheet.head()]
    return [
        kind
        for kind in _KINDS
        if any(not match(cells, _columns_of([kind])).missing() for cells in rows)
    ]


def _read_table(sheet: Sheet, samples: Samples, movers: _Movers) -> None:
    if not (kinds := _kinds_in(sheet)):
        raise sheet.error("is neither XML nor a table with timestep_time, vehicle_id and so on", 1)
    table = Table(sheet, (_columns_of(kinds),))
    for line, record in table.records():
        try:
            time = table.moment(record, "time")
            samples.add_step(time)
            for kind in kinds:
                name, *axes = (f"{kind}_{part}" for part in ("id", "x", "y"))
                if record[name] or any(record[axis] for axis in axes):
                    x, y = (table.quantities.number(record[axis], axis) for axis in axes)
                    movers.add(kind, table.node(record, name), time, x, y, line)
        except CellError as error:
            sheet.bad_row(error, line)


def _may_be_degrees(samples: Samples) -> bool:
    places = np.frombuffer(samples.rows).reshape(-1, WIDTH)[:, 2:4]
    if samples.in_degrees or not len(places):
        return False
    least, most = places.min(axis=0), places.max(axis=0)
    is_on_earth = (np.maximum(-least, most) <= (180, 90)).all()
    return bool(is_on_earth and (most - least).max() < _WIDEST_IN_DEGREES)
