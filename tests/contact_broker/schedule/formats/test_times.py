import pytest

from dtn_wire.errors import InputError

MARCH_7_AT_14_30 = 1709821800


def table(*starts):
    return "a;b;start\n" + "".join(f"x;y;{start}\n" for start in starts)


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-07 14:30",
        "2024-03-07T14:30:00Z",
        "2024-03-07T09:00:00.000-05:30",
        "2024/03/07-14:30:00",
        "7.3.2024 14:30:00,0",
        "07-Mar-24 2:30 pm",
        "March 7, 2024 14:30 UTC",
    ],
)
def test_date_becomes_unix_time(parse, cell):
    assert parse(table(cell)).contacts[0].start == MARCH_7_AT_14_30


def test_date_column_joins_clock_times(contacts):
    found = contacts("date,a,b,start,end\n2024-03-07,x,y,14:30,14:31")
    assert found == [("x", "y", MARCH_7_AT_14_30, MARCH_7_AT_14_30 + 60)]


@pytest.mark.parametrize(
    ("cell", "telling", "order"),
    [("07/03/2024 14:30", "13/03/2024", "dmy"), ("3/7/24 14:30", "3/13/24", "mdy")],
)
def test_date_order_comes_from_the_file_or_the_flag(parse, cell, telling, order):
    with pytest.raises(InputError, match=r"line 2: .*--date-order"):
        parse(table(cell))
    assert parse(table(cell, telling)).contacts[0].start == MARCH_7_AT_14_30
    assert parse(table(cell), date_order=order).contacts[0].start == MARCH_7_AT_14_30


@pytest.mark.parametrize(
    ("cell", "telling", "mark", "value"),
    [
        ("1,234", "0,5", "comma", 1.234),
        ("1,234", "0.5", "point", 1234),
        ("1.234", "2.000,5", "comma", 1234),
        ("1.234", "0.125", "point", 1.234),
    ],
)
def test_decimal_mark_comes_from_the_file_or_the_flag(parse, cell, telling, mark, value):
    with pytest.raises(InputError, match=r"line 2: .*--decimal-mark"):
        parse(table(cell))
    assert parse(table(cell, telling)).contacts[0].start == value
    assert parse(table(cell), decimal_mark=mark).contacts[0].start == value


def test_point_is_decimal_unless_the_file_casts_doubt(parse):
    assert parse("a,b,start,end\nx,y,1.200,50").contacts[0].start == 1.2
    assert parse("x\ty\t1.200\t50.000").contacts[0].start == 1.2
    with pytest.raises(InputError, match="--decimal-mark"):
        parse("x\ty\t50\t1.200")


@pytest.mark.parametrize(
    ("starts", "cause"),
    [
        (["2024-02-30"], "not a day of the calendar"),
        (["13/03/2024", "03/13/2024"], "not a day of the calendar"),
        (["2024-03-07 25:00"], "not a time like"),
        (["2024-03-07 14:30 CET"], "not a time like"),
        (["10", "10:30"], "is a clock time, but"),
        (["2024-03-07 14:30Z", "2024-03-07 14:30"], "no time zone, but"),
        (["45358.375", "45358.3958333333"], "day numbers"),
    ],
)
def test_doubtful_time_is_refused(parse, starts, cause):
    with pytest.raises(InputError, match=cause):
        parse(table(*starts))


def test_day_numbers_are_read_once_their_unit_is_named(parse):
    start = parse("a,b,start (days)\nx,y,45358.3958333333").contacts[0].start
    assert start == pytest.approx(45358 * 86400 + 9.5 * 3600, abs=1e-3)
