"""A table with a node, a time, and x and y or latitude and longitude. Rows may be in any order."""

import re

from contact_broker.schedule.formats.parsing.columns import survey_columns
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.header import (
    PLACES_ON_EARTH,
    POSITIONS,
    UNNAMED_POSITIONS,
    unknown_titles,
)
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.table import Table
from contact_broker.schedule.mobility.positions.fixes import Fixes

_HEMISPHERE = re.compile(r"(?i)n\W?s|e\W?w|.*hemi.*|(?:lat|lon)[a-z]*[\W_]?(?:dir|ref).*")
_TIMES_CHECKED = 1000


def recognises(sheet: Sheet) -> bool:
    return True


def read(sheet: Sheet, fixes: Fixes) -> None:
    """A node is there from its first row to its last. With a single row, it is always there."""
    samples, file = fixes.samples, fixes.samples.file
    table = Table(sheet, (POSITIONS, PLACES_ON_EARTH, *(UNNAMED_POSITIONS if file else ())))
    layout, number = table.layout, table.quantities.number
    x_name, y_name = layout.kind.required[-2:]
    x_unit, y_unit = layout.unit(x_name), layout.unit(y_name)
    _check_titles(table, sheet)
    samples.set_units(sheet, in_degrees=x_name == "latitude")
    if not file:
        samples.node_column = layout.titles[layout.places["node"]]
    lacks_time = "" if "time" in layout.places else _lack_of_time(table, sheet)
    stretches: dict[str, int] = {}
    times: list[float] = []
    in_column: set[str] = set()
    for line, record in table.records():
        # SUMO writes such a row for each step at which no vehicle is on the road.
        if not (record[x_name] or record[y_name] or record.get("node")):
            continue
        try:
            time = 0.0 if lacks_time else table.moment(record, "time")
            x, y = number(record[x_name], x_name) * x_unit, number(record[y_name], y_name) * y_unit
            node = file.node if file else table.node(record, "node")
            if node not in stretches:
                stretches[node] = samples.new_stretch(node, lacks_time, stands_if_single=True)
            samples.add(stretches[node], time, x, y, line)
        except CellError as error:
            sheet.bad_row(error, line)
            continue
        if len(times) < _TIMES_CHECKED:
            times.append(time)
        if file and record.get("node"):
            in_column.add(record["node"])
            if len(in_column) > 1:
                raise sheet.error(_several_nodes(table), line)
    table.refuse_day_numbers(times)


def _check_titles(table: Table, sheet: Sheet) -> None:
    layout = table.layout
    if "x" in layout.kind.required:
        if layout.unit("x") != layout.unit("y") and not {"x", "y"} <= layout.units.keys():
            cause = "only one of the columns x and y names its unit; give it to both"
            raise sheet.error(cause, table.first_line - 1 or None)
    elif title := next(filter(_HEMISPHERE.fullmatch, layout.ignored()), None):
        sheet.warn(f"column {shown(title)} was ignored; south and west need a minus sign")


def _lack_of_time(table: Table, sheet: Sheet) -> str:
    """Name the unknown titles, and the --columns that would take one of them for the time."""
    layout, cause = table.layout, "and the table has no column 'time'"
    columns = survey_columns(sheet, table.first_line, layout.titles)[: len(layout.titles)]
    unused = [column for column in columns if column.at not in layout.places.values()]
    likely = [it for it in unused if it.holds_times] or [it for it in unused if it.numbers]
    if not likely or not layout.from_header:
        return cause
    spelled = layout._replace(places=layout.places | {"time": likely[0].at}).spelled()
    return (
        f"{cause}; {unknown_titles(layout.ignored())}, and if {shown(likely[0].title)} is the "
        f'time, set columns = "{spelled}" in [reading]'
    )


def _several_nodes(table: Table) -> str:
    layout = table.layout
    return (
        f"column {shown(layout.titles[layout.places['node']])} names several nodes, but each file "
        "of a folder or archive is one node; join the files into one table, or ignore the column "
        f'with columns = "{layout.without("node").spelled()}" in [reading]'
    )
