from collections import Counter

import pytest

from contact_broker.schedule.models.paper_networks import strongest
from support.scenarios import setup_of, simulate

HOUR = 3600
TRACE = [
    *[("a", "b", t, t + 5) for t in (100, 200, 300)],
    *[("b", "c", t, t) for t in (150, 550)],
    *[("a", "c", t, t) for t in (160, 2160)],
    *[("c", "d", 100 + HOUR + t, 100 + HOUR + t) for t in (0, 50)],
    ("a", "c", 2 * HOUR, 2 * HOUR),
    ("a", "b", 3 * HOUR, 3 * HOUR),
]


def net(kind, slot):
    table = {"kind": kind, "slot": slot, "slot_hours": 1, "top_k": 1}
    return {"contacts": TRACE, "net": table, "given_rates": "mean-gap"}


def test_pair_is_kept_if_it_is_in_the_top_k_of_either_node():
    rates = {("a", "b"): 9, ("a", "c"): 8, ("b", "c"): 7, ("c", "d"): 1}
    assert set(strongest(rates, 1)) == {("a", "b"), ("a", "c"), ("c", "d")}


def test_net_3_has_the_traces_times_on_the_slots_graph():
    setup = setup_of(**net("III", 1))
    assert setup.config.names == ["a", "b", "c"]
    assert setup.network.rates == {("a", "b"): 1 / 100, ("b", "c"): 1 / 400}
    assert [c.start for c in setup.network.contacts()] == [100, 150, 200, 300, 550, 3 * HOUR]


def test_net_2_draws_contacts_from_the_slots_start_to_the_traces_end():
    summary = simulate(**net("II", 2)).summary
    assert 100 + HOUR < summary["start"] < 2 * HOUR
    assert summary["end"] == 3 * HOUR
    assert summary["meetings"] == pytest.approx((2 * HOUR - 100) / 50, rel=0.25)


def test_nets_of_infocom05(data):
    trace = {"contacts": data / "haggle/contacts.Exp3.dat"}
    assert len(setup_of(**trace, net={"kind": "I"}).network.rates) == 10 + 36 * 5
    rates = setup_of(**trace, net={"kind": "II"}).network.rates
    degrees = Counter(node for pair in rates for node in pair)
    assert (len(degrees), min(degrees.values())) == (41, 10)


@pytest.mark.parametrize(
    ("reading", "mean"),
    [(None, 1 / 250), ("inverse-mean-gap", 1 / 250), ("mean-of-rates", (1 / 100 + 1 / 400) / 2)],
)
def test_net_1_keeps_the_mean_gap_or_the_mean_rate(reading, mean):
    # Pairs in a chain meet every 100 and 400 s in turn.
    trace = [(f"n{n}", f"n{n + 1}", t, t) for n in range(400) for t in (0, (100, 400)[n % 2])]
    table = {"kind": "I", "mean_rate": reading}
    rates = setup_of(contacts=trace, net=table, given_rates="mean-gap").network.rates
    assert sum(rates.values()) / len(rates) == pytest.approx(mean, rel=0.04)


def test_mean_rate_of_another_net_is_said_to_be_unused():
    keys = net("II", 1)
    keys["net"]["mean_rate"] = "mean-of-rates"
    assert "net.mean_rate was not used, since it is for Net I" in setup_of(**keys).notices
