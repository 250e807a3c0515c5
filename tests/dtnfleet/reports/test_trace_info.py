import json
import math
from itertools import islice

import pytest

from contact_broker.schedule.formats import ReadOptions, read_schedule
from contact_broker.schedule.models.contacts import exponential_contacts
from contact_broker.schedule.values import Contact
from dtnfleet.reports.traces.gap_fit import fit_pairs, summarise
from dtnfleet.reports.traces.info import describe
from support.processes import dtnfleet


@pytest.mark.parametrize(
    ("name", "format_name"),
    [
        ("haggle/contacts.Exp2.dat", "haggle"),
        ("haggle/contacts.Exp3.dat", "haggle"),
        ("infocom05/contacts.one.txt", "one"),
        ("schedules/haggle-one-computer-lab.tsv", "one"),
        ("schedules/workplace_InVS_tij.dat", "sociopatterns"),
        ("schedules/cgr-test.ionrc", "ion"),
        ("schedules/3node-host1.ionrc", "ion"),
        ("schedules/cgrTutorial.json", "hdtn"),
        ("schedules/contactPlanCutThroughMode_unlimitedRate.json", "hdtn"),
    ],
)
def test_real_trace_has_its_known_figures(data, name, format_name):
    expected = json.loads((data / "expected.json").read_text())[name] | {"format": format_name}
    figures = describe(read_schedule(data / name))
    assert {key: figures[key] for key in expected} == expected


def test_infocom05_has_its_known_mutual_meetings(data):
    schedule = read_schedule(data / "haggle/contacts.Exp3.dat", options=ReadOptions(mutual=True))
    figures = describe(schedule)
    assert (figures["meetings"], figures["pairs"]) == (3206, 690)


def test_open_link_counts_to_the_last_time(parse):
    text = "2 CONN 1 2 up\n3 CONN 2 3 up\n4 CONN 2 3 down\n10 C M1 1 3 1"
    assert describe(parse(text)) == {
        "format": "one",
        "nodes": 3,
        "pairs": 2,
        "meetings": 2,
        "start": 2,
        "end": 10,
        "connected_seconds": 9,
        "contacts": 2,
        "one_way_contacts": 0,
        "capped_contacts": 0,
        "loops": False,
        "messages": 1,
        "connected": True,
        "strongly_connected": True,
        "components": 1,
        "largest_component": 3,
    }


def test_open_link_outlasts_lines_that_do_nothing(parse):
    figures = describe(parse("2 CONN 1 2 up\n50 CONN 1 2 up\n90 S M1 1 2"))
    assert (figures["end"], figures["connected_seconds"]) == (90, 88)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("x,y,1\ny,z,2", (True, True, 1, 3)),
        ("x,y,1\ny,z,2,one-way", (True, False, 1, 3)),
        ("x,y,1,one-way\ny,z,2,one-way\nz,x,3,one-way", (True, True, 1, 3)),
        ("x,y,1\ny,z,2\nv,w,3", (False, False, 2, 3)),
    ],
)
def test_graph_is_connected_or_not(parse, rows, expected):
    figures = describe(parse("a,b,start,direction\n" + rows))
    keys = "connected", "strongly_connected", "components", "largest_component"
    assert tuple(figures[key] for key in keys) == expected


def test_one_in_twenty_exponential_pairs_fails_the_test():
    rates = {("hub", f"n{number}"): 1.0 for number in range(1000)}
    fits = fit_pairs(list(islice(exponential_contacts(rates, 1), 30_000)))
    summary = summarise(fits)
    assert summary["pairs_exponential"] == pytest.approx(950, abs=20)
    assert summary["median_variation"] == pytest.approx(1, abs=0.1)


def test_timetable_does_not_fit():
    (fit,) = fit_pairs([Contact(60 * n, 60 * n + 5, "x", "y") for n in range(11)])
    assert (fit.mean, fit.variation, fit.fits) == (60, 0, False)
    assert fit.distance == pytest.approx(1 - math.exp(-1))


def test_command_lists_and_plots_the_fit(tmp_path):
    (tmp_path / "in").write_text("a,b,start\n" + "".join(f"x,y,{n * n}\n" for n in range(20)))
    done = dtnfleet("trace", "info", "in", "--json", "--plot", "gaps.svg", cwd=tmp_path)
    assert json.loads(done.stdout)["pair_fits"][0]["mean_gap"] == 19
    assert "of 1 pairs fit the exponential model" in (tmp_path / "gaps.svg").read_text()


def test_empty_schedule_has_no_times(parse):
    figures = describe(parse("a,b,start"))
    assert (figures["start"], figures["end"], figures["connected_seconds"]) == (None, None, 0)
