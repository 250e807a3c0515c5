"""Each contact's rate, delay and loss, and each message's priority."""

import io
import json
from math import inf

import pytest

from contact_broker.schedule.formats.writing import write_contacts, write_messages
from contact_broker.schedule.notices import InputWarning, for_links
from dtn_wire.errors import InputError

NONE = -1
BOTH_WAYS = "a contact +0 +60 1 2 100\na contact +0 +60 2 1 50\n"
TABLE = "a,b,start,end,direction,"
PLANS = {
    "a range holds both ways": (
        BOTH_WAYS + "a range +0 +60 1 2 7",
        [(100, 7, NONE), (50, 7, NONE)],
    ),
    "unless the other has its own": (
        BOTH_WAYS + "a range +0 +60 2 1 9\na range +0 +60 1 2 7",
        [(100, 7, NONE), (50, 9, NONE)],
    ),
    "from the greater node it holds one way": (
        BOTH_WAYS + "a range +0 +60 2 1 9",
        [(100, NONE, NONE), (50, 9, NONE)],
    ),
    "ranges by time and origin": (
        "a range +0 +10 1 2 3\n@ +10\na range +0 +10 1 2 4\na contact +0 +10 1 2 5\n",
        [(5, 4, NONE)],
    ),
    "a deleted range": (
        "a contact +0 +9 1 2 5\na range +0 +9 1 2 3\nd range * 1 2",
        [(5, NONE, NONE)],
    ),
    "a confidence": ("a contact +0 +9 1 2 5 1.0", [(5, NONE, NONE)]),
    "pyCGR": ("a contact +0 +9 1 2 5 1\na contact +0 +9 2 3 5 20", [(5, 1, NONE), (5, 20, NONE)]),
    "HDTN": (
        '{"contacts": [{"source": 1, "dest": 2, "startTime": 0, "endTime": 9, '
        '"rateBitsPerSec": 800, "owlt": 3}]}',
        [(100, 3, NONE)],
    ),
    "core plan": (
        "a fixed x y 2mbit 5 0.1 0\na contact 0 9 y z 0 100% 20ms 0",
        [(250_000, 0.1, 0.05), (inf, 0.02, 1)],
    ),
    "PONS": (
        '[{"src": "x", "dst": "y", "start": 0, "end": 9, "bw": 80, "delay": 0.5, "loss": 0.25}]',
        [(10, 0.5, 0.25)],
    ),
    "A-SABR": (
        "node 0 x\nnode 1 y\ncontact 0 1 0 9 seg rate [0 5 10, 5 9 20] delay [0 5 1, 5 9 2]",
        [(10, 1, NONE), (20, 2, NONE)],
    ),
    "dtn-tvg-util": (
        json.dumps({"vertices": {}, "edges": [{"contacts": [["g", "s", 1, 5, [[1, 80, 0, 2]]]]}]}),
        [(10, 2, NONE)],
    ),
    "CCSDS": (
        "source,destination,contact_start(s),contact_end(s),data_rate(bps),delay(s),link_type \n"
        "x,y,0,-1,8000,0.150,eth\ny,x,0,-1,16000,1202.973,trunk\n",
        [(1000, 0.15, NONE), (2000, 1202.973, NONE)],
    ),
    "units in cells": (
        TABLE + "bandwidth,delay,loss\nx,y,0,9,two-way,5kB/s,20 min,2%\nx,z,0,9,two-way,,,0",
        [(5000, 1200, 0.02), (inf, NONE, 0)],
    ),
    "units in titles": (TABLE + "owlt (ms),loss (%)\nx,y,0,9,two-way,150,50", [(inf, 0.15, 0.5)]),
    "grouped": ("a;b;start;end;delay\nx;y;0;9;1 202,973", [(inf, 1202.973, NONE)]),
    "loss is no end": ("a,b,start,duration,loss\nx,y,10,9,0.5", [(inf, NONE, 0.5)]),
}


@pytest.mark.parametrize(("text", "figures"), PLANS.values(), ids=PLANS)
def test_figures_are_kept_and_written(parse, text, figures):
    contacts = parse(text).contacts
    assert [contact.quality for contact in contacts] == figures
    write_contacts(contacts, file := io.StringIO())
    assert parse(file.getvalue()).contacts == sorted(contacts)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (
            TABLE + "delay\nx,y,0,9,two-way,1\nx,y,10,19,two-way,-1",
            "line 3: delay is '-1', which is neg",
        ),
        (TABLE + "delay\nx,y,0,9,two-way,3 parsecs", "line 2: delay is '3 parsecs'"),
        (TABLE + "delay (slots)\nx,y,0,9,two-way,3", "line 2: the delay has an unknown unit"),
        (TABLE + "loss\nx,y,0,9,two-way,5", "line 2: loss is '5', which is above 1; a percentage"),
        (TABLE + "loss (dB)\nx,y,0,9,two-way,0.5", "line 2: the loss has an unknown unit"),
        ("a contact 0 9 x y 1mbit 101 0 0", "line 1: loss is '101', which is above 100%"),
        (BOTH_WAYS + "a range +0 +60 1 2 -4", "line 3: range is '-4', which is negative"),
        (BOTH_WAYS + "a range +0 1 2 4", "line 3: is not of the form 'a range"),
    ],
)
def test_bad_figure_stops_only_a_run_that_would_use_it(parse, text, error):
    notices = parse(text).notices
    with pytest.raises(InputError, match=f"^in.txt, {error}"):
        for_links(notices, timed=True)
    doubts = [
        notice for notice in for_links(notices, timed=False) if isinstance(notice, InputWarning)
    ]
    assert any(error[:20] in doubt for doubt in doubts)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (BOTH_WAYS + "a range +0 +60 2 1 9", "found no range for 1 contact"),
        (BOTH_WAYS + "a range +0 +9 1 2 1\na range +9 +60 1 2 2", "first range of 2 contacts"),
        ("a contact 0 9 x y 1mbit 0 10 0", "PONS would take it as milliseconds"),
        ("a contact +0 +9 1 2 5 1", "as pyCGR's light time"),
    ],
)
def test_doubt_about_a_figure_is_told_where_it_is_used(parse, text, doubt):
    notices = parse(text).notices
    assert doubt in "; ".join(timed := for_links(notices, timed=True))
    assert doubt not in "; ".join(instant := for_links(notices, timed=False))
    assert "--links timed" in "; ".join(instant)
    assert "--links timed" not in "; ".join(timed)


def test_priorities_are_whole_numbers(parse):
    table = "id,time,source,destination,priority\nm,1,x,y,{}\nn,2,x,y,{}\n"
    messages = parse(table.format(-2, "")).messages
    assert [message.priority for message in messages] == [-2, 0]
    write_messages(messages, file := io.StringIO())
    assert parse(file.getvalue()).messages == messages
    for bad in ("1.5", "high"):
        with pytest.raises(InputError, match=f"line 3: priority is '{bad}'"):
            parse(table.format(1, bad))
    in_words = parse(table.format("high", "low"))
    assert not any(message.priority for message in in_words.messages)
    assert in_words.notices == ["ignored priorities such as 'high': they must be whole numbers"]
