import json
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dtnfleet.reports.charts import Chart, export, shorten
from dtnfleet.results import file_names
from support.processes import dtnfleet, flags

ODD = ['<b>&"/+#', "$x_$", "日本語", "=1+1", "bell\a"]
CONTACTS = [("a", "b", 10, 10), ("b", "c", 30, 30)]
MESSAGES = [("near", 0, "a", "b"), ("far", 5, "a", "c"), ("back", 20, "b", "a")]
OWN_ROUTER = """
from pathlib import Path
from node_agent.routers.direct import Direct
Path("loaded").touch()
class Mine(Direct):
    pass
"""


@pytest.fixture
def page(cli, tmp_path):
    def simulate(*more, contacts=CONTACTS, messages=MESSAGES):
        tables = flags(tmp_path, contacts=contacts, messages=messages)
        cli("simulate", *tables, "--router", "epidemic", "--out", "out", "--report", *more)
        return read_page()

    return simulate


def read_page():
    return Path("out/report.html").read_text(encoding="utf-8")


def words(html):
    """Return the page's text, which also proves that its body is well-formed."""
    body = html[html.index("<main>") : html.index("</html>")].replace("&nbsp;", " ")
    return " ".join(ElementTree.fromstring(body).itertext())


def test_page_has_the_worked_numbers_and_needs_nothing_else(page):
    html = page()
    text = words(html)
    # Latencies of 10 and 25 s: 17.5 ± 12.706 × 7.5.
    assert "17.5 0 to 112.8 2 messages" in text
    assert "66.7% 20.8% to 93.9%" in text
    assert "the mean latency is 15 s" in text
    assert "3 nodes, 2 pairs that met" in text
    assert "Partial" not in text
    assert not re.search(r"<script|https?:|src=|url\(", html)


def test_report_makes_the_same_page_from_a_moved_folder(page, cli):
    html = page()
    Path("out/report.html").unlink()
    Path("out").rename("moved")
    assert cli("report", "moved").out == "moved/report.html\n"
    assert Path("moved/report.html").read_text(encoding="utf-8") == html


def test_names_stay_text(page):
    contacts = [(ODD[0], name, 1, 2) for name in ODD[1:]]
    html = page("--set", "nodes=['</pre><i>']", contacts=contacts, messages=[("m", 0, *ODD[:2])])
    assert all(name in words(html) for name in (*ODD[:4], "bell\\x07", "</pre><i>"))


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([], "No message was delivered"),
        ([("back", 20, "b", "a")], "No message was delivered"),
        ([("self", 10, "a", "a")], "100.0%"),
    ],
)
def test_runs_with_little_to_show(page, messages, expected):
    text = words(page(contacts=[("a", "b", 10, 10)], messages=messages))
    assert expected in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


def test_largest_times_have_a_report(page):
    contacts = [("a", "b", 10, 10), ("b", "c", 1e300, 1e300)]
    assert not re.search(r"\b(nan|inf)\b", words(page(contacts=contacts)))


def test_partial_run_says_so_and_a_missing_trace_costs_only_the_graph(page, cli):
    page()
    summary = Path("out/summary.json")
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"partial": True}))
    shutil.rmtree("out/inputs")
    cli("report", "out")
    assert all(part in words(read_page()) for part in ("Partial result", "cannot be drawn", "17.5"))


def test_report_does_not_load_a_users_router(page, cli):
    Path("mine.py").write_text(OWN_ROUTER)
    page("--router", "mine.py:Mine")
    Path("loaded").unlink()
    # A file that is already loaded would not be run again anyway.
    Path("out/inputs/router.py").write_text(OWN_ROUTER + "# changed\n")
    cli("report", "out")
    assert "Router Mine" in read_page()
    assert not Path("loaded").exists()


def test_charts_are_exported_and_go_with_the_run_that_they_show(cli):
    cli("simulate", "--out", "out", "--report")
    assert "Routes not yet found" in read_page()
    cli("report", "out", "--charts")
    exported = {f"charts/{path.name}" for path in Path("out/charts").iterdir()}
    assert len(exported) == 39
    assert exported < set(file_names.OF_A_REPORT)
    cli("simulate", "--out", "out", "--overwrite")
    assert not [*Path("out/charts").iterdir(), *Path("out").glob("*.html")]


def test_export_is_repeatable_and_keeps_text(tmp_path):
    def draw(axes):
        for row, name in enumerate(ODD):
            axes.text(0.1, 0.15 * row, shorten(name))

    chart = Chart("odd", "", (300, 200), ("name",), [(name,) for name in ODD], draw)
    for folder in ("one", "two"):
        export(chart, tmp_path / folder)
    for name in ("odd.png", "odd.svg", "odd.csv"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert set(ODD[:4]) < set(ElementTree.parse(tmp_path / "one/odd.svg").getroot().itertext())
    assert "'=1+1" in (tmp_path / "one/odd.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("summary.json", '{"format_version": 1, "created": 3}'),
        ("buffers.csv", "node,occupancy_mean\na,much\n"),
        ("messages.csv", ""),
    ],
)
def test_damaged_folder_is_bad_input(page, cli, name, content):
    page()
    Path("out", name).write_text(content)
    assert name in cli("report", "out", status=2).err


def test_report_needs_a_folder(cli):
    assert "give --out" in cli("simulate", "--report", status=2).err
    assert "not a folder of results" in cli("report", "nowhere", status=2).err


def test_only_a_page_imports_the_numerical_libraries(page):
    page()
    code = (
        "import sys, dtnfleet, dtnfleet.reports.stored, dtnfleet.cli.fleet_run;"
        "dtnfleet.simulate(dtnfleet.read_results('out').scenario, out='again');"
        "sys.exit(bool({'matplotlib', 'numpy', 'scipy'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def test_page_is_the_same_and_silent_whatever_the_users_matplotlib_settings(page):
    html = page()
    Path("matplotlibrc").write_text("font.size: 30\ntext.usetex: True\nno.such.key: 1\n")
    elsewhere = {"MPLBACKEND": "not_installed", "MPLCONFIGDIR": "/dev/null/unwritable"}
    assert dtnfleet("report", "out", env=elsewhere).stderr == ""
    assert read_page() == html


def test_charts_of_a_page_share_no_id(cli):
    cli("compare", "--routers", "minlat,minlat-e", "--workers", 1, "--no-charts", "--out", "out")
    ids = re.findall(r' id="([^"]*)"', read_page())
    assert len(ids) == len(set(ids))
    assert set(re.findall(r' href="#([^"]*)"', read_page())) < set(ids)


def test_small_run_lists_its_messages_and_says_why_one_is_lost(page):
    text = words(page())
    assert "far a c 5 s delivered 25 2" in text
    assert "back b a 20 s buffered – –" in text
    assert "Of 1 undelivered message, 1 had no path in time." in text
    assert "back, from b to a, is held by b and c. No path led there" in text


def test_large_run_counts_its_causes_and_tells_of_a_few(page):
    messages = [(f"m{n}", 0, *("ac" if n % 3 else "ca")) for n in range(60)]
    text = words(page("--router", "direct", messages=messages))
    assert "Each message" not in text
    assert "60 undelivered messages, 40 missed a path that existed and 20 had no path" in text
    assert text.count("It missed a path by way of b that arrived at 30 s.") == 10
