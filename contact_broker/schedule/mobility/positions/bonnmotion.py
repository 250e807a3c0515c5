"""BonnMotion's `.movements`: a line of `t x y` triples for each node. Nodes count from 0."""

from itertools import islice, pairwise

from contact_broker.schedule.formats.parsing.columns import as_number
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.quantities import Quantities, looks_numeric
from contact_broker.schedule.formats.parsing.sheet import Sheet
from contact_broker.schedule.mobility.positions.fixes import NO_HEIGHTS, Fixes


def recognises(sheet: Sheet) -> bool:
    """Rows of three bare numbers could be anything, unless the file's name says what they are."""
    rows = [cells for _, cells in islice(sheet.words(), 20)]
    is_bare = bool(rows) and all(map(looks_numeric, rows[0]))
    is_wide = is_bare and max(map(len, rows)) >= 6 and not sheet.options.columns
    return is_wide or (is_bare and ".movements" in sheet.origin) or _is_disaster_area(sheet)


def read(sheet: Sheet, fixes: Fixes) -> None:
    if _is_disaster_area(sheet):
        raise sheet.error(
            "has one number on each line, as BonnMotion's DisasterArea variant writes "
            "'t x y status'; that variant is not read, so make it a table of node,time,x,y"
        )
    mark = sheet.text.lstrip()[:3].upper()
    width = 4 if mark == "#3D" else 3
    hint = ""
    if width == 4:
        sheet.inform(NO_HEIGHTS)
    elif mark != "#2D" and all(_may_have_heights(cells) for _, cells in sheet.words()):
        hint = "; if its numbers are 't x y z', put #3D on a line above them"
    quantities = Quantities(sheet, 1)
    for node, (line, cells) in enumerate(sheet.words()):
        try:
            if len(cells) % width:
                form = " ".join("txyz"[:width])
                raise CellError(f"has {len(cells)} numbers, which do not make groups of '{form}'")
            for time, x, y in zip(*(cells[at::width] for at in range(3)), strict=True):
                place = quantities.number(x, "x"), quantities.number(y, "y")
                fixes.add(str(node), quantities.time(time, "time"), *place)
        except CellError as error:
            # A whole node would go missing with its line, so none is skipped.
            raise sheet.error(f"{error}{hint}", line) from None
    if hint:
        sheet.warn(f"it was read as 't x y'{hint}, and otherwise #2D")
    if fixes.is_detected and ".movements" not in sheet.origin and _may_be_table(sheet):
        sheet.warn(
            "each line was taken for one node's 't x y t x y ...'; if it is a table, give it a "
            'header, and otherwise set mobility.format = "bonnmotion"'
        )
    fixes.stay_at_the_ends()


def _is_disaster_area(sheet: Sheet) -> bool:
    rows = [cells for _, cells in islice(sheet.words(), 20)]
    return len(rows) >= 4 and all(
        len(cells) == 1 and as_number(cells[0]) is not None for cells in rows
    )


def _may_have_heights(cells: list[str]) -> bool:
    """BonnMotion's generators do not mark a file that is in three dimensions."""
    try:
        return not len(cells) % 4 and all(a <= b for a, b in pairwise(map(float, cells[::4])))
    except ValueError:
        return False


def _may_be_table(sheet: Sheet) -> bool:
    """BonnMotion's own lines all start at time 0, and seldom have one length."""
    rows = [cells for _, cells in islice(sheet.words(), 1000)]
    starts_at_zero = not any(cells[0].strip("0.,") for cells in rows)
    return len(rows) > 1 and len({*map(len, rows)}) == 1 and not starts_at_zero
