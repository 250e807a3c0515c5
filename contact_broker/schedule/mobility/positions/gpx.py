"""The tracks of a GPX file, version 1.0 or 1.1.

Each track is a node, unless the file is one of a folder's: then the whole file is one. GPX starts a
new segment where the receiver was off or had no signal, so a node is absent between its segments.
"""

import re
from datetime import UTC, datetime

from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.xml import Visitor, XmlSheet, number_in
from contact_broker.schedule.mobility.positions.fixes import Fixes
from contact_broker.schedule.mobility.positions.samples import Samples

_TRACK = ["gpx", "trk"]
_NAME, _SEGMENT = [*_TRACK, "name"], [*_TRACK, "trkseg"]
_POINT = [*_SEGMENT, "trkpt"]
_TIME = [*_POINT, "time"]
_DATE_AND_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d")


def recognises(sheet: Sheet) -> bool:
    return isinstance(sheet, XmlSheet) and sheet.root == "gpx"


def read(sheet: Sheet, fixes: Fixes) -> None:
    if not isinstance(sheet, XmlSheet):
        raise sheet.error("is not XML, and so is not GPX", 1)
    fixes.samples.set_units(sheet, in_degrees=True)
    tracks = _Tracks(sheet, fixes.samples)
    sheet.walk(tracks)
    if tracks.has_others and not tracks.count:
        raise sheet.error("has only waypoints or routes, but positions come from tracks (<trk>)")
    if tracks.has_others:
        sheet.inform("waypoints and routes were left out")


class _Tracks(Visitor):
    def __init__(self, sheet: Sheet, samples: Samples) -> None:
        self.count = 0
        self.has_others = False
        self._sheet, self._samples = sheet, samples
        self._name = self._time = ""
        self._stretch: int | None = None
        self._point: tuple[dict[str, str], int] = {}, 0

    def start(self, path: list[str], attributes: dict[str, str], line: int) -> None:
        if path == _POINT:
            self._point, self._time = (attributes, line), ""
        elif path == _SEGMENT:
            self._stretch = None
        elif path == _TRACK:
            self.count += 1
            self._name = ""
        elif len(path) == 2 and path[1] in ("wpt", "rte"):
            self.has_others = True
        elif path[-1] == "trkpt" and "extensions" not in path:
            raise CellError("has a <trkpt> that is not in a <trkseg> of a <trk>")

    def end(self, path: list[str], text: str) -> None:
        if path == _TIME:
            self._time = text.strip()
        elif path == _POINT:
            try:
                self._add(*self._point)
            except CellError as error:
                self._sheet.bad_row(error, self._point[1])
        elif path == _NAME:
            self._name = " ".join(text.split())

    def _add(self, attributes: dict[str, str], line: int) -> None:
        latitude, longitude = number_in(attributes, "lat"), number_in(attributes, "lon")
        time = _seconds(self._time)
        if self._stretch is None:
            file = self._samples.file
            node = file.node if file else self._name or f"track{self.count}"
            self._stretch = self._samples.new_stretch(node)
        self._samples.add(self._stretch, time, latitude, longitude, line)


def _seconds(text: str) -> float:
    """GPX's times are in UTC, so that is the zone of one that names none."""
    if not text:
        raise CellError("a <trkpt> has no <time>", {"skip_bad_rows": True})
    try:
        moment = datetime.fromisoformat(text if _DATE_AND_TIME.match(text) else "")
    except ValueError:
        raise CellError(f"time {shown(text)} is not like 2024-03-07T14:30:00Z") from None
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
