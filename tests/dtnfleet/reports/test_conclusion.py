"""What a comparison says first, and what it leaves out."""

import csv
import json
import re
from pathlib import Path

import pytest
from scipy.stats import ttest_rel

import dtnfleet
from dtnfleet.reports.plots import distribution_chart, metric_chart
from dtnfleet.reports.study import StudiedRun, Study
from support.processes import flags

COLUMNS = {
    "delivery_rate": "delivery_rate",
    "latency": "latency_mean",
    "latency_until_end": "latency_until_end_mean",
    "hops": "hops_mean",
    "buffer_occupancy": "buffer_occupancy_mean",
}


def compare(cli, routers, *more):
    done = cli(
        "compare", "--routers", routers, "--workers", 1, "--no-charts", "--out", "out", *more
    )
    return done.out, Path("out/report.html").read_text(encoding="utf-8")


def test_best_and_its_test_agree_with_scipy(cli):
    more = ("--seeds", 5, "--until", 6000, "--set", "traffic.end=5900")
    out, page = compare(cli, "minlat,minlat-e,direct", *more)
    with Path("out/comparison.csv").open() as file:
        rows = list(csv.DictReader(file))
    found = json.loads(Path("out/comparison.json").read_text())["conclusion"]
    for metric, column in COLUMNS.items():
        values = {}
        for row in rows:
            values.setdefault(row["router"], []).append(float(row[column]))
        best = (max if metric == "delivery_rate" else min)(values, key=lambda r: sum(values[r]))
        ours = values.pop(best)
        p, rival = max((ttest_rel(ours, theirs).pvalue, name) for name, theirs in values.items())
        assert (found[metric]["best"], found[metric]["rival"]) == ([best], rival)
        assert found[metric]["p_value"] == pytest.approx(p)
        assert found[metric]["significant"] == (p < 0.05)
    assert {finding["significant"] for finding in found.values()} == {True, False}
    assert out.startswith(f"Highest delivery rate: {found['delivery_rate']['best'][0]}, ")
    assert re.findall("<h2>(.*?)</h2>", page)[0] == "Conclusion"
    assert "5 seeds</small>" not in page


def test_ties_one_seed_and_identical_columns(cli, tmp_path):
    contacts = [("a", "b", 0, 1), ("b", "c", 10, 11), ("a", "c", 30, 31)]
    tables = flags(tmp_path, contacts=contacts, messages=[("m", 0, "a", "c")])
    out, page = compare(cli, "epidemic,maxprop,direct", *tables)
    assert "Highest delivery rate: all tie, at 100.0%." in out
    assert "epidemic and maxprop tie, at 10 s. Ahead of direct by 20 s.\n" in out
    assert "One seed cannot show" in out
    assert "undelivered counted until the end" not in page
    assert "until the end" not in out
    assert 'aria-label="Delivery rate"' not in page
    assert "<th>Expired</th>" not in page
    assert "<th>Least possible</th>" in page
    assert "<td>10</td><td>10</td><td>30</td><td>10</td>" in page


@pytest.mark.parametrize(("slowest", "scale"), [(40, "linear"), (50_000, "symlog")])
def test_one_large_value_flattens_no_chart(slowest, scale):
    def run(*times):
        contacts = [("a", f"n{at}", time) for at, time in enumerate(times)]
        messages = [(f"m{at}", 0, "a", f"n{at}") for at in range(len(times))]
        scenario = dtnfleet.load_scenario(contacts=contacts, messages=messages, router="direct")
        return StudiedRun(dtnfleet.simulate(scenario), [])

    study = Study([{"x": run(10, 11), "y": run(20, 21), "z": run(slowest, slowest + 1)}])
    for chart in (metric_chart(study, "latency"), distribution_chart(study)):
        (axes,) = chart.figure().axes
        low, ten, twenty, last, high = axes.transData.transform(
            [(x, 0) for x in (0, 10, 20, slowest + 1, axes.get_xlim()[1])]
        )[:, 0]
        assert axes.get_xscale() == scale
        assert twenty - ten > (high - low) / 20
        assert last <= high
