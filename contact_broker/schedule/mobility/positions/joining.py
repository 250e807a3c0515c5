"""Sorts a file's samples, checks them, and joins them into tracks."""

from unicodedata import normalize

import numpy as np

from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.sheet import shown
from contact_broker.schedule.mobility.positions import projection
from contact_broker.schedule.mobility.positions.fixes import Fixes
from contact_broker.schedule.mobility.positions.samples import Stretch
from contact_broker.schedule.mobility.tracks import Floats
from contact_broker.schedule.notices import InputWarning

_FASTEST = 400.0
"""Metres a second. An airliner is slower."""
_DAY = 86_400


def join_samples(fixes: Fixes) -> None:
    rows = fixes.samples.take_rows()
    fixes.is_projected = bool(fixes.samples.in_degrees)
    if len(rows) and fixes.is_projected:
        rows = _in_metres(rows, fixes)
    if not len(rows):
        return
    _warn_of_spellings(fixes)
    _warn_of_midnight(rows, fixes)
    rows = _without_repeats(rows[np.lexsort((rows[:, 1], rows[:, 0]))], fixes)
    stretches = np.split(rows, np.flatnonzero(np.diff(rows[:, 0])) + 1)
    if fixes.samples.node_column and len(stretches) == len(rows) and np.ptp(rows[:, 1]):
        title = shown(fixes.samples.node_column)
        cause = f"column {title} differs in every row, so it cannot name nodes that move"
        raise fixes.sheet.error(f"{cause}; title the right one 'node'", int(rows[0, 4]))
    if fixes.is_projected:
        _warn_of_leaps(rows, fixes)
    _follow(stretches, fixes)


def _stretch_of(row: Floats, fixes: Fixes) -> Stretch:
    return fixes.samples.stretches[int(row[0])]


def _line_of(row: Floats, fixes: Fixes) -> str:
    file = _stretch_of(row, fixes).file
    return f"line {row[4]:.0f} of {file}" if file else f"line {row[4]:.0f}"


def _bad_row(cause: str, row: Floats, fixes: Fixes, *, may_skip: bool = True) -> None:
    error = CellError(cause, {"skip_bad_rows": True}) if may_skip else CellError(cause)
    fixes.sheet.bad_row(error, int(row[4]), file=_stretch_of(row, fixes).file)


def _in_metres(rows: Floats, fixes: Fixes) -> Floats:
    """A row that is far from the rest is a bad one: loggers write 0, 0 when they have no fix."""
    east, north, distance = projection.project(rows[:, 2], rows[:, 3])
    for far in np.flatnonzero(distance > projection.FARTHEST):
        cause = (
            f"({rows[far, 2]:g}, {rows[far, 3]:g}) is {distance[far] / 1000:,.0f} km from "
            f"the middle of the positions, but the limit is {projection.FARTHEST / 1000:g} km"
        )
        _bad_row(cause + fixes.samples.advice, rows[far], fixes)
    rows[:, 2], rows[:, 3] = east, north
    return rows[distance <= projection.FARTHEST]


def _warn_of_spellings(fixes: Fixes) -> None:
    first: dict[str, str] = {}
    for name in (stretch.node for stretch in fixes.samples.stretches):
        other = first.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            fixes.sheet.warn(f"{shown(other)} and {shown(name)} were taken as two nodes")
            return


def _warn_of_midnight(rows: Floats, fixes: Fixes) -> None:
    """Sorting would put what follows midnight first. The rows are still in the file's order."""
    if rows[:, 1].max() > _DAY:
        return
    rows = rows[np.argsort(rows[:, 0], kind="stable")]
    steps = np.where(np.diff(rows[:, 0]) == 0, np.diff(rows[:, 1]), 0)
    back = np.flatnonzero(steps < 0)
    if back.size and (steps[back] < -_DAY / 2).all():
        fixes.sheet.warn(
            f"time goes back on {_line_of(rows[back[0] + 1], fixes)}, and rows were sorted by it; "
            "if that is midnight, add the dates"
        )


def _without_repeats(rows: Floats, fixes: Fixes) -> Floats:
    repeats = (rows[1:, :2] == rows[:-1, :2]).all(axis=1)
    for at in np.flatnonzero(repeats & (rows[1:, 2:4] != rows[:-1, 2:4]).any(axis=1)):
        stretch = _stretch_of(rows[at], fixes)
        cause = (
            f"node {shown(stretch.node)} has another place on line {rows[at, 4]:.0f}, "
            f"{stretch.lacks_time or 'at the same time'}"
        )
        _bad_row(cause, rows[at + 1], fixes, may_skip=not stretch.lacks_time)
    return np.delete(rows, np.flatnonzero(repeats) + 1, axis=0)


def _warn_of_leaps(rows: Floats, fixes: Fixes) -> None:
    """A wrong fix sends a node across the map, to meet whoever is on the way."""
    stretch, seconds, dx, dy = np.diff(rows[:, :4], axis=0).T
    metres = np.hypot(dx, dy)
    if (leaps := np.flatnonzero((stretch == 0) & (metres > _FASTEST * seconds))).size:
        at = leaps[metres[leaps].argmax()]
        fixes.sheet.warn(
            f"node {shown(_stretch_of(rows[at], fixes).node)} moves {metres[at]:,.0f} m in "
            f"{seconds[at]:.3g} s to reach {_line_of(rows[at + 1], fixes)}; "
            "wrong fixes are not removed"
        )


def _follow(stretches: list[Floats], fixes: Fixes) -> None:
    steps = np.unique(fixes.samples.steps)
    start = min(rows[0, 1] for rows in stretches)
    posts: list[float] = []
    """The time of each node that stands still for want of a second row."""
    for rows in sorted(stretches, key=lambda rows: (rows[0, 1], rows[-1, 1])):
        stretch = _stretch_of(rows[0], fixes)
        try:
            if len(rows) == 1 and stretch.stands_if_single:
                fixes.fix_for_good(stretch.node, *rows[0, 2:4])
                posts += () if stretch.lacks_time else (rows[0, 1],)
                continue
            missed_steps = np.flatnonzero(np.diff(np.searchsorted(steps, rows[:, 1])) > 1)
            for part in np.split(rows, missed_steps + 1):
                fixes.leave(stretch.node, part[0, 1])
                for time, x, y in part[:, 1:4].tolist():
                    fixes.add(stretch.node, time, x, y)
        except CellError as error:
            # A whole stretch would go missing, so none is skipped.
            line = int(rows[0, 4])
            raise fixes.sheet.error(str(error), line, file=stretch.file) from None
    # A post is listed from the start. A later row is more likely a passer-by's, or misspelt.
    kind = InputWarning if posts and max(posts) > start else str
    fixes.sheet.note(
        len(posts), "node", "took {} with a single row to stand there throughout", kind
    )
    fixes.sheet.note(fixes.absences, "break", "a node is absent during each of {} in the tracks")
