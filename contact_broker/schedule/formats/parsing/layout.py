"""Where a table starts and what its columns hold: by its header, by --columns, or by its rows."""

import re

from contact_broker.schedule.formats.parsing import header
from contact_broker.schedule.formats.parsing.columns import Column, survey_columns
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.events import STATES
from contact_broker.schedule.formats.parsing.header import CONTACTS, MESSAGES, RATES, Kind, Layout
from contact_broker.schedule.formats.parsing.quantities import looks_numeric
from contact_broker.schedule.formats.parsing.sheet import Row, Sheet, shown
from contact_broker.schedule.notices import AxisMoved, HeaderOverruled
from dtn_wire.errors import suggestion

_KINDS = (MESSAGES, CONTACTS, RATES)
_NAMEABLE = (*_KINDS, header.POSITIONS, header.PLACES_ON_EARTH, *header.UNNAMED_POSITIONS)
"""Positions are never assumed, so only a header or --columns can name them."""
_NEAREST_COMMENTS = 1000
_WIDEST = {"contacts": 4, "messages": 7, "rates": 3}


def find(sheet: Sheet, kinds: tuple[Kind, ...]) -> tuple[Layout, int]:
    """Return the layout of a table of one of `kinds`, and the line at which its rows start."""
    rows = sheet.head()
    given = _given_layout(sheet, kinds)
    found = _find_header(sheet, rows, kinds)
    if found is None or (given and found[1].missing()):
        return _without_header(sheet, rows, kinds, given)
    line, layout = found
    if given and _overrides(given, layout):
        if len(given.titles) < len(layout.titles):
            widths = f"{len(layout.titles)} columns, but --columns names {len(given.titles)}"
            raise sheet.error(f"the header has {widths}; write - for each to ignore", line)
        sheet.used.add("columns")
        kind = AxisMoved if _moves_an_axis(given, layout) else HeaderOverruled
        sheet.inform(kind(f"whatever the header says, the columns were read as {given.spelled()}"))
        untitled = [""] * (len(given.titles) - len(layout.titles))
        layout = given._replace(titles=layout.titles + untitled, from_header=False)
    else:
        layout = _by_content(layout, sheet, line + 1)
        try:
            header.check(layout)
        except CellError as error:
            raise sheet.error(str(error), line, "unknown header") from None
    if layout.kind not in kinds:
        wanted = " or ".join(sorted({kind.name for kind in kinds}))
        raise sheet.error(f"is a table of {layout.kind.name}, not of {wanted}", line)
    _skip_title(sheet, [row for row in rows if row[0] < line], layout, "is above the header")
    return layout, line + 1


def data_rows(rows: list[Row]) -> list[Row]:
    return [row for row in rows if len(row[1]) >= 3 and any(map(looks_numeric, row[1]))]


def _overrides(given: Layout, found: Layout) -> bool:
    """Tell whether --columns outranks the header. For positions, it always does.

    A run may have two tables of contacts and one --columns, so there a header of another width, or
    in our own words, is kept.
    """
    if given.kind.name == "positions":
        return True
    if given.kind is not found.kind or len(given.titles) != len(found.titles):
        return False
    is_ours = all(title.lower() in found.places for title in found.titles)
    return given.places == found.places or not is_ours


def _moves_an_axis(given: Layout, found: Layout) -> bool:
    """Tell whether --columns has a coordinate elsewhere than the header. No error would show it."""
    axes = {"x", "y", "latitude", "longitude"} & given.places.keys() & found.places.keys()
    return any(given.places[axis] != found.places[axis] for axis in axes)


def _by_content(layout: Layout, sheet: Sheet, first_line: int) -> Layout:
    """Settle the titles that can mean more than one thing."""
    is_plain = not {"date", "state"} & layout.places.keys() and not layout.ignored()
    if layout.kind is not CONTACTS or (is_plain and not layout.missing()):
        return layout
    columns = survey_columns(sheet, first_line, titles := layout.titles)[: len(titles)]
    words = [title.lower() for title in titles]
    if {"from", "to"} <= {*words} and (
        layout.missing() or columns[words.index("from")].holds_times
    ):
        as_times = [{"from": "start", "to": "end"}.get(t.lower(), t) for t in titles]
        if not (other := header.match(as_times, CONTACTS)).missing():
            layout = other._replace(titles=titles)
    places = layout.places
    if "state" in places:
        column = columns[places["state"]]
        said = {cell.lower() for cell in column.cells if cell}
        holds_states = column.holds == "states" or (said and said <= STATES.keys())
        if not holds_states or {"end", "duration"} & places.keys():
            layout = layout.without("state")
        else:
            layout = layout.without(*header.OF_TIMED_LINKS)
    may_add_nothing = {"start", "date"} <= places.keys() and not layout.units.get(
        "start", ""
    ).startswith("hhmm")
    if may_add_nothing and _runs_through_days(columns[places["start"]], columns[places["date"]]):
        layout = layout.without("date")
    return layout


def _runs_through_days(times: Column, days: Column) -> bool:
    """Tell whether times count on from one day to the next, so that the days add nothing."""
    if times.holds != "numbers" or times.holds_unix_times or days.holds != "numbers":
        return times.holds_unix_times
    if len(days.numbers) != len(times.numbers):
        return False
    in_order = [time for _, time in sorted(zip(days.numbers, times.numbers, strict=True))]
    is_one_day, spans_days = len({*days.numbers}) == 1, in_order[-1] - in_order[0] > 3 * 3600
    return in_order == sorted(in_order) and (is_one_day or spans_days)


def fits(cells: list[str], layout: Layout) -> bool:
    """Tell whether the cells have the look of a row of this table."""
    places = {column: layout.places[column] for column in layout.kind.required}
    return all(
        at < len(cells) and (looks_numeric(cells[at]) if column in header.UNITS else cells[at])
        for column, at in places.items()
    )


def _without_header(
    sheet: Sheet, rows: list[Row], kinds: tuple[Kind, ...], given: Layout | None
) -> tuple[Layout, int]:
    data = data_rows(rows)
    title = [row for row in rows if data and row[0] < data[0][0]]
    wanted = " or ".join(dict.fromkeys(",".join(k.required) for k in kinds if k in _NAMEABLE))
    if not given and title and len(title[-1][1]) >= 3:
        cause = f"{header.unknown_titles(title[-1][1])}; a table needs {wanted}"
        raise sheet.error(cause, title[-1][0], "unknown header")
    layout = given or _assumed_layout(sheet, data, kinds)
    if layout is None or not data:
        raise sheet.error(
            f"is in no known format; a table needs a header such as {wanted}",
            next((line for line, _ in data or rows), None),
            "no header",
        )
    if given:
        sheet.used.add("columns")
    _skip_title(sheet, title, layout, "is unlike those below")
    return layout._replace(from_header=False), data[0][0]


def _skip_title(sheet: Sheet, rows: list[Row], layout: Layout, fault: str) -> None:
    for line, cells in rows:
        loose = re.split(r"[\s,;]+", " ".join(cells))
        if fits(cells, layout) or (len(loose) <= len(layout.titles) and fits(loose, layout)):
            raise sheet.error(f"looks like a row of data, but {fault}", line)
    sheet.note_title(rows)


def _given_layout(sheet: Sheet, kinds: tuple[Kind, ...]) -> Layout | None:
    """Return what --columns says, unless it is meant for another of the run's files."""
    if (columns := sheet.options.columns) is None:
        return None
    layout = header.best_match([title.strip() for title in columns.split(",")], _NAMEABLE)
    if missing := layout.missing():
        raise sheet.error(f"--columns {columns} lacks {missing[0]!r}")
    for title in layout.ignored():
        if title != "-":
            hint = suggestion(title, [*layout.kind.aliases, "-"])
            raise sheet.error(f"--columns cannot use {shown(title)}{hint}")
    if not all(map(layout.unit, layout.units)):
        raise sheet.error(f"--columns {columns} has an unknown unit")
    if (
        layout.kind in header.UNNAMED_POSITIONS
        and header.POSITIONS in kinds
        and layout.kind not in kinds
    ):
        raise sheet.error(
            f"--columns {columns} lacks 'node'; a file's name names its node only in a folder or "
            "an archive of several files"
        )
    is_for_contacts = layout.kind is CONTACTS and header.UNNAMED_MESSAGES in kinds
    return layout if layout.kind in kinds and not is_for_contacts else None


def _assumed_layout(sheet: Sheet, data: list[Row], kinds: tuple[Kind, ...]) -> Layout | None:
    rows = [cells for _, cells in data]
    width = max(map(len, rows), default=0)
    layouts = [
        header.match(list(kind.aliases)[:width], kind)
        for kind in kinds
        if kind in _KINDS and len(kind.required) <= width <= _WIDEST[kind.name]
    ]
    # One bad row should get its own error, and not hide what the others are.
    layouts = [it for it in layouts if 2 * sum(fits(row, it) for row in rows) > len(rows)]
    if not layouts:
        return None
    tries = [{"columns": layout.spelled()} for layout in layouts if layout.kind is MESSAGES]
    if tries and header.UNNAMED_MESSAGES in kinds and not looks_numeric(rows[0][0]):
        layouts = [layout for layout in layouts if layout.kind is MESSAGES]
    elif all(looks_numeric(cell) for cell in rows[0][:4]):
        # Any trace may be bare numbers, so only the plainest reading of them is safe.
        layouts = [layout for layout in layouts if layout.kind is not MESSAGES]
        tries *= header.UNNAMED_MESSAGES in kinds
    if len(layouts) != 1 or (layouts[0].kind is CONTACTS and _may_lead_with_time(rows)):
        cause = "has no header to say what its columns hold"
        raise sheet.error(cause, data[0][0], "no header", *tries)
    sheet.notices.append(f"no header, so the columns were read as {','.join(layouts[0].titles)}")
    return layouts[0]


def _find_header(
    sheet: Sheet, rows: list[Row], kinds: tuple[Kind, ...]
) -> tuple[int, Layout] | None:
    """Return the first complete header, or else the nearest thing to one above the data."""
    wordy = [row for row in rows if not any(map(looks_numeric, row[1]))]
    first_data = next((row[0] for row in rows if row not in wordy and len(row[1]) >= 3), None)
    # numpy and gnuplot write the header as a comment.
    commented = [
        (line, sheet.split(comment.lstrip("# ")))
        for line, comment in reversed(sheet.comments.items())
        if first_data is None or line < first_data
    ]
    partial = []
    for line, titles in wordy + commented[:_NEAREST_COMMENTS]:
        layout = header.best_match(titles, kinds)
        if layout.missing():
            layout = header.best_match(titles, (*kinds, *_KINDS))
        if line in sheet.comments:
            if not layout.missing() and len(layout.ignored()) < 2:
                return line, layout
        elif not layout.missing():
            return line, layout
        elif len(layout.places) >= 2 and (first_data is None or line < first_data):
            partial.append((line, layout))
    return partial[-1] if partial else None


def _may_lead_with_time(rows: list[list[str]]) -> bool:
    """Tell whether rows could be `time a b`, as many traces are, rather than `a b time`."""
    # SocioPatterns sensors report every 20 seconds, and no node is numbered like a Unix time.
    ticks = sum(len(c) == 3 and bool(re.fullmatch(r"\d*[02468]0|1\d{9}", c[0])) for c in rows)
    if 3 * ticks > 2 * len(rows):
        return True
    if not all(looks_numeric(cells[0]) for cells in rows):
        return False
    leading = {cell for cells in rows for cell in cells[:2]}
    trailing = {cell for cells in rows for cell in cells[-2:]}
    dated = any(re.match(r"\d+[:/]", cells[0]) for cells in rows)
    return dated or len(leading) > 2 * len(trailing) + 10
