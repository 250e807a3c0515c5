import csv
import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from dtnfleet.reports.style import style
from dtnfleet.reports.sweeps.figures import figures, slices
from dtnfleet.reports.sweeps.latex import latex_table
from dtnfleet.reports.sweeps.table import read_sweep

MODEL = ("--set", "graph.nodes=8", "--set", "traffic.count=30", "--until", 40_000, "--workers", 1)
ROUTERS = "epidemic,spray-and-wait+copies=2,spray-and-wait+copies=4"
HEADER = "seed,created,delivery_rate,latency_mean,transmissions,overhead_ratio,hops_mean,"
HEADER += "buffer_occupancy_mean"
RAW = {
    "delivery_rate": lambda row: row["delivery_rate"],
    "latency": lambda row: row["latency_mean"],
    "latency_until_end": lambda row: row["latency_until_end_mean"],
    "transmissions_per_message": lambda row: int(row["transmissions"]) / int(row["created"]),
    "overhead_ratio": lambda row: row["overhead_ratio"],
    "hops": lambda row: row["hops_mean"],
    "buffer_occupancy": lambda row: row["buffer_occupancy_mean"],
}


def read(path):
    with Path(path).open(newline="") as file:
        return list(csv.DictReader(file))


def write(keys, rows):
    """Write a sweep whose rows are the keys' values, a router, a seed and a latency."""
    Path("out").mkdir(exist_ok=True)
    with Path("out/results.csv").open("w", newline="", encoding="utf-8") as file:
        lines = [[*row[:-1], 10, 0.5, row[-1], 20, 3, 2, 1] for row in rows]
        csv.writer(file).writerows([[*keys, "router", *HEADER.split(",")], *lines])
    return Path("out")


def sample(rows, metric, **where):
    return np.array([float(RAW[metric](it)) for it in rows if where.items() <= it.items()])


def test_intervals_and_tests_agree_with_scipy_on_the_raw_rows(cli):
    varied = ("--vary", f"router={ROUTERS}", "--vary", "buffer=2,none")
    shown = cli("sweep", *MODEL, *varied, "--seeds", 5, "--out", "out").out
    assert re.search(r"Fewest transmissions.*copies=2 \(significant.* at buffer=none", shown)
    assert cli("report", "out").out == "out/report.html\n"
    both = zip(read("out/results.csv"), read("out/latency_until_end.csv"), strict=True)
    rows = [a | b | {"buffer": a["buffer"] or "none"} for a, b in both]
    means, tests = read("out/means.csv"), read("out/tests.csv")
    assert len(means) == len(tests) == 2 * 3 * len(RAW)
    for it in means:
        values = sample(rows, it["metric"], buffer=it["buffer"], router=it["router"])
        expected = (values.mean(), *stats.ttest_1samp(values, 0).confidence_interval(), 5)
        assert [float(it[k]) for k in ("mean", "low", "high", "n")] == pytest.approx(expected)
    for it in tests:
        names = (it["router"], it["other"])
        a, b = (sample(rows, it["metric"], buffer=it["buffer"], router=name) for name in names)
        if np.ptp(a - b) < 1e-12:
            assert it["p_value"] == ""
            continue
        paired = stats.ttest_rel(a, b)
        expected = ((a - b).mean(), *paired.confidence_interval(), paired.pvalue)
        found = [float(it[key]) for key in ("difference", "low", "high", "p_value")]
        assert found == pytest.approx(expected)
    pdf = Path("out/figures/delivery_rate-by-buffer.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 237.6 " in pdf
    assert b"/Type3" not in pdf
    assert Path("out/report.html").read_text().count("<svg") == len(RAW) + 1

    Path("out/figures/mine.pdf.txt").write_text("mine")
    cli("sweep", *MODEL, *varied, "--seeds", 5, "--out", "out")
    assert Path("out/table.tex").exists()
    cli("sweep", *MODEL, "--out", "out", "--overwrite")
    left = {path.name for path in Path("out").rglob("[!.]*.*")}
    assert left == {"mine.pdf.txt", "results.csv", "latency_until_end.csv", "progress.jsonl"}


def test_comparison_tests_transmissions_and_overhead_as_scipy_does(cli):
    routers = ROUTERS.split(",")[1:]
    compare = ("compare", *MODEL, "--routers", ",".join(routers), "--seeds", 4, "--no-charts")
    found = json.loads(cli(*compare, "--json", "--out", "out").out)
    rows = read("out/comparison.csv")
    for metric in ("transmissions_per_message", "overhead_ratio"):
        a, b = (sample(rows, metric, router=router) for router in routers)
        own = found["routers"][routers[0]][metric]
        assert (own["low"], own["high"]) == pytest.approx(
            stats.ttest_1samp(a, 0).confidence_interval()
        )
        assert found["conclusion"][metric]["p_value"] == pytest.approx(stats.ttest_rel(a, b).pvalue)
    page = Path("out/report.html").read_text()
    for title in ("Latency against transmissions", "Overhead ratio", "Bytes in all buffers"):
        assert f'aria-label="{title}"' in page


def drawn(sweep, name):
    """Return the axes of the figure of that name."""
    (chart,) = (it for along in slices(sweep)[0] for it in figures(sweep, along) if it.name == name)
    with style(for_print=True):
        return chart.figure().axes[0]


@pytest.mark.parametrize(
    ("values", "places", "order"),
    [
        (("5MB", "900kB", "1MB"), [9e5, 1e6, 5e6], [1, 2, 0]),
        (("2h", "90", "3min"), [90, 180, 7200], [1, 2, 0]),
        (("", "20", "5"), [0, 1, 2], [2, 1, 0]),
        (("oldest", "random", "7"), [0, 1, 2], [0, 1, 2]),
    ],
)
def test_figure_shows_each_mean_at_its_values_place(cli, values, places, order):
    rows = [(v, "a", seed, 10 * at + seed) for at, v in enumerate(values) for seed in (1, 2, 3)]
    axes = drawn(read_sweep(write(["key"], rows)), "latency-by-key")
    (line,) = axes.lines
    assert list(line.get_xdata()) == places
    assert list(line.get_ydata()) == [10 * at + 2 for at in order]
    assert [it.get_text() for it in axes.get_xticklabels()] == [values[i] or "none" for i in order]
    (bar,) = axes.collections[-2].get_segments()
    margin = stats.t.ppf(0.975, 2) / 3**0.5
    middle = 10 * order[-1] + 2
    assert list(bar[:, 1]) == pytest.approx([max(0, middle - margin), middle + margin])


def test_other_keys_are_held_and_not_averaged_and_lines_differ_in_grey(cli):
    routers = [f"r{n}" for n in range(9)]
    rows = [(x, y, r, 1, 100 * x + y) for x in (1, 2) for y in (3, 4, 5) for r in routers]
    sweep = read_sweep(write(["x", "y"], rows))
    assert [it.others for it in slices(sweep)[0]] == ["y=3", "y=4", "y=5", "x=1", "x=2"]
    axes = drawn(sweep, "latency-by-y-2")
    assert axes.get_xlabel() == "y\nat x=2"
    lines = axes.lines
    assert list(lines[0].get_ydata()) == [203, 204, 205]
    assert len({line.get_marker() for line in lines}) == 9


TEXTS = ["a_b & 50% #1 {x}", r"\input{/etc/passwd}$x^2$~", '[1]*<b>|"q"', "../..--`?", "é"]


def test_users_text_stays_text_in_the_page_and_in_paths(cli):
    folder = write(["../<i>"], [(text, "=<b>x", 1, 5) for text in TEXTS])
    cli("report", folder)
    page = (folder / "report.html").read_text()
    assert not re.search("<[ib]>x|<i>", page)
    assert all(re.fullmatch(r"[\w-]+\.(pdf|svg)", it.name) for it in (folder / "figures").iterdir())
    assert read(folder / "means.csv")[0]["router"] == "'=<b>x"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_prints_users_text_as_it_was_typed(cli):
    rows = [("v", text, seed, seed) for text in TEXTS[:-1] for seed in (1, 2, 3)]
    table = latex_table(read_sweep(write(["[k"], rows)))
    assert r"$2.00 \pm 2.48$" in table
    Path("t.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}\tiny\tt {table}\end{{document}}"
    )
    subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], check=True, capture_output=True)
    text = subprocess.run(["pdftotext", "-layout", "t.pdf", "-"], check=True, capture_output=True)
    for word in ("50%", "#1", "&", "input", "/etc/passwd", "$x", "[1]*<b>|", "../..--", "[k"):
        assert word in text.stdout.decode()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "latency_mean",
            "latency",
            "line 1: is not a sweep's table, since it has no column latency_m",
        ),
        (",22,", ",soon,", "line 3: latency_mean should be a number from 0 up, not 'soon'"),
        (",22,", ",nan,", "line 3: latency_mean should be a number"),
        (",22,", ",", "line 3: has 8 cells, but the header has 9"),
        ("0.5,22,", "50,22,", "line 3: delivery_rate should be at most 1"),
        ("a,2,", "a,1,", "line 3: repeats the run of line 2"),
        ("a,2,", "a,x,", "line 3: seed should be a whole number"),
    ],
)
def test_damaged_table_is_refused_and_nothing_is_written(cli, old, new, cause):
    table = write([], [("a", 1, 11), ("a", 2, 22)]) / "results.csv"
    table.write_text(table.read_text().replace(old, new))
    assert f"error: out/results.csv, {cause}" in cli("report", "out", status=2).err
    assert [path.name for path in table.parent.iterdir()] == ["results.csv"]


def test_users_own_table_is_not_replaced(cli):
    (write([], [("a", 1, 11)]) / "table.tex").write_text("mine")
    assert "table.tex, which dtnfleet did not write" in cli("report", "out", status=2).err


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0-680f0c7"])
def test_sweeps_of_earlier_releases_get_a_report(cli, release):
    shutil.copytree(Path(__file__).parents[2] / f"stored/release-{release}/sweep", "out")
    cli("report", "out")
    rows, (first, *_) = read("out/results.csv"), read("out/means.csv")
    where = {key: first[key].replace("none", "") for key in first.keys() & rows[0].keys()}
    assert float(first["mean"]) == pytest.approx(sample(rows, first["metric"], **where).mean())
    assert "latency_until_end" not in Path("out/means.csv").read_text()
