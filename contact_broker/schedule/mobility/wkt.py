"""Lines and points in well-known text (WKT), one geometry after another, as the ONE has them."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from contact_broker.schedule.formats import read_text
from contact_broker.schedule.formats.parsing.foreign import naming_foreign_formats
from contact_broker.schedule.formats.parsing.sheet import shown
from contact_broker.schedule.input_limits import MAP_BYTES, METRES
from contact_broker.schedule.mobility.plane import Point
from contact_broker.schedule.notices import LeftOut, about
from contact_broker.schedule.read_options import DEFAULT_OPTIONS
from dtn_wire.errors import InputError, suggestion
from dtn_wire.words import count

LINES, POINTS = ("LINESTRING", "MULTILINESTRING"), ("POINT", "MULTIPOINT")
_TYPES = (*LINES, *POINTS, "POLYGON", "MULTIPOLYGON", "GEOMETRYCOLLECTION")
_GEOMETRY_TITLES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom")
_DEPTHS = {"LINESTRING": (1,), "MULTILINESTRING": (2,), "POINT": (1,), "MULTIPOINT": (1, 2)}
"""How many brackets are open around a type's coordinates."""
# Quotes, commas and the title WKT are what a GIS or a spreadsheet puts around a column of them.
_BETWEEN = re.compile(rf'(?:[\s",;]++|#.*+|(?i:SRID=\d++|(?:{"|".join(_GEOMETRY_TITLES)})\b))*+')
_GEOMETRY = re.compile(r"(?i)(?:POINT|LINESTRING|POLYGON)[\sZM]{0,4}\([\s(]*+[-+.\d]++\s")
_HEAD = re.compile(r"(?i)([a-z]+?)(?:\s*+(ZM|Z|M))?(?:\s*+(?=\()|\s++(EMPTY)\b)")
_IN_DEGREES = re.compile(r"(?im)^[ \t\"]*+SRID=(?:4326|4258|4269)\b")
_BRACKET = re.compile(r"[()]")
_NUMBER = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")


class Shape(NamedTuple):
    """A line string, or points."""

    points: list[Point]
    lines: list[int]
    """Where the file has each point."""


def read_shapes(path: Path, wanted: tuple[str, ...], notices: list[str]) -> list[Shape]:
    """Return the `LINES` or the `POINTS` of a file, of which it must have some."""
    found: list[str] = []
    text = read_text(path, DEFAULT_OPTIONS, found, MAP_BYTES)
    with naming_foreign_formats(text, str(path)):
        shapes = parse_shapes(text, str(path), wanted, found)
    notices += about(path, found)
    return shapes


def parse_shapes(
    text: str, origin: str, wanted: tuple[str, ...], notices: list[str]
) -> list[Shape]:
    text = _geometry_column(text, origin)
    scanner, shapes, skipped = _Scanner(text, origin), [], Counter[str]()
    if degrees := _IN_DEGREES.search(text):
        raise scanner.error("is in degrees; project it to metres, such as UTM", degrees.start())
    while head := scanner.next_head():
        kind, is_empty = head[1].upper(), head[3]
        skipped[kind] += kind not in wanted
        for start, end, depth in () if is_empty else scanner.innermost(kind):
            if kind not in wanted:
                continue
            if depth not in _DEPTHS[kind]:
                raise scanner.error(f"a {kind} has too {'few' if depth < 2 else 'many'} (", start)
            shapes.append(shape := scanner.shape(start, end, 2 + len(head[2] or "")))
            if kind == "POINT" and len(shape.points) > 1:
                raise scanner.error("a POINT has more than one pair of coordinates", start)
    others = ", ".join(f"{number:,} of type {kind}" for kind, number in (+skipped).items())
    if not shapes:
        raise InputError(f"has no {wanted[0]}" + f", but {others}" * bool(others), origin)
    if others:
        notices.append(LeftOut(f"skipped {count(skipped.total(), 'shapes')}: {others}"))
    return shapes


def _geometry_column(text: str, origin: str) -> str:
    """Of a table such as QGIS and GeoPandas save, keep only the geometries, each on its line."""
    start = text[:10_000]
    geometry = _GEOMETRY.search(start)
    above = start[: geometry.start()].split("\n")[:-1] if geometry else start.split("\n")[:1]
    untitled = None
    for line, header in enumerate(above, 1):
        if header.lstrip().startswith("#"):
            continue
        splits = {
            it: next(csv.reader([header], delimiter=it, skipinitialspace=True), []) for it in ",;\t"
        }
        for separator in sorted(splits, key=lambda it: -len(splits[it])):
            titles = [title.strip().lower() for title in splits[separator]]
            if sum(map(bool, titles)) < 2:
                continue
            for column, title in enumerate(titles):
                if title in _GEOMETRY_TITLES:
                    return _cells_of(column, len(titles), separator, text, line, origin)
            untitled = line
    if geometry and untitled and not re.search("(?i)" + "|".join(_TYPES), "".join(above)):
        cause = "is a table with no column 'WKT'; give its geometry that title"
        raise InputError(cause, origin, untitled)
    return text


def _cells_of(column: int, width: int, separator: str, text: str, header: int, origin: str) -> str:
    """`header` is the number of the last line above the rows."""
    # One cell may hold a whole layer. The module has only this one limit, for the whole process.
    csv.field_size_limit(max(csv.field_size_limit(), MAP_BYTES))
    below = (f"{line}\n" for line in text.split("\n")[header:])
    rows, lines = csv.reader(below, delimiter=separator, strict=True), [""] * header
    try:
        for cells in rows:
            is_filled = any(map(str.strip, cells))
            if is_filled and len(cells) != width:
                cause = f"has {len(cells)} cells, but the header has {width}"
                raise InputError(f"{cause}; put quotes around the WKT", origin, len(lines) + 1)
            lines.append(cells[column].replace("\n", " ") if is_filled else "")
            lines += [""] * (header + rows.line_num - len(lines))
    except csv.Error as error:
        raise InputError(f"is not a row of a table ({error})", origin, len(lines) + 1) from None
    return "\n".join(lines)


class _Scanner:
    def __init__(self, text: str, origin: str) -> None:
        self._text, self._origin = text, origin
        self._at = 0
        self._counted, self._line = 0, 1
        self._collections: list[int] = []
        """Where each GEOMETRYCOLLECTION that is still open starts."""

    def error(self, cause: str, at: int) -> InputError:
        return InputError(cause, self._origin, self._text.count("\n", 0, at) + 1)

    def next_head(self) -> re.Match[str] | None:
        """A collection only wraps its members, so they are returned in its place."""
        while (between := _BETWEEN.match(self._text, self._at)) and between.end() < len(self._text):
            if self._collections and self._text[between.end()] == ")":
                self._collections.pop()
                self._at = between.end() + 1
            elif (head := self._head(between.end()))[1].upper() != "GEOMETRYCOLLECTION":
                return head
            elif not head[3]:
                self._collections.append(head.start())
                self._at += 1
        if self._collections:
            cause = "the GEOMETRYCOLLECTION that starts here is never closed with )"
            raise self.error(cause, self._collections[-1])
        return None

    def _head(self, at: int) -> re.Match[str]:
        if not (head := _HEAD.match(self._text, at, at + 200)):
            rest = shown(self._text[at : at + 100].partition("\n")[0])
            raise self.error(f"{rest} is not WKT such as LINESTRING (0 0, 10 5)", at)
        if (kind := head[1].upper()) not in _TYPES:
            raise self.error(f"unknown type {shown(head[1])}{suggestion(kind, _TYPES)}", at)
        self._at = head.end()
        return head

    def innermost(self, kind: str) -> Iterator[tuple[int, int, int]]:
        """Yield the start, end and depth of each list of coordinates, up to the geometry's end."""
        text, first, depth, opened = self._text, self._at, 0, False
        for bracket in _BRACKET.finditer(text, first):
            start, end, self._at = self._at, bracket.start(), bracket.end()
            if opened and bracket[0] == ")":
                yield start, end, depth
            elif text[start:end].strip(", \t\n"):
                raise self.error(f"the {kind} that starts here lacks a ) or a (", first)
            opened = bracket[0] == "("
            if not (depth := depth + (1 if opened else -1)):
                return
        raise self.error(f"the {kind} that starts here is never closed with )", first)

    def shape(self, start: int, end: int, width: int) -> Shape:
        shape = Shape([], [])
        for place in self._text[start:end].split(","):
            numbers, at = place.split(), start + len(place) - len(place.lstrip())
            # Heights often come without the Z that should announce them, but then for all points.
            if not shape.points and (len(numbers), width) == (3, 2):
                width = 3
            if len(numbers) != width or not all(map(_NUMBER.fullmatch, numbers)):
                example = " ".join(("10.5", "20", "3", "0")[:width])
                raise self.error(f"{shown(place)} is not a point such as {example}", at)
            x, y = float(numbers[0]), float(numbers[1])
            if max(abs(x), abs(y)) > METRES:
                raise self.error(f"{shown(place)} is over {METRES:,.0f} m from the origin", at)
            self._line += self._text.count("\n", self._counted, at)
            self._counted, start = at, start + len(place) + 1
            shape.points.append((x, y))
            shape.lines.append(self._line)
        return shape
