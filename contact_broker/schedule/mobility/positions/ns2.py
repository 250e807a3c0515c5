"""ns-2's movement scripts, as `setdest`, BonnMotion and SUMO write them.

In the dialect `core`, that of the CORE emulator, a speed of 0 is a jump. In ns-2 it moves nothing.
"""

import math
import re
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from contact_broker.schedule.formats.parsing.errors import CellError, FileError
from contact_broker.schedule.formats.parsing.quantities import Quantities
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.mobility.positions.fixes import NO_HEIGHTS, Fixes
from contact_broker.schedule.mobility.positions.samples import LATEST, check_fix
from dtn_wire.words import count

_COMMAND = re.compile(
    r"(?:\$ns_? at (?P<time>\S+) )?\\?\$node_?\((?P<node>[^()\s]+)\) "
    r"(?:set (?P<axis>[XYZ])_ (?P<value>\S+)"
    r"|setdest (?P<x>\S+) (?P<y>\S+) (?:(?P<z>\S+) )?(?P<speed>\S+))"
)
_STATEMENT = re.compile(r'(?:"[^"]*+"|\{[^{}]*+\}|[^;])++')
_FORMS = """'$node_(0) set X_ 10' or '$ns_ at 5 "$node_(0) setdest 10 20 1.5"'"""
_FOUR_NUMBERS = (
    "a setdest has four numbers, which are 'x y z speed' only for a node with a 'set Z_'; "
    "BonnMotion's DisasterArea variant, 'x y speed status', is not read"
)
_NEAR = 1.0
"""Metres. `setdest` writes a pause as an order with speed 0, to about where the node is."""


class _Order(NamedTuple):
    time: float
    x: float | None
    y: float | None
    speed: float | None
    """None where the node is put there at once."""
    line: int
    z: float | None = None
    """BonnMotion gives it in three dimensions. It only makes the trip longer."""


def recognises(sheet: Sheet) -> bool:
    return bool(re.search(r"\$node_?\(", sheet.text[:100_000]))


def read(sheet: Sheet, fixes: Fixes) -> None:
    orders, heights = _orders_and_heights(sheet)
    unmoved: list[int] = []
    for node, own in orders.items():
        own.sort(key=attrgetter("time"))
        fixes.last_order = max(fixes.last_order, own[-1].time)
        try:
            unmoved += _follow(node, own, heights.get(node, 0.0), fixes)
        except CellError as error:
            raise sheet.error(str(error), min(order.line for order in own)) from None
    # Orders at negative times move the nodes before the run starts.
    fixes.first, fixes.last = max(0.0, fixes.first), max(0.0, fixes.last)
    if any(heights.values()) or any(order.z for own in orders.values() for order in own):
        sheet.inform(NO_HEIGHTS)
    if late := [node for node, own in orders.items() if _enters_late(own)]:
        sheet.warn(
            f"{count(len(late), 'nodes')} may be meant to enter late, as SUMO's vehicles do; "
            "between trips a node stands still and meets others, so give SUMO's --fcd-output"
        )
    if unmoved and fixes.is_detected:
        sheet.warn(
            f"the setdest on line {min(unmoved)} has a speed of 0, which in ns-2 moves nothing; "
            'to make it a jump, as CORE does, set format = "core" in [mobility], or else "ns2"'
        )
    fixes.stay_at_the_ends()


def _orders_and_heights(sheet: Sheet) -> tuple[dict[str, list[_Order]], dict[str, float]]:
    """Return, by node, its orders and the height at which it starts."""
    orders: dict[str, list[_Order]] = {}
    quantities, heights = Quantities(sheet, 1), dict[str, float]()
    for line, text in _statements(sheet):
        try:
            if not (command := _COMMAND.fullmatch(text)):
                raise CellError(f"is not of the form {_FORMS}")
            node = command["node"]
            if "$" in node or "[" in node:
                raise CellError(f"node {shown(node)} is a variable, and Tcl is not run")
            if command["z"] and node not in heights:
                raise FileError(_FOUR_NUMBERS)
            if command["axis"] == "Z":
                heights.setdefault(node, quantities.number(command["value"], "Z"))
            else:
                order = _order(command, quantities, line)
                orders.setdefault(node, []).append(order)
        except CellError as error:
            sheet.bad_row(error, line)
    return orders, heights


def _statements(sheet: Sheet) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(sheet.lines, 1):
        text = text.partition("#")[0]
        for part in _STATEMENT.findall(text) if ";" in text else (text,):
            statement = " ".join(re.sub(r'["{};]|\xa0', " ", part).split())
            # "God", ns-2's oracle of hop counts, moves nothing.
            if statement and ("god_" not in statement or "$node" in statement):
                yield line, statement


def _enters_late(orders: list[_Order]) -> bool:
    """Tell whether a node's first trip comes after time 0, and leads to where it already is."""
    x = y = None
    for order in orders:
        if order.speed is not None:
            return order.time > 0 and (order.x, order.y) == (x, y)
        x, y = x if order.x is None else order.x, y if order.y is None else order.y
    return False


def _order(command: re.Match[str], quantities: Quantities, line: int) -> _Order:
    time = quantities.time(command["time"], "time") if command["time"] else 0.0
    if axis := command["axis"]:
        value = quantities.number(command["value"], axis)
        x, y = (value, None) if axis == "X" else (None, value)
        check_fix(time, x or 0.0, y or 0.0)
        return _Order(time if command["time"] else -math.inf, x, y, None, line)
    x, y = (quantities.number(command[name], name) for name in "xy")
    check_fix(time, x, y)
    z = quantities.number(command["z"], "z") if command["z"] else None
    return _Order(time, x, y, quantities.amount(command["speed"], "speed"), line, z)


def _follow(node: str, orders: list[_Order], z: float, fixes: Fixes) -> list[int]:
    """An order ends the trip under way, wherever the node has got to.

    Return the lines of the orders that name another place, but have a speed of 0.
    """
    x = y = math.nan
    start = min([0.0, *(order.time for order in orders if order.time > -math.inf)])
    unmoved = []
    for order, following in zip(orders, [*orders[1:], None], strict=True):
        # `setdest` draws speeds down to 0, so a last trip may take ages.
        time, until = max(start, order.time), following.time if following else LATEST
        if order.speed is None or (order.speed == 0 and fixes.format == "core"):
            if time > start and not math.isnan(x + y):
                fixes.add(node, time, x, y)
            x, y = x if order.x is None else order.x, y if order.y is None else order.y
            if not math.isnan(x + y):
                fixes.add(node, time, x, y)
            continue
        if math.isnan(x + y):
            break
        assert order.x is not None
        assert order.y is not None
        fixes.add(node, time, x, y)
        dx, dy, dz = order.x - x, order.y - y, 0.0 if order.z is None else order.z - z
        metres = math.sqrt(dx * dx + dy * dy + dz * dz)
        if order.speed and (seconds := metres / order.speed):
            share = min(1.0, (until - time) / seconds)
            x, y = (order.x, order.y) if share == 1 else (x + dx * share, y + dy * share)
            z += dz * share
            fixes.add(node, min(until, time + seconds), x, y)
        elif metres > _NEAR:
            unmoved.append(order.line)
    if math.isnan(x + y):
        raise CellError(f"node {shown(node)} has no 'set X_' and 'set Y_' to say where it starts")
    return unmoved
