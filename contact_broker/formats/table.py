"""A sheet read as one of our tables: finding its header, or doing without one."""

import re
from collections.abc import Iterator

from contact_broker.formats import header
from contact_broker.formats.cells import unprotect
from contact_broker.formats.header import CONTACTS, MESSAGES, RATES, Kind, Layout
from contact_broker.formats.quantities import CellError, Quantities, looks_numeric
from contact_broker.formats.sheet import Row, Sheet, shown
from contact_broker.formats.times import Times
from dtn_wire.errors import suggestion

Record = dict[str, str]
"""A row's cells by column; a column that the table lacks has no key."""


class Table:
    """The rows of a sheet that holds one of `kinds`, with readers for their cells."""

    def __init__(self, sheet: Sheet, kinds: tuple[Kind, ...]) -> None:
        self._sheet = sheet
        self._names: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self.has_header = True
        self.layout, self._first_line = self._find_layout(kinds)
        places = self.layout.places
        self.quantities = Quantities(sheet, [places[c] for c in places if c in header.UNITS])
        self._times = Times(sheet, self.quantities)
        if ignored := self.layout.ignored():
            sheet.note(len(ignored), "column", "ignored {}: ")
            sheet.notices[-1] += ", ".join(map(shown, ignored))

    def records(self) -> Iterator[tuple[int, Record]]:
        titles, places = self.layout.titles, self.layout.places.items()
        width = len(titles)
        for line, cells in self._data_rows():
            if len(cells) != width:
                if len(cells) > width and not cells[width].startswith("#"):
                    raise self._sheet.error(
                        f"has {len(cells)} cells, but the table has {width} columns; "
                        "put quotes around any cell that holds the separator",
                        line,
                    )
                cells += [""] * (width - len(cells))
            # Joining files repeats the header.
            if cells != titles:
                yield line, {column: cells[at] for column, at in places}

    def text(self, record: Record, column: str) -> str:
        if not record[column]:
            raise CellError(f"column {column!r} is empty")
        return unprotect(record[column])

    def node(self, record: Record, column: str) -> str:
        """Return a node's name. Two encodings of one accent look alike, so the first serves."""
        cell = record[column]
        if (name := self._names.get(cell)) is None:
            name = self.text(record, column)
            if not name.isascii():
                from unicodedata import normalize

                first = self._spellings.setdefault(normalize("NFC", name), name)
                if first != name:
                    self._sheet.notices.append(f"took 2 encodings of {shown(name)} as one node")
                name = first
            self._names[cell] = name
        return name

    def moment(self, record: Record, column: str) -> float:
        cell = record[column]
        if "date" in record and re.match(r"\d+:", cell):
            cell = f"{self.text(record, 'date')} {cell}"
        elif "date" in record and ":" not in cell:
            raise CellError(f"{column} {shown(cell)} must be a clock time to go with the date")
        return self._times.moment(cell, column, self.layout.units[column])

    def length(self, record: Record, column: str) -> float:
        return self._times.length(record[column], column, self.layout.units[column])

    def _data_rows(self) -> Iterator[Row]:
        sheet = self._sheet
        yield from (row for row in sheet.rows() if row[0] >= self._first_line)
        # A row that starts with # is commented out, unless that is how a node's name starts.
        lookalikes = 0
        for line, comment in sheet.comments.items():
            cells = sheet.split(comment)
            if line >= self._first_line and self._fits(cells, self.layout):
                if cells[0] in self._names:
                    yield line, cells
                else:
                    lookalikes += 1
        sheet.note(lookalikes, "row", "skipped {} starting with # (put quotes around such a name)")

    def _find_layout(self, kinds: tuple[Kind, ...]) -> tuple[Layout, int]:
        sheet = self._sheet
        rows = sheet.head()
        given = self._given_layout(kinds)
        found = _find_header(sheet, rows, kinds)
        if found and not (given and found[1].missing()):
            line, layout = found
            try:
                header.check(layout)
            except CellError as error:
                raise sheet.error(str(error), line) from None
            if layout.kind not in kinds:
                wanted = " or ".join(sorted(kind.name for kind in kinds))
                raise sheet.error(f"is a table of {layout.kind.name}, not of {wanted}", line)
            self._skip_title([row for row in rows if row[0] < line], layout)
            return layout, line + 1
        self.has_header = False
        data = [row for row in rows if len(row[1]) >= 3 and any(map(looks_numeric, row[1]))]
        if given:
            data = [row for row in data if self._fits(row[1], given)]
        if not data:
            wanted = " or ".join(",".join(kind.required) for kind in kinds)
            raise sheet.error(f"has no header or rows like {wanted}", rows[0][0] if rows else None)
        layout = given or self._assumed_layout(data, kinds)
        title = [row for row in rows if row[0] < data[0][0]]
        if not given and title and len(title[-1][1]) >= 3:
            raise sheet.error(
                f"the columns are unknown; name them {','.join(layout.titles)}, "
                "or say what they hold with --columns",
                title[-1][0],
            )
        self._skip_title(title, layout)
        return layout, data[0][0]

    def _skip_title(self, rows: list[Row], layout: Layout) -> None:
        for line, cells in rows:
            loose = re.split(r"[\s,;]+", " ".join(cells))
            broken = len(loose) <= len(layout.titles) and self._fits(loose, layout)
            if broken or self._fits(cells, layout):
                cause = "is above the header" if self.has_header else "is unlike those below"
                raise self._sheet.error(f"looks like a row of data, but {cause}", line)
        self._sheet.note_title(rows)

    @staticmethod
    def _fits(cells: list[str], layout: Layout) -> bool:
        places = {column: layout.places[column] for column in layout.kind.required}
        return all(
            at < len(cells) and (looks_numeric(cells[at]) if column in header.UNITS else cells[at])
            for column, at in places.items()
        )

    def _given_layout(self, kinds: tuple[Kind, ...]) -> Layout | None:
        """Return what --columns says, unless it is meant for another of the run's files."""
        if (columns := self._sheet.options.columns) is None:
            return None
        titles = [title.strip() for title in columns.split(",")]
        layout = header.best_match(titles, (MESSAGES, CONTACTS, RATES))
        if missing := layout.missing():
            raise self._sheet.error(f"--columns {columns} lacks {missing[0]!r}")
        for title in layout.ignored():
            if title != "-":
                hint = suggestion(title, [*layout.kind.aliases, "-"])
                raise self._sheet.error(f"--columns cannot use {shown(title)}{hint}")
        if not all(layout.units.values()):
            raise self._sheet.error(f"--columns {columns} has an unknown unit")
        return layout if layout.kind in kinds else None

    def _assumed_layout(self, data: list[Row], kinds: tuple[Kind, ...]) -> Layout:
        rows = [cells for _, cells in data]
        width = max(map(len, rows))
        layouts = [
            header.match(list(kind.aliases)[:width], kind)
            for kind in kinds
            if len(kind.required) <= width <= _WIDEST[kind.name]
        ]
        # One bad row should get its own error, and not hide what the others are.
        layouts = [it for it in layouts if 2 * sum(self._fits(r, it) for r in rows) > len(rows)]
        if len(layouts) == 2 and any(looks_numeric(cells[0]) for cells in rows):
            layouts = [layout for layout in layouts if layout.kind is CONTACTS]
        if len(layouts) != 1 or (layouts[0].kind is CONTACTS and _may_lead_with_time(rows)):
            example = "a,b,rate" if RATES in kinds else "a,b,start,end"
            raise self._sheet.error(
                "has no header, and its columns could mean more than one thing; "
                f"add a header, or name them in order, as in --columns {example}",
                data[0][0],
            )
        assumed = ",".join(layouts[0].titles)
        self._sheet.notices.append(f"no header, so the columns were read as {assumed}")
        return layouts[0]


_WIDEST = {"contacts": 4, "messages": 7, "rates": 3}


def _find_header(
    sheet: Sheet, rows: list[Row], kinds: tuple[Kind, ...]
) -> tuple[int, Layout] | None:
    """Return the first complete header, or else the nearest thing to one above the data."""
    every = (*kinds, *(kind for kind in (MESSAGES, CONTACTS, RATES) if kind not in kinds))
    wordy = [row for row in rows if not any(map(looks_numeric, row[1]))]
    first_data = next((row[0] for row in rows if row not in wordy and len(row[1]) >= 3), None)
    # numpy and gnuplot write the header as a comment.
    commented = [
        (line, sheet.split(comment.lstrip("# ")))
        for line, comment in reversed(sheet.comments.items())
        if first_data is None or line < first_data
    ]
    partial = []
    for line, titles in wordy + commented:
        layout = header.best_match(titles, kinds)
        if layout.missing():
            layout = header.best_match(titles, every)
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
    if not all(looks_numeric(cells[0]) for cells in rows):
        return False
    leading = {cell for cells in rows for cell in cells[:2]}
    trailing = {cell for cells in rows for cell in cells[-2:]}
    # SocioPatterns sensors report every 20 seconds.
    ticks = all(len(c) == 3 and re.fullmatch(r"\d*[02468]0", c[0]) for c in rows)
    dated = any(re.match(r"\d+[:/]", cells[0]) for cells in rows)
    return ticks or dated or len(leading) > 2 * len(trailing) + 10
