"""Tracks from the files of positions that users have. To add a format, name it in `FORMATS`.

`files` opens a file, an archive or a folder. A format's reader then gives `Fixes` each node's
positions in order of time, or gives its `Samples` positions in any order, which `joining` sorts.
"""

from importlib import import_module
from pathlib import Path
from typing import Protocol, cast

from contact_broker.schedule.formats.parsing.foreign import (
    OSM,
    foreign_error,
    naming_foreign_formats,
)
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.xml import XmlSheet
from contact_broker.schedule.mobility.position_formats import FORMATS, OF_ONE_NODE, OF_XML
from contact_broker.schedule.mobility.positions.files import open_positions
from contact_broker.schedule.mobility.positions.fixes import Fixes
from contact_broker.schedule.mobility.positions.joining import join_samples
from contact_broker.schedule.mobility.positions.node_files import NodeFiles
from contact_broker.schedule.read_options import ReadOptions


class Reader(Protocol):
    def recognises(self, sheet: Sheet) -> bool:
        """Tell from the start of a file whether it is in this format."""

    def read(self, sheet: Sheet, fixes: Fixes) -> None:
        """Hand the file's positions to `fixes`."""


def read_positions(path: Path, form: str | None, options: ReadOptions) -> Fixes:
    source = open_positions(path, options)
    sheet = source.sheet if isinstance(source, NodeFiles) else source
    fixes = Fixes(sheet, form or "", is_detected=not form)
    if isinstance(source, NodeFiles):
        for file, own in source:
            fixes.samples.file = file
            _read(own, form, fixes)
    else:
        _read(sheet, form, fixes)
    join_samples(fixes)
    if not fixes.tracks:
        bad = f"; the first bad row is {sheet.first_bad_row}" if sheet.bad_rows else ""
        raise sheet.error(f"holds no positions{bad}")
    if isinstance(source, NodeFiles):
        source.warn_about_missing(fixes.tracks)
    first = sheet.first_bad_row.replace("{", "{{").replace("}", "}}")
    sheet.note_left_out(sheet.bad_rows, "bad row", f"skipped {{}} (the first is {first})")
    return fixes


def _read(sheet: Sheet, given: str | None, fixes: Fixes) -> None:
    with naming_foreign_formats(sheet.text, sheet.origin):
        fixes.format = _format_of(sheet, given)
        if fixes.samples.file and fixes.format not in OF_ONE_NODE:
            raise sheet.error(
                f"was taken for the format {fixes.format}, which has all nodes in one file; "
                "to read only this file give --sheet, and if it is a table give --columns"
            )
        _reader(fixes.format).read(sheet, fixes)


def _format_of(sheet: Sheet, given: str | None) -> str:
    if sheet.is_json:
        raise sheet.error("is JSON, which is not a format of positions", 1)
    if not isinstance(sheet, XmlSheet):
        return given or next(name for name in FORMATS if _reader(name).recognises(sheet))
    if sheet.root == "osm":
        raise foreign_error(OSM, sheet.origin)
    for name in OF_XML:
        if given in (None, name) and _reader(name).recognises(sheet):
            return name
    wanted = f"in the format {given}" if given else "GPX or SUMO's --fcd-output"
    raise sheet.error(f"is XML with the root {shown(sheet.root)}, and so is not {wanted}")


def _reader(name: str) -> Reader:
    return cast(Reader, import_module(f"{__name__}.{FORMATS[name]}"))
