import pytest

from dtn_wire.errors import InputError

TRACE = "1 2 10 20 1 0\n1 2 50 50 2 30\n1 9 5 6 1 0\n2 1 20 30 1 0\n2 2 7 8 1 0\n"
MUTUAL = [("1", "2", 10, 20), ("2", "1", 20, 30)]


@pytest.mark.parametrize("separator", ["\t", "  ", ",", ";"])
@pytest.mark.parametrize("top", ["", "observer seen first last count gap\n", "Day one\n# raw\n"])
def test_passers_by_are_left_out(parse, contacts, separator, top):
    text = (top + TRACE).replace(" ", separator)
    assert parse(text).format == "haggle"
    assert contacts(text) == sorted([*MUTUAL, ("1", "2", 50, 50)])


def test_what_is_left_out_is_counted(parse):
    passers_by, self_contacts, merged = parse(TRACE).notices
    assert merged.startswith("merged ")
    assert passers_by.startswith("left out 1 device that recorded nothing")
    assert self_contacts == "skipped 1 contact of a node with itself"


def test_passers_by_can_be_kept(parse):
    assert parse(TRACE, passers_by=True).nodes() == {"1", "2", "9"}


def test_mutual_keeps_meetings_with_a_sighting_from_each_side(contacts):
    assert contacts(TRACE, mutual=True) == MUTUAL


def test_four_columns_are_read_on_request(contacts):
    assert contacts("1 2 10 20\n2 1 20 30\n1 9 0 1", "haggle") == MUTUAL


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 2 9 8 1 0", "before start"),
        ("1 2 NaN 8 1 0", "not a finite number"),
        ("1 2 8 1 0", "has 5 fields"),
        ("1.5 2 8 9 1 0", "not a whole number"),
        ("1 2 1.000 1.200 1 0", "--decimal-mark"),
        ("#REF! 2 8 9 1 0", "not a number"),
    ],
)
def test_bad_sighting_is_refused_even_on_the_first_line(parse, row, cause):
    with pytest.raises(InputError, match=f"line 1: .*{cause}"):
        parse(f"{row}\n{TRACE}")
