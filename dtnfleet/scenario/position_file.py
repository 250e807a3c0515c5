"""The file of positions that a scenario names, and the warnings about its times."""

import numpy as np
import tomli_w

from contact_broker.schedule.formats.parsing.errors import ReadError
from contact_broker.schedule.formats.parsing.unused import unused_flags
from contact_broker.schedule.mobility.position_formats import FORMATS
from contact_broker.schedule.mobility.positions import read_positions
from contact_broker.schedule.mobility.positions.fixes import Fixes
from contact_broker.schedule.mobility.tracks import FOREVER, Legs
from contact_broker.schedule.notices import InputWarning
from dtn_wire.errors import InputError
from dtn_wire.words import count
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.movement_keys import Mobility

_LONG_GAP = 3600.0


def read_position_file(scenario: Scenario, mobility: Mobility, notices: list[str]) -> Fixes | None:
    if mobility.positions is None:
        unused = (key for key in ("format", "longest_gap") if getattr(mobility, key))
        notices += (
            InputWarning(f"mobility.{key} was not used, since there is no file of positions")
            for key in unused
        )
        return None
    try:
        fixes = read_positions(mobility.positions, mobility.format, scenario.reading)
    except ReadError as error:
        raise InputError(error.cause + _advice(error), error.origin, error.line) from None
    sheet = fixes.sheet
    sheet.notices.insert(0, f"{count(len(fixes.tracks), 'nodes')}, in the format {fixes.format}")
    sheet.notices += unused_flags(scenario.reading, sheet.used | {"sheet"})
    return fixes


def _advice(error: ReadError) -> str:
    """Name the keys that settle what the file leaves open. No other reading is tried."""
    if error.fault in ("no header", "unknown header"):
        return '; name its columns in [reading], in order, as in columns = "node,time,-,lat,lon"'
    keys = (tomli_w.dumps(dict(flags)).strip() for flags in error.tries)
    return f"; in [reading], set {' or '.join(keys)}" if error.tries else ""


def without_gaps(legs: Legs, is_of_file: np.ndarray, mobility: Mobility, fixes: Fixes) -> Legs:
    """A logger that was off for a night did not creep along a straight line meanwhile."""
    if fixes.absences:
        legs = legs.take(~np.isnan(legs.x))
    seconds = np.where(is_of_file[legs.node], legs.end - legs.start, 0)
    seconds[seconds > FOREVER / 2] = 0
    if mobility.longest_gap:
        return legs.take(seconds <= mobility.longest_gap)
    is_log = bool(fixes.samples.stretches and len(seconds))
    if is_log and seconds.max() > max(_LONG_GAP, 20 * float(np.median(seconds))):
        fixes.sheet.warn(
            f"a node goes straight through a gap of {seconds.max():,.0f} s between two rows; "
            "mobility.longest_gap makes it absent instead"
        )
    return legs


def warn_about_span(fixes: Fixes, until: float | None) -> None:
    """Nodes that stand still for much of a run skew all of its figures."""
    if until is None and 0 < 1.5 * fixes.last_order < fixes.last:
        fixes.sheet.warn(
            f"the last trip starts at {fixes.last_order:,.0f} s, but the run goes on until all "
            f"have ended, at {fixes.last:,.0f} s; give --until"
        )
    span = fixes.last - fixes.first
    is_script = FORMATS[fixes.format] == "ns2"
    if until is not None and not is_script and 0 < span / 10 < until - fixes.last:
        fixes.sheet.warn(f"it ends at {fixes.last:.10g}, but the run goes on until {until:.10g}")
