"""Tells a file of positions that was given as contacts."""

import re

from contact_broker.schedule.formats.parsing import header
from contact_broker.schedule.formats.parsing.sheet import Sheet

_SIGNS = re.compile(r"\$node_\(|<gpx\s|<fcd-export[\s>]|\A[^;\n]*+;[^;\n]*+;POINT\(")
"""Those of ns-2, GPX, SUMO and the Rome taxi trace."""


def holds_positions(sheet: Sheet) -> bool:
    start = sheet.text[:100_000]
    titles = re.split(r"[,;\t]", start.lstrip().partition("\n")[0])
    contacts, *places = (
        not header.match(titles, kind).missing()
        for kind in (header.CONTACTS, header.POSITIONS, header.PLACES_ON_EARTH)
    )
    return bool(_SIGNS.search(start)) or (
        any(places) and not contacts and not sheet.options.columns
    )
