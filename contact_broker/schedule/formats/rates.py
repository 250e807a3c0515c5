"""The table `a,b,rate`: how often each pair meets."""

import math

from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.header import RATES
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.formats.parsing.table import Table
from contact_broker.schedule.values import Pair, Rates, pair_of


def read(sheet: Sheet) -> Rates:
    table = Table(sheet, (RATES,))
    rates: Rates = {}
    lines: dict[Pair, int] = {}
    for line, record in table.records():
        try:
            a, b = pair = pair_of(table.node(record, "a"), table.node(record, "b"))
            rate = table.quantities.amount(record["rate"], "rate") * table.layout.unit("rate")
            if rate == math.inf:
                raise CellError(f"rate is {shown(record['rate'])}, which is too large")
            if a == b:
                raise CellError(f"node {shown(a)} is paired with itself")
            if rates.setdefault(pair, rate) != rate:
                raise CellError(
                    f"{shown(a)} and {shown(b)} already have a different rate on line {lines[pair]}"
                )
        except CellError as error:
            sheet.bad_row(error, line)
            continue
        lines.setdefault(pair, line)
    return rates
