import math

import pytest

from contact_broker.schedule.values import NewMessage
from dtn_wire.errors import InputError

SAME_CONTACTS = {
    "clean": "a,b,start,end\nx,y,0,10.5\ny,z,1200,1260\n",
    "no header": "x,y,0,10.5\ny,z,1200,1260",
    "no header, title": "Day one\n\nx,y,0,10.5\ny,z,1200,1260",
    "aliases, order": "Stop, DST ,Start Time,Src\n10.5,y,0,x\n1260,z,1200,y\n",
    "duration": "node1,node2,time,duration\nx,y,0,10.5\ny,z,1200,0:01:00\n",
    "end and duration": "a,b,start,end,duration\nx,y,0,10.5,10.5\ny,z,1200,1260,60\n",
    "units in header": "a,b,start (min),duration_ms\nx,y,0,10500\ny,z,20,60000\n",
    "units in cells": "a,b,start,end\nx,y,0s,10.5 s\ny,z,20 min,21min\n",
    "decimal commas": "a;b;start;end\nx;y;0;10,5\ny;z;1.200;1\xa0260,0\n",
    "thousands commas": 'a,b,start,end\nx,y,0,10.5\ny,z,"1,200","1,260"\n',
    "tabs": "a\tb\tstart\tend\nx\ty\t0\t10.5\ny\tz\t1200\t1260\n",
    "blanks": "a b  start end\nx y  0\t10.5\n y z  1200  1260 \n",
    "padding": 'a,\tb,\tstart,\tend\nx,\ty,\t0,\t10.5\n "y" , "z" ,1200, 1260,\n,,,\n',
    "sep line": "sep=;\na;b;start;end\nx;y;0;10.5\ny;z;1200;1260\n",
    "title": "Lab trace of May,,,\nExported,2024-05-01\n\na,b,start,end\nx,y,0,10.5\ny,z,1200,1260",
    "comments": '# 6" disk\na,b,start,end\nx,y,0,10.5 # short\n#x,z,3,4\n\ny,z,1200,1260,# long',
    "commented header": "# b,a,start,duration\ny,x,0,10.5\nz,y,1200,60\n",
    "joined files": "a,b,start,end\ny,z,1200,1260\n\ufeffa,b,start,end\nx,y,0,10.5\n",
    "code fence": "```csv\na,b,start,end\nx,y,0,10.5\ny,z,1200,1260\n```\n",
    "extra column": "id,a,b,start,end,note\n1,x,y,0,10.5,a;b;c\n2,y,z,1200,1260,\n",
    "clock": "a,b,start,end\nx,y,0:00,00:00:10.5\ny,z,12:20 AM,0:21\n",
}


@pytest.mark.parametrize("text", SAME_CONTACTS.values(), ids=SAME_CONTACTS)
def test_contacts_are_the_same_however_written(contacts, text):
    assert contacts(text) == [("x", "y", 0, 10.5), ("y", "z", 1200, 1260)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,start,end\nx,y,5,4", "line 2: end '4' is before start '5'"),
        ("x,y,0,5\nx,y,50,5", "line 2: .*--columns a,b,start,duration"),
        ("a,b,start\n\nx,y,NaN", "line 3: start is 'NaN'"),
        ("a,b,start\nx,y,inf", "line 2: .*not a finite number"),
        ("a,b,start\nx,y,1_0", "line 2: .*not a number"),
        ("a,b,start\n,y,1", "line 2: column 'a' is empty"),
        ("a,b,start\n#N/A,y,1", "line 2: .*spreadsheet error"),
        ("start,a,b\n1,x,y\n#REF!,x,y", "line 3: start is '#REF!'"),
        ("a,b,start,end\nx,y,1,5,2,5", "line 2: has 6 cells"),
        ('a,b,start,note\nx,y,1,"open\nx,y,2,"shut"', "line 2: a quoted cell"),
        ("a,b,start,ende\nx,y,1,2", "line 1: .*did you mean 'end'"),
        ("a,b,start,start\nx,y,1,2", "line 1: .*twice"),
        ("a,b,start (ticks)\nx,y,1", "line 1: .*unknown unit"),
        ("a,b,start (min),end\nx,y,1,200", "line 1: .*give it to both"),
        ("a,b,start\n-,-,min\nx,y,1", "line 2: .*units"),
        ("a,b,start,end\n1,2,0,5\nTotal,2,0,5", "line 3: .*totals"),
        ("a,b,start,end,duration\nx,y,0,5,50", "line 2: duration '50' is not end minus start"),
        ("a,start,end\nx,1,2", "line 1: the header has no column 'b'"),
        ("von,nach,ende,beginn\nx,y,2,1", "line 1: .*--columns a,b,end,start"),
        ("x,y,1\na,b,start\nx,y,2", "line 1: looks like a row of data"),
        ("x y 1\nx,y,2\nx,y,3", "line 1: looks like a row of data"),
        ("28820 490 938\n28860 260 272", "line 1: .*--columns"),
        ("m1,5,1,2\nm2,6,2,9", "line 1: .*--columns"),
        ("a,b,rate\nx,y,0.1", "is a table of rates"),
        ("# nothing yet", "no known format"),
        ("id,time,source,destination\nm,1,x,y\nm,2,x,y", "line 3: .*already used on line 2"),
        ("id,time,source,destination,size\nm,1,x,y,1.5", "line 2: .*whole number"),
        ("id,time,source,destination,ttl\nm,1,x,y,-1", "line 2: .*negative"),
    ],
)
def test_bad_table_names_line_and_cause(parse, text, message):
    with pytest.raises(InputError, match=f"^in.txt.*{message}"):
        parse(text)


def test_columns_option_describes_a_table(contacts):
    expected = [("x", "y", 50, 55)]
    assert contacts("50,?,x,y,5", columns="start,-,a,b,duration") == expected
    assert contacts("von,nach,ab,dauer\nx,y,50,5", columns="a,b,start,duration") == expected
    assert contacts("a,b,start,end\nx,y,50,55", columns="a,b,start,duration") == expected


def test_end_is_optional_and_may_never_come(contacts):
    assert contacts("a,b,start\nx,y,3") == [("x", "y", 3, 3)]
    assert contacts("a,b,start,end\nx,y,3\nx,z,4,inf") == [
        ("x", "y", 3, 3),
        ("x", "z", 4, math.inf),
    ]


@pytest.mark.parametrize("text", ["a,b,start,end\n", "id;time;source;destination"])
def test_header_alone_is_an_empty_schedule(parse, text):
    schedule = parse(text)
    assert (schedule.format, schedule.contacts, schedule.messages) == ("csv", [], [])


def test_names_keep_their_spelling(parse):
    text = 'a,b,start\n007,7,1\n"<b>&""/+#",東京,2\n#1,7,3\n7,#1,4\n\'s-Bosch,7,5'
    schedule = parse(text)
    assert schedule.nodes() == {"007", "7", '<b>&"/+#', "東京", "#1", "'s-Bosch"}
    assert len(schedule.contacts) == 5


def test_name_may_hold_another_separator(contacts):
    assert contacts("a,b,start\n;;,CONN x,1") == [(";;", "CONN x", 1, 1)]


def test_two_encodings_of_an_accent_are_one_node(parse):
    assert parse("a,b,start\nZoe\u0308,x,1\nZo\xeb,x,2").nodes() == {"Zoe\u0308", "x"}


def test_what_is_skipped_is_noticed(parse):
    assert parse("Trace\na,b,start,end,rssi\nx,x,1,2,9\nx,y,1,,9\n#q,y,1,2,9").notices == [
        "skipped 1 line above the data, from 'Trace'",
        "ignored 1 column: 'rssi'",
        "skipped 1 row starting with # (put quotes around such a name)",
        "took 1 contact with no end as lasting an instant",
        "skipped 1 contact of a node with itself",
    ]


def test_messages_keep_file_order_and_lines(parse):
    text = 'id,time,from,to,size,ttl,payload\nb,9,x,y,2kiB,1h,"one,\n# two"\n\na,1,y,x,,,\n'
    assert parse(text).messages == [
        NewMessage("b", 9, "x", "y", 2048, 3600, "one,\n# two", line=2),
        NewMessage("a", 1, "y", "x", line=5),
    ]


def test_messages_need_no_header(parse):
    assert parse("m1,5,x,y").messages == [NewMessage("m1", 5, "x", "y", line=1)]


@pytest.mark.parametrize(
    "text",
    [
        "a,b,start,end,bw,delay\n1,2,0,5,1,0\n1,9,0,5,1,0",
        "a\tb\tstart\tend\tbw\tdelay\n1\tC\t0\t5\t1\t0",
        "1,C,0,5",
    ],
)
def test_table_is_not_taken_for_another_format(parse, text):
    assert parse(text).format == "csv"
