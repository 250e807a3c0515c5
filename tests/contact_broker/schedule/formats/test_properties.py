import csv
import io
import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from contact_broker.schedule.formats import FORMATS
from contact_broker.schedule.formats.parsing.cells import protect, unprotect
from dtn_wire.errors import InputError

awkward = st.text("'\"=+-@#,; \t\r\n`a1\\\0\ufeff", min_size=1, max_size=6)
texts = awkward | st.text(min_size=1, max_size=6) | st.sampled_from(["Total", "C", "CONN", "up"])
times = st.floats(0, 1e10) | st.integers(0, 10**5).map(lambda ms: ms / 1000)

SAMPLES = [
    "a,b,start (min),end (min)\nx,y,0,1.5\ny,z,2,3\n",
    "id;time;source;destination;size;ttl\nm;13/03/2024 10:00;x;y;1k;1,5\n",
    "1\t2\t10\t20\t1\t0\n2\t1\t15\t25\t1\t0\n",
    "0 CONN p1 p2 up\n1 C M1 1 2 5k\n2 CONN 1 2 down\n",
]
PIECES = [*"\n\t ,;\"'#-.:/019eé²", "", "nan", "1e308", "9" * 400, "CONN", "```", "2024-01-01"]


def written(*rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


@given(texts)
@example("=1+1")
def test_protected_text_is_no_formula_and_comes_back(text):
    assert not protect(text).startswith(tuple("=+-@\t\r"))
    assert unprotect(protect(text)) == text


@pytest.mark.parametrize("text", ["n1", "007", "Zoë", '<b>&"/+#', "'tis", "a b"])
def test_ordinary_text_needs_no_protection(text):
    assert protect(text) == text


@given(st.lists(st.tuples(texts, times, times), max_size=5))
def test_contacts_round_trip(parse, rows):
    expected = [(min(t), max(t), name, "other node") for name, *t in rows]
    text = written(["a", "b", "start", "end"], *((protect(a), b, s, e) for s, e, a, b in expected))
    assert [contact[:4] for contact in parse(text).contacts] == expected


@given(st.dictionaries(texts, st.tuples(times, texts), max_size=5))
def test_messages_round_trip(parse, rows):
    text = written(
        ["id", "time", "source", "destination", "payload"],
        *((protect(key), time, "x", "y", protect(body)) for key, (time, body) in rows.items()),
    )
    assert [(m.id, (m.time, m.payload)) for m in parse(text).messages] == list(rows.items())


@pytest.mark.parametrize("sample", SAMPLES)
@given(
    edits=st.lists(st.tuples(st.integers(0, 80), st.integers(0, 3), st.sampled_from(PIECES))),
    format_name=st.sampled_from([None, *FORMATS]),
)
def test_damaged_file_is_sound_or_refused(parse, sample, edits, format_name):
    for at, length, piece in edits:
        sample = sample[:at] + piece + sample[at + length :]
    try:
        schedule = parse(sample, format_name)
    except InputError:
        return
    assert all(
        math.isfinite(c.start) and c.start <= c.end and c.a != c.b for c in schedule.contacts
    )
    assert all(math.isfinite(message.time) for message in schedule.messages)
