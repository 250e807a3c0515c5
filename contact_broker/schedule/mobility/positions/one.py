"""The ONE's ExternalMovement: `minT maxT minX maxX minY maxY`, and then lines of `t id x y`."""

from itertools import islice

from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.quantities import Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.mobility.positions.fixes import NO_HEIGHTS, Fixes
from dtn_wire.words import some_of

_HEADER = "minT maxT minX maxX minY maxY"
_WIDTHS = (6, 8)
"""Some exports add the bounds of z to the header."""


def recognises(sheet: Sheet) -> bool:
    rows = [cells for _, cells in islice(sheet.words(), 4)]
    has_header = len(rows) > 1 and len(rows[0]) in _WIDTHS and all(map(looks_numeric, rows[0]))
    return has_header and any(len(cells) in (4, 5) for cells in rows[1:])


def read(sheet: Sheet, fixes: Fixes) -> None:
    """As in the ONE, times and coordinates count from the least that the header gives."""
    rows = sheet.words()
    line, header = next(rows, (1, []))
    quantities = Quantities(sheet, line)
    try:
        if len(header) not in _WIDTHS:
            raise CellError(f"is not the header '{_HEADER}'")
        least_time, most_time = (quantities.time(header[at], _HEADER.split()[at]) for at in (0, 1))
        least_x, least_y = (quantities.number(header[at], _HEADER.split()[at]) for at in (2, 4))
    except CellError as error:
        raise sheet.error(str(error), line) from None
    if least_time or least_x or least_y:
        sheet.inform("times and coordinates count from the least in the header")
    latest, heights = dict[str, tuple[float, float, float]](), set[str]()
    for line, cells in rows:
        try:
            if len(cells) != 4 and (len(cells), len(header)) != (5, 8):
                raise CellError("is not of the form 'time id x y'")
            x, y = quantities.number(cells[2], "x"), quantities.number(cells[3], "y")
            fix = quantities.time(cells[0], "time") - least_time, x - least_x, y - least_y
            if (before := latest.get(cells[1])) and before[0] == fix[0] and before != fix:
                raise CellError(f"node {shown(cells[1])} already has another place at this time")
            fixes.add(cells[1], *fix)
            latest[cells[1]] = fix
            heights.update(cells[4:] if len(heights) < 2 else ())
        except CellError as error:
            sheet.bad_row(error, line, of_words=True)
    if len(heights) > 1:
        sheet.inform(NO_HEIGHTS)
    if fixes.tracks:
        _warn_of_times(fixes, least_time, most_time)
    fixes.stay_at_the_ends()


def _warn_of_times(fixes: Fixes, least: float, most: float) -> None:
    """Catch a file that was cut short, one with its id first, and nodes that come and go."""
    span = most - least
    if fixes.first < fixes.last and not (fixes.first >= 0 and span / 2 <= fixes.last <= span + 1):
        fixes.sheet.warn(
            f"the header's times are {least:.10g} to {most:.10g}, but the first column's are "
            f"{fixes.first + least:.10g} to {fixes.last + least:.10g}"
        )
    spans = {name: track.waypoints[::3] for name, track in fixes.tracks.items()}
    if passing := [
        name
        for name, times in spans.items()
        if times[0] > fixes.first or fixes.first < times[-1] < 0.9 * fixes.last
    ]:
        fixes.sheet.warn(
            f"some nodes' rows start late or end early ({some_of(passing)}); outside its rows a "
            "node stands still and meets others, whereas in a table it is absent"
        )
