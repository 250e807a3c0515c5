import bz2
import gzip
import io
import lzma
from datetime import datetime, time, timedelta
from zipfile import ZipFile

import pytest
from openpyxl import Workbook

from contact_broker.schedule.formats import ReadOptions, read_rates, read_schedule
from contact_broker.schedule.formats.parsing.workbook import sheet_as_csv
from dtn_wire.errors import InputError
from support.fuzz import tarred, zipped

TEXT = b"a,b,start,end\nx,7,1,2.125\n"
HEADER, ROW = ["a", "b", "start", "end"], ["x", 7, 1, 2.125]


def workbook(**sheets):
    book, saved = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def rewritten(data, old, new):
    with ZipFile(io.BytesIO(data)) as archive:
        return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


WITH_FORMULA = workbook(plan=[HEADER, ["x", 7, 1, "=C2+1.125"]])
PACKED = {
    "gzip": gzip.compress(TEXT),
    "zip": zipped({"d/": "", "d/c.csv": TEXT, "README.txt": "hi", "__MACOSX/d/._c.csv": "x"}),
    "gzip in zip": zipped({"c.gz": gzip.compress(TEXT)}),
    "bzip2": bz2.compress(TEXT),
    "tar": tarred({"./d/c.csv": TEXT, "./d/README": b"hi", "./d/._c.csv": b"x"}),
    "tar.gz": gzip.compress(tarred({"may.csv": b"a,b,start", "contacts.csv": TEXT})),
    "tar.xz": lzma.compress(tarred({"c.gz": gzip.compress(TEXT)})),
    "KONECT": bz2.compress(tarred({"n/meta.n": b"code: N", "n/ent.n.name": b"x", "n/out.n": TEXT})),
    "xlsx": workbook(notes=[["Typed in May"]], plan=[["Plan"], [], HEADER, ROW]),
    "one column": workbook(plan=[["a;b;start;end"], ["x;7;1,0;2,125"]]),
    "wrong dimension": rewritten(workbook(plan=[HEADER, ROW]), b'"A1:D2"', b'"A1:C1"'),
    "formula": rewritten(
        rewritten(WITH_FORMULA, b"<v />", b"<v></v>"), b"<v></v>", b"<v>2.125</v>"
    ),
}


@pytest.mark.parametrize("kind", PACKED)
def test_packed_file_reads_as_the_plain_one(contacts, kind):
    assert contacts(PACKED[kind]) == contacts(TEXT) == [("x", "7", 1, 2.125)]


def test_stored_number_ignores_the_decimal_mark_of_text(contacts):
    assert contacts(PACKED["xlsx"], decimal_mark="comma") == contacts(TEXT)


def test_cells_may_hold_dates_clock_times_and_lengths(contacts):
    row = ["x", "y", datetime(1970, 1, 2), time(0, 1), timedelta(hours=25)]
    data = workbook(plan=[["a", "b", "date", "start", "duration"], row])
    assert contacts(data) == [("x", "y", 86_460, 176_460)]


def test_space_in_a_sheets_last_cell_adds_no_rows():
    book, file = Workbook(), io.BytesIO()
    for row in (["a", "b", "start"], [], ["x", "y", 1]):
        book.active.append(row)
    book.active["XFD1048576"] = " "
    book.save(file)
    text = sheet_as_csv(file.getvalue(), "f", ReadOptions(), "contacts", 10**9, [])
    assert text.decode("utf-8-sig") == "a,b,start\n\nx,y,1\n"


def test_one_workbook_holds_all_three_tables(tmp_path):
    path = tmp_path / "all.xlsx"
    messages = [["id", "time", "source", "destination"], ["m", 1, "x", 7]]
    path.write_bytes(workbook(Messages=messages, Contacts=[HEADER, ROW], Rates=[["x", 7, 0.5]]))
    assert read_schedule(path).nodes() == {"x", "7"}
    assert read_schedule(path, wanted="messages").messages[0].id == "m"
    assert read_rates(path) == {("7", "x"): 0.5}


@pytest.mark.parametrize(
    "data",
    [
        zipped({"may.csv": "a,b,start", "june.csv": TEXT}),
        workbook(may=[HEADER], june=[HEADER, ROW]),
    ],
    ids=["zip", "xlsx"],
)
def test_choice_among_several_needs_the_flag(contacts, data):
    for options in ({}, {"sheet": "july"}):
        with pytest.raises(InputError, match="give --sheet with one of 'may"):
            contacts(data, **options)
    assert contacts(data, sheet="june") == contacts(TEXT)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (PACKED["gzip"][:-9], "cannot be unpacked"),
        (PACKED["zip"][:-9], "cannot be unpacked"),
        (PACKED["KONECT"][:-9], "cannot be unpacked"),
        (PACKED["tar"][:520], "cannot be unpacked"),
        (tarred({"a": TEXT, "b": TEXT}), "give --sheet with one of 'a', 'b'"),
        (WITH_FORMULA, "line 2: has a formula with no stored result"),
        (workbook(plan=[HEADER, [], ["x", "y", 5, 1]]), "line 3: end '1' is before"),
        (workbook(), "no sheet with data"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_packed_file_is_refused(parse, data, cause):
    with pytest.raises(InputError, match=cause):
        parse(data)
