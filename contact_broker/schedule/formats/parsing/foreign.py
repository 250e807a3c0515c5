"""Formats that users bring and that we do not read. An error names them, and points to the docs."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from dtn_wire.errors import InputError

GTFS, OSM = "a GTFS timetable", "OpenStreetMap data"
_SIGNS = {
    "GeoJSON": r'(?s)\A\s*+\{.*"type"\s*+:\s*+"(?:Feature(?:Collection)?|(?:Multi)?LineString)"',
    OSM: r"<osm[\s>]",
    GTFS: r"\A.*\b(?:stop_sequence|stop_lat|shape_pt_lat)\b",
    "a list of orbits in two-line elements (TLE)": r"(?m)^1 ([ \w]{5})[UCS] .{55,}\n\s*+2 \1 ",
    "an access report of STK": r"Start Time \(UTCG\)|: +Access Summary Report",
    "a contact report of GMAT": r"(?m)^Observer: .*\n\s*+Start Time \(UTC\)",
}
_CHARACTERS = 20_000


def foreign_error(name: str, origin: str) -> InputError:
    cause = f"is {name}, which dtnfleet does not read; docs/formats.md says how to convert it"
    return InputError(cause, origin)


@contextmanager
def naming_foreign_formats(text: str, origin: str) -> Iterator[None]:
    """If reading the text fails, and it is in one of these formats, give that as the cause."""
    try:
        yield
    except InputError:
        for name, sign in _SIGNS.items():
            if re.search(sign, text[:_CHARACTERS]):
                raise foreign_error(name, origin) from None
        raise
