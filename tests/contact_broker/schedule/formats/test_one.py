import math

import pytest

from contact_broker.schedule.values import NewMessage
from dtn_wire.errors import InputError


def test_first_down_ends_a_link(parse):
    schedule = parse("0 CONN 1 2 up\n3 CONN 2 1 UP\n5\tCONN  p2 p01 Down # gone\n9 CONN 1 2 down")
    assert [contact[:4] for contact in schedule.contacts] == [(0, 5, "1", "2")]
    assert schedule.notices == [
        "dropped the prefix of 2 host names, so p7 is node 7",
        "ignored 1 'up' line for a link that was already up",
        "ignored 1 'down' line for a link that was not up",
    ]


def test_lines_are_taken_by_time_then_by_file_order(contacts):
    text = "5 CONN 1 2 down\n5 CONN 1 2 up\n0 CONN 1 2 up"
    assert contacts(text) == [("1", "2", 0, 5), ("1", "2", 5, math.inf)]


def test_each_interface_has_its_own_link(contacts):
    text = "0 CONN 1 2 up bt\n1 CONN 1 2 up wifi\n2 CONN 1 2 down bt\n3 CONN 1 2 down wifi"
    assert contacts(text) == [("1", "2", 0, 2), ("1", "2", 1, 3)]


@pytest.mark.parametrize(
    ("cell", "size"), [("7", 7), ("2k", 2000), ("1M", 10**6), ("3kiB", 3072), ("1GiB", 2**30)]
)
def test_message_size_takes_a_unit(parse, cell, size):
    assert parse(f"1.5 C M1 p3 4 {cell}").messages == [
        NewMessage("M1", 1.5, "3", "4", size, line=1)
    ]


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_one_file_holds_both_kinds_of_line(parse, separator):
    text = "Events\n0 CONN 1 2 up\n1 C M1 1 2 5 9\n2 S M1 1 2\n3 DR M1 1\n"
    schedule = parse(text.replace(" ", separator))
    assert (schedule.format, len(schedule.contacts), len(schedule.messages)) == ("one", 1, 1)
    assert "skipped 2 lines of transfers and removals (S, DE, A, DR, R)" in schedule.notices
    assert "ignored 1 request for a response" in schedule.notices


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 CONN 1 2 sideways", "not of the form"),
        ("1 CONN 1", "not of the form"),
        ("1 C M2 1 2", "not of the form"),
        ("1 CONN alice 2 up", "host 'alice'"),
        ("1 LINK 1 2 up", "event 'LINK'"),
        ("nan CONN 1 2 up", "not a finite number"),
        ("CONN 1 2 up", "time is 'CONN'"),
        ("about 1 CONN 1 2 up", "time is 'about'"),
        ("1 C M2 1 2 -5", "negative"),
    ],
)
def test_bad_event_is_refused_even_on_the_first_line(parse, line, cause):
    with pytest.raises(InputError, match=f"line 1: .*{cause}"):
        parse(f"{line}\n2 CONN 1 2 up\n")


def test_duplicate_message_id_is_refused(parse):
    with pytest.raises(InputError, match="line 2: message id 'M1' is already used on line 1"):
        parse("1 C M1 1 2 5\n2 C M1 2 1 5")


@pytest.mark.parametrize("after_down", ["", " 0"])
def test_speed_after_up_is_no_interface(contacts, after_down):
    text = "1 CONN 1 2 up 250000\n4 CONN 1 2 down@\n6 CONN 2 3 up 1000\n7 CONN 2 3 down@"
    assert contacts(text.replace("@", after_down)) == [("1", "2", 1, 4), ("2", "3", 6, 7)]


def test_event_log_report_gives_its_contacts(parse):
    schedule = parse("0.1 CONN c7 w9 up\n3.0 C c7 M1\n3.1 DE c7 w9 M1 D\n8.4 CONN c7 w9 down\n")
    assert ([c[:4] for c in schedule.contacts], schedule.messages) == ([(0.1, 8.4, "7", "9")], [])
    assert schedule.notices[0].startswith("skipped 1 'C' line with no destination")
    with pytest.raises(InputError, match="line 2: is not of the form 'time C id from to size'"):
        parse("1 C M1 1 2 5\n2 C M2 1")


@pytest.mark.parametrize("top", ["", "# time  ID  size  fromHost  toHost  TTL  isResponse\n"])
def test_created_messages_report_has_its_ttl_in_minutes(parse, top):
    text = top + "1.0000 M1 500 p3 c40 300 N \n29.5000 M2 7 c40 p3 n/a N \n"
    assert [message[:6] for message in parse(text).messages] == [
        ("M1", 1, "3", "40", 500, 18_000),
        ("M2", 29.5, "40", "3", 7, None),
    ]
