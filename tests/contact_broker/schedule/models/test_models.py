from collections import Counter
from itertools import islice, pairwise, takewhile

import pytest
from scipy import stats

from contact_broker.schedule.models.contacts import exponential_contacts, preferential_attachment
from contact_broker.schedule.values import node_order
from support.scenarios import setup_of


def test_each_pairs_gaps_are_exponential_at_its_rate():
    rates = {("a", "b"): 0.5, ("a", "c"): 0.05, ("b", "c"): 0.2, ("c", "d"): 0.0}
    contacts = list(islice(exponential_contacts(rates, 1), 30_000))
    for pair, rate in rates.items():
        gaps = [y - x for x, y in pairwise(c.start for c in contacts if (c.a, c.b) == pair)]
        assert stats.kstest(gaps, "expon", (0, 1 / rate)).pvalue > 0.01 if rate else not gaps


def test_preferential_attachment_has_the_papers_shape():
    rates = preferential_attachment([f"n{n}" for n in range(2000)], 5, 5, 0.25, seed=1)
    degrees = Counter(node for pair in rates for node in pair)
    assert len(rates) == 10 + 5 * 1995
    # In the Barabási–Albert model, a share 2 / (m + 2) of the nodes keeps degree m.
    assert Counter(degrees.values())[5] / 2000 == pytest.approx(2 / 7, abs=0.03)
    assert stats.kstest(list(rates.values()), "uniform", (0, 0.5)).pvalue > 0.01


def test_streams_are_separate_and_follow_the_seed():
    def drawn(**changes):
        setup = setup_of(**{"graph": {"nodes": 8}, "until": 1e5} | changes)
        return setup.network.rates, list(islice(setup.network.contacts(), 50)), setup.messages

    assert drawn() == drawn(router="epidemic")
    assert drawn()[:2] == drawn(traffic={"count": 3}, until=1e6)[:2]
    assert all(x != y for x, y in zip(drawn(), drawn(seed=2), strict=True))


def test_nodes_sort_as_people_count():
    assert node_order(["n10", "n2", "007", "7", "a", "n2"]) == ["007", "7", "a", "n2", "n10"]


def contacts_of(model, rates, until):
    setup = setup_of(rates=rates, model=model, until=until, messages=[])
    return list(takewhile(lambda contact: contact.start < until, setup.network.contacts()))


def test_switch_gives_the_same_rates_to_other_pairs():
    rates = [(f"n{n}", f"n{n + 1}", 0.1 * (n + 1)) for n in range(6)]
    contacts = contacts_of({"kind": "switch", "at": 3000}, rates, 6000)
    before, after = (
        Counter(c[2:4] for c in contacts if (c.start < 3000) == early) for early in (True, False)
    )
    assert before.keys() != after.keys()
    for counts in (before, after):
        assert sorted(counts.values()) == pytest.approx([3000 * r for *_, r in rates], rel=0.15)


def test_nights_are_quiet():
    model = {"kind": "day-night", "period": 100, "night": 0.25, "night_rate": 0.2}
    at_night = Counter(c.start % 100 >= 75 for c in contacts_of(model, [("a", "b", 1)], 20_000))
    assert at_night == pytest.approx({False: 15_000, True: 1000}, rel=0.1)


def test_heavy_tailed_gaps_follow_the_lomax_law():
    contacts = contacts_of({"kind": "heavy-tailed", "shape": 1.5}, [("a", "b", 0.1)], 50_000)
    gaps = [later.start - earlier.start for earlier, later in pairwise(contacts)]
    law = stats.lomax(1.5, scale=5)
    assert law.mean() == pytest.approx(10)
    assert stats.kstest(gaps, law.cdf).pvalue > 0.01
