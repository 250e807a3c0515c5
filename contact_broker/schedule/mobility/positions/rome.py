"""The layout of the Rome taxi trace: `156;2014-02-01 00:00:00.739166+01;POINT(41.88 12.48)`.

It is a table whose third cell holds two columns. The trace has the latitude first, whereas WKT has
the longitude first, so the user must say which it is.
"""

import re

from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.mobility.positions import table
from contact_broker.schedule.mobility.positions.fixes import Fixes

_POINT = re.compile(r'(?i)"?POINT ?\( *+([^\s()"]++)[ \xa0]++([^\s()"]++) *+\)"?')


def recognises(sheet: Sheet) -> bool:
    if not _POINT.search(sheet.text, 0, 100_000):
        return False
    return any(len(cells) == 3 and _POINT.fullmatch(cells[2]) for _, cells in sheet.head())


def read(sheet: Sheet, fixes: Fixes) -> None:
    if not sheet.options.columns:
        raise sheet.error(
            "does not say which number of a POINT is the latitude; in [reading], set "
            'columns = "node,time,lat,lon" for the Rome taxi trace, or "node,time,lon,lat" for WKT'
        )
    sheet.rewrite(_POINT.sub(rf"\1{sheet.separator}\2", sheet.text))
    table.read(sheet, fixes)
