import random

import pytest
from scipy import stats

from dtnfleet.reports.statistics import latency_three_ways, mean_interval, share_interval
from dtnfleet.reports.wording import bounds, value
from support.scenarios import simulate


@pytest.mark.parametrize("n", [2, 3, 4, 5, 30, 201, 202, 5000])
def test_mean_interval_is_scipys(n):
    rng = random.Random(n)
    values = [rng.expovariate(0.01) for _ in range(n)]
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert mean_interval(values) == pytest.approx((sum(values) / n, *expected, n), rel=1e-8)


def test_too_few_values_have_no_bounds():
    assert mean_interval([]) == share_interval(0, 0) == (None, None, None, 0)
    assert mean_interval([7]) == (7, None, None, 1)


@pytest.mark.parametrize(("part", "n"), [(0, 10), (1, 1), (3, 10), (943, 1000), (40, 40)])
def test_share_interval_is_wilsons(part, n):
    expected = stats.binomtest(part, n).proportion_ci(method="wilson")
    assert share_interval(part, n) == pytest.approx((part / n, *expected, n))


def test_latency_three_ways():
    tables = {
        "contacts": [("a", "b", 10, 10), ("b", "c", 30, 30), ("c", "d", 100, 100)],
        "messages": [("near", 0, "a", "b"), ("far", 5, "a", "c"), ("late", 40, "b", "a")],
    }
    runs = {name: simulate(router=name, **tables).messages for name in ("direct", "epidemic")}
    assert latency_three_ways(runs, 100) == {
        "direct": ([10], [10], [10, 95, 60]),
        "epidemic": ([10, 25], [10], [10, 25, 60]),
    }


def test_shown_figures_claim_nothing_impossible():
    assert bounds("delivery_rate", mean_interval([0.5, 1])) == "0.0% to 100.0%"
    assert bounds("delivery_rate", mean_interval([1, 1])) == "all equal"
    assert value("delivery_rate", 0.99999) == "99.9%"
