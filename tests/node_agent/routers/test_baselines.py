"""The baseline routers, with worked numbers."""

from collections import Counter

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from dtn_wire.values import Bundle
from node_agent.routers import likelihoods
from support.scenarios import (
    moves,
    routers_after,
    setup_of,
    simulate,
    simulate_setup,
    states,
    tangle,
)

AGELESS = {"router": "prophet", "router_options": {"gamma": 1.0}}


def instants(*meetings):
    return [(a, b, time, time) for (a, b), time in meetings]


@pytest.mark.parametrize(
    ("times", "expected"), [((0,), 0.5), ((0, 900), 0.625), ((0, 1800), 0.75), ((0, 9000), 0.75)]
)
def test_prophet_raises_the_peers_entry_by_the_gap(times, expected):
    state = states(contacts=instants(*(("ab", time) for time in times)), **AGELESS)
    assert state["a"]["predictability"] == {"b": expected}


def test_prophet_is_transitive():
    state = states(contacts=instants(("ab", 0), ("bc", 1), ("ab", 900)), **AGELESS)
    assert state["a"]["predictability"] == pytest.approx({"b": 0.625, "c": 0.28125})


@pytest.mark.parametrize(
    ("router", "aged"), [("prophet", 0.5 * 0.999885791**2), ("prophet-paper", 0.75 * 0.98**60)]
)
def test_prophet_ages(router, aged):
    state = states(contacts=instants(("ab", 0), ("ac", 60)), router=router)
    assert state["a"]["predictability"]["b"] == pytest.approx(aged)


@pytest.mark.parametrize("keep_copy", [False, True])
def test_prophet_forwards_only_to_a_strictly_better_peer(keep_copy):
    contacts = instants(("ab", 1), ("cz", 2), ("dz", 2), ("ac", 3), ("cd", 4))
    options = {"router": "prophet", "router_options": {"keep_copy": keep_copy}}
    _, log = simulate_setup(setup_of(contacts=contacts, messages=[("m", 0, "a", "z")], **options))
    assert moves(log) == [(3, "m", "a", "c")]
    assert any(record["event"] == "copied" for record in log) == keep_copy


def test_maxprop_likelihoods_and_costs():
    contacts = instants(("cd", 0), ("ab", 1), ("ac", 2), ("ac", 3))
    state = states(contacts=contacts, router="maxprop")["a"]
    assert state["meeting_likelihood"] == {"b": 0.25, "c": 0.75}
    # c has met d, a, a, and so gives d 0.25.
    assert state["cost"] == {"a": 0, "b": 0.75, "c": 0.25, "d": 1.0}


def test_maxprop_keeps_the_newer_vector():
    contacts = instants(("cd", 0), ("bc", 1), ("ac", 2), ("ac", 3), ("ab", 4))
    routers = routers_after(contacts=contacts, router="maxprop")
    assert routers["a"].table[2].tolist() == routers["b"].table[2].tolist()
    assert routers["b"].table[2].tolist() == routers["c"].table[2].tolist()


def bundle(serial, destination, hops, size=10):
    return Bundle(serial, str(serial), 0, destination, 0, 99, size, None, 0, hops)


@pytest.mark.parametrize(
    ("moved", "threshold"), [([], 0), ([10], 1), ([10, 20], 2), ([30], 6), ([90], 1), ([100], 0)]
)
def test_maxprop_threshold(moved, threshold):
    router = routers_after(contacts=instants(("ab", 0)), router="maxprop", buffer_bytes=100)["a"]
    for amount in (0, *moved):
        router.part(1, amount)
    assert (
        router.hop_threshold([bundle(n, 1, hops) for n, hops in enumerate((5, 0, 1))]) == threshold
    )


def test_maxprop_orders_by_hops_below_the_threshold_then_by_the_peers_cost():
    contacts = instants(("bc", 0), ("bd", 1), ("bd", 2), ("ae", 3), ("ab", 4))
    router = routers_after(contacts=contacts, router="maxprop")["a"]
    router.part(1, 15)
    held = [bundle(0, 4, 3), bundle(1, 2, 2), bundle(2, 3, 4), bundle(3, 4, 1), bundle(4, 4, 0)]
    # From b, d costs 0.625, c 0.875 and e 1.
    assert [b.serial for b in router.order(1, held, held, 5)] == [4, 3, 2, 1, 0]


def test_maxprop_drops_its_costliest_message():
    messages = [("far", 2, "a", "z"), ("near", 1, "a", "b"), ("new", 3, "a", "b")]
    contacts = instants(("ab", 0), ("yz", 0))
    result = simulate(
        contacts=contacts, messages=messages, router="maxprop", buffer=2, drop="maxprop"
    )
    assert [m.id for m in result.messages if m.outcome == "dropped"] == ["far"]


def test_maxprop_acknowledgements_purge_copies():
    contacts = instants(("ab", 1), ("bz", 2), ("bc", 3), ("ac", 4))
    setup = setup_of(contacts=contacts, messages=[("m", 0, "a", "z")], router="maxprop")
    _, log = simulate_setup(setup)
    assert moves(log) == [(1, "m", "a", "b"), (2, "m", "b", "z")]
    assert [(r["time"], r["node"]) for r in log if r["event"] == "purged"] == [(4, "a")]


def test_maxprop_arrives_when_epidemic_does(data):
    files = {kind: data / f"infocom05/{kind}.one.txt" for kind in ("contacts", "messages")}
    flood, maxprop = (simulate(**files, router=router) for router in ("epidemic", "maxprop"))
    assert [m.delivered for m in maxprop.messages] == [m.delivered for m in flood.messages]
    assert maxprop.summary["buffer_occupancy_mean"] < flood.summary["buffer_occupancy_mean"] / 2


def test_spray_and_wait_halves_its_copies_then_waits():
    contacts = instants(
        *((f"a{peer}", t) for t, peer in enumerate("bcde", 1)), ("bf", 5), ("bg", 6)
    )
    setup = setup_of(
        contacts=[*contacts, ("f", "z", 7, 7)],
        messages=[("m", 0, "a", "z")],
        router="spray-and-wait",
        router_options={"copies": 5},
    )
    assert [a + b for _, _, a, b in moves(simulate_setup(setup)[1])] == [
        "ab",
        "ac",
        "ad",
        "bf",
        "fz",
    ]


def test_spray_of_one_copy_is_direct():
    sprayed = simulate(**tangle(1), router="spray-and-wait", router_options={"copies": 1})
    assert sprayed.messages == simulate(**tangle(1), router="direct").messages


@pytest.mark.parametrize(("copies", "expected"), [(1, ["bc", "cd"]), (2, ["ba", "bc", "cd"])])
def test_subclass_with_its_own_offer_is_shown_the_last_copies(copies, expected):
    setup = setup_of(
        contacts=instants(("ab", 1), ("bc", 2), ("ac", 3), ("cd", 4), ("dA", 5), ("yz", 6)),
        messages=[("m", 0, "b", "z")],
        router="support.routers:SprayAndFocus",
        router_options={"copies": copies},
    )
    assert [a + b for _, _, a, b in moves(simulate_setup(setup)[1])] == expected


def test_first_contact_never_revisits():
    _, log = simulate_setup(setup_of(**tangle(2), router="first-contact"))
    assert max(Counter((m, sender) for _, m, sender, _ in moves(log)).values()) == 1
    contacts = instants(("ab", 1), ("ab", 2), ("bc", 3), ("yz", 4))
    setup = setup_of(contacts=contacts, messages=[("m", 0, "a", "z")], router="first-contact")
    assert moves(simulate_setup(setup)[1]) == [(1, "m", "a", "b"), (3, "m", "b", "c")]


def test_central_is_optimal_from_the_start_and_its_estimating_variant_in_the_end():
    net = {"graph": {"nodes": 8, "mean_rate": 0.01}, "traffic": {"count": 5}}
    for row in simulate(**net, until=50, router="central").latencies:
        assert row.achieved == pytest.approx(row.optimal)
    rows = simulate(**net, until=20_000, router="central-e").latencies
    assert sum(row.achieved for row in rows) < 1.01 * sum(row.optimal for row in rows)
    assert [row.estimated for row in rows] != pytest.approx([row.optimal for row in rows])


@pytest.mark.parametrize("seed", range(30))
def test_both_searches_of_maxprop_give_the_same_bits_and_scipys_costs(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, 30))
    table = np.where(rng.random((nodes, nodes + 1)) < 0.2, rng.random((nodes, nodes + 1)), -np.inf)
    flat, source = table.data.cast("B").cast("d"), seed % nodes
    costs = likelihoods.by_dijkstra(flat, nodes, source)
    assert costs == likelihoods.by_relaxing(flat, nodes, source)
    assert costs == pytest.approx(dijkstra(1 - table[:, 1:], indices=source))
