import pytest

from dtn_wire.errors import InputError
from support.scenarios import setup_of

TEXT = "a,b,start,end,capacity\nw,x,0,10,\nx,y,5,25,2000\ny,z,10,10,\ny,z,20,20,\nw,z,15,inf,"


def test_window_holds_its_start_but_not_its_end(parse):
    schedule = parse(TEXT, cut_from=10, cut_to=20)
    assert [c[:4] for c in schedule.contacts] == [
        (10, 20, "x", "y"),
        (10, 10, "y", "z"),
        (15, 20, "w", "z"),
    ]
    assert schedule.contacts[0].capacity == 1000
    assert schedule.contact_lines == [3, 4, 6]
    assert "the cut left out 2 of 5 contacts" in schedule.notices


def test_nodes_can_be_kept_or_left_out(contacts):
    assert contacts(TEXT, only_nodes="x, y") == contacts(TEXT, without_nodes="w,z")
    assert contacts(TEXT, only_nodes="x, y") == [("x", "y", 5, 25)]


def test_name_that_cuts_nothing_is_noticed(parse):
    assert "names 'xx', which has no contact" in parse(TEXT, without_nodes="xx").notices[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cut_to": -5}, "leaves no contact; .* from 0 to 25"),
        ({"cut_from": 5, "cut_to": 5}, "must be a time before"),
        ({"cut_from": float("nan")}, "must be a time before"),
    ],
)
def test_senseless_cut_is_refused(parse, options, cause):
    with pytest.raises(InputError, match=cause):
        parse(TEXT, **options)


def test_rates_lose_the_same_nodes():
    plan = setup_of(rates=[("x", "y", 1), ("y", "z", 1)], until=5, reading={"without_nodes": "z"})
    assert plan.config.names == ["x", "y"]


def test_window_needs_a_file_of_contacts():
    with pytest.raises(InputError, match="need --contacts"):
        setup_of(rates=[("x", "y", 1)], until=5, reading={"cut_to": 3})


def test_no_traffic_is_generated_in_place_of_messages_that_were_cut(tmp_path):
    (tmp_path / "in").write_text("0 CONN 1 2 up\n9 C M1 1 2 5")
    plan = setup_of(contacts=tmp_path / "in", reading={"cut_to": 5})
    assert plan.messages == []
    assert "the cut left out 1 of 1 messages" in plan.notices[0]
