import csv
import io
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contact_broker.schedule.formats.writing import write_contacts, write_messages, write_one
from contact_broker.schedule.meetings import count_meetings, merge, tidy
from contact_broker.schedule.values import Contact, NewMessage, Schedule
from dtn_wire.errors import InputError
from dtnfleet.cli.conversion import write_schedule
from support.processes import dtnfleet

names = st.text("'\"=+-@#,; \t\na1é", min_size=1, max_size=4)
times = st.integers(0, 9).map(float) | st.floats(0, 1e12) | st.sampled_from([1.234, 1.25, 1e-7])


def contacts_among(nodes, directions, capacities):
    def contact(pair, start, length, one_way, capacity):
        return Contact(start, start + length, *pair, one_way, capacity)

    pairs = st.lists(nodes, min_size=2, max_size=2, unique=True)
    one = st.builds(contact, pairs, times, times | st.just(inf), directions, capacities)
    return st.lists(one, min_size=1, max_size=6)


def written(write, what):
    file = io.StringIO()
    write(what, file)
    return file.getvalue()


@settings(max_examples=60)
@given(contacts_among(names, st.booleans(), times | st.just(inf)))
def test_our_csv_loses_nothing_and_holds_no_formula(parse, contacts):
    text = written(write_contacts, contacts)
    assert parse(text).contacts == sorted(contacts)
    assert not any(
        cell.startswith(tuple("=+-@")) for row in csv.reader(io.StringIO(text)) for cell in row
    )


@settings(max_examples=40)
@given(names, times, names, st.none() | st.integers(0, 10**9), st.none() | times, st.none() | names)
def test_message_round_trips(parse, name, time, node, size, ttl, payload):
    message = NewMessage(name, time, node, "other", size, ttl, payload, line=2)
    assert parse(written(write_messages, [message])).messages == [message]


@settings(max_examples=60)
@given(contacts_among(st.sampled_from("012"), st.just(False), st.just(inf)))
def test_the_ones_format_keeps_every_usable_instant(parse, contacts):
    def usable(contacts):
        return sorted((*c[:2], *sorted(c[2:4])) for c in tidy(contacts, instant=False))

    back = parse(written(write_one, Schedule("in", "csv", contacts)), time_unit="s").contacts
    assert usable(back) == usable(contacts)
    assert count_meetings(contacts) == len(merge(contacts))


def test_what_the_ones_format_cannot_hold_is_noticed():
    contacts, messages = [Contact(0, 5, "x", "y", True, 9)], [NewMessage("a b", 1, "x", "y", 7, 3)]
    file = io.StringIO()
    notices = "; ".join(write_one(Schedule("in", "csv", contacts, messages), file))
    assert all(word in notices for word in ("direction", "capacity", "ttl", "numbered", "renamed"))
    assert file.getvalue().splitlines()[1:] == [
        "# host 1 is 'y'",
        "0 CONN 0 1 up",
        "1 C M1 0 1 7",
        "5 CONN 0 1 down",
    ]


def test_contacts_of_no_length_are_useless_to_the_one():
    contacts = [Contact(0, 0, "1", "2"), Contact(5, 9, "1", "2"), Contact(6, 6, "1", "2")]
    (notice,) = write_one(Schedule("in", "csv", contacts), io.StringIO())
    assert notice == "1 of the contacts last no time, and the ONE can carry nothing over them"


def test_command_converts_a_cut_into_two_tables(tmp_path):
    (tmp_path / "in").write_text("0 CONN 1 2 up\n1 C M1 1 2 5k\n9 CONN 1 2 down\n")
    dtnfleet("trace", "convert", "in", "c.csv", "--messages", "m.csv", "--cut-to", 5, cwd=tmp_path)
    assert (tmp_path / "c.csv").read_text() == "a,b,start,end\n1,2,0,5\n"
    assert (tmp_path / "m.csv").read_text() == "id,time,source,destination,size\nM1,1,1,2,5000\n"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("in", "must differ"),
        ("out.xlsx", "only CSV"),
        ("no/out.csv", "cannot write"),
        ("", "ordinary"),
    ],
)
def test_unfit_output_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_schedule(Schedule(str(tmp_path / "in"), "csv"), tmp_path / name, None, None)
