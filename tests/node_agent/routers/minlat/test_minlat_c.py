"""MinLat-C's rule, on latencies that are fixed so that each number can be worked by hand."""

from math import inf

import pytest

import dtnfleet
from dtnfleet.routers import MinLatC
from node_agent.routers.loading import knowing, name_of
from node_agent.routers.vectors import filled
from support.scenarios import fates, moves, routers_after, setup_of, simulate_setup, tangle

LATENCY = {"s": 100, "a": 100, "b": 25, "c": 100, "x": inf, "d": inf}
ORIGIN = ("s", "x", 0, 0)
"""The network's age counts from this meeting."""


class Fixed(MinLatC):
    def learn(self, peer, told, now):
        names, columns = self.context.names, self.table.columns
        super().learn(peer, told, now)
        self.table.note(self.neighbours[peer], filled(LATENCY[names[peer]], columns))
        self.table.own[:] = filled(LATENCY[names[self.node]], columns)


def keys(contacts, messages=(("m", 1, "s", "d"),), **more):
    rows = [ORIGIN, *((a, b, time, time) for a, b, time in contacts)]
    given = {"nodes": [*LATENCY], "contacts": rows, "messages": [*messages], "until": 1000}
    return given | {"router": name_of(Fixed)} | more


def played(*arguments, **more):
    with knowing(Fixed):
        return simulate_setup(setup_of(**keys(*arguments, **more)))[1]


def held(*arguments, **more):
    with knowing(Fixed):
        routers = routers_after(**keys(*arguments, **more))
    return {
        (name, bundle.id): (*bundle.state[:2], it._is_spare(bundle))
        for name, it in routers.items()
        for bundle in it.context.buffer
    }


def test_copy_is_made_once_the_other_holders_rate_has_faded():
    # At 100 s, a is worth 1/2 × (1 + 1/1)^¼ = 0.595.
    # At 200 s, a's rate has faded to 0.01 / 2, so c is worth 0.01/0.025 × (1 + 1/3)^¼ = 0.430.
    # At 400 s it is 0.01 / 4, and c is worth 0.01/0.0225 × (1 + 1/5)^¼ = 0.465.
    contacts = [("s", "a", 100), ("s", "c", 200), ("s", "c", 400)]
    log = played(contacts)
    assert moves(log) == [(100, "m", "s", "a"), (400, "m", "s", "c")]
    reasons = [record["why"] for record in log if record["event"] == "copied"]
    assert reasons == [
        "a copy at a is worth 0.59, and must be worth more than 0.46",
        "a copy at c is worth 0.47, and must be worth more than 0.46",
    ]
    assert held(contacts) == {
        ("s", "m"): pytest.approx((0.0025 + 0.01, 400, False)),
        ("a", "m"): pytest.approx((0.01, 100, True)),
        ("c", "m"): pytest.approx((0.0025 + 0.01, 400, True)),
    }


@pytest.mark.parametrize(("share", "copies"), [(0.429, 2), (0.43, 1), (0.594, 1), (0.595, 0)])
def test_share_is_the_least_worth(share, copies):
    log = played([("s", "a", 100), ("s", "c", 200)], router_options={"share": share})
    assert len(moves(log)) == copies


def test_peer_with_no_route_gets_nothing_and_a_holder_with_none_gives_to_any():
    contacts = [("s", "x", 50), ("x", "c", 60)]
    log = played(contacts, [("m", 1, "s", "d"), ("n", 1, "x", "d")], router_options={"share": 1})
    assert moves(log) == [(50, "n", "x", "s")]


def test_better_peer_gets_the_copy_that_is_no_spare():
    assert held([("s", "b", 100)]) == {
        ("s", "m"): pytest.approx((0.04, 100, True)),
        ("b", "m"): pytest.approx((0.01, 100, False)),
    }


def test_spares_leave_half_of_a_small_buffer_free_and_other_copies_stay():
    messages = [(name, 1, "s", "d") for name in "klmn"]
    contacts = [("s", "b", 100), ("s", "x", 200), ("b", "x", 200)]
    for limit in ({"buffer": 4}, {"buffer_bytes": 4000}):
        holders = [name for name, _ in held(contacts, messages, **limit)]
        assert (holders.count("s"), holders.count("b")) == (2, 4)


def test_message_that_gains_most_goes_first():
    # m has another holder by then, so b adds less to it than to n.
    messages = [("m", 1, "s", "d"), ("n", 150, "s", "d")]
    log = played([("s", "a", 100), ("s", "b", 200)], messages, exchange_limit=1)
    assert moves(log)[1:] == [(200, "n", "s", "b")]


@pytest.mark.parametrize("seed", range(20))
def test_message_is_lost_only_where_a_buffer_turns_it_away_at_its_source(seed):
    """Deleting spares must never take a message's last copy, on either kind of link."""
    links = {"bandwidth": "3B/s", "loss": 0.2} if seed % 2 else {}
    schedule = tangle(seed, contacts=120, messages=30, span=40)
    result, log = simulate_setup(setup_of(**schedule, **links, router="minlat-c", buffer=3))
    turned_away = {record["message"] for record in log if record.get("why") == "buffer full"}
    assert {row.id for row in result.messages if row.outcome == "dropped"} == turned_away
    assert any(record.get("why") == "its router deleted it" for record in log)


@pytest.mark.parametrize("router", ["spray-and-wait", "delegation"])
def test_acknowledgements_are_an_option_that_purges_copies(router):
    contacts = [("r", "d", 0, 0), ("s", "r", 2, 2), ("r", "d", 3, 3), ("s", "r", 4, 4)]
    given = {"contacts": contacts, "messages": [("m", 1, "s", "d")], "router": router}
    for acknowledges in (False, True):
        options = {"router_options": {"acknowledges": acknowledges}}
        assert fates(**given, **options) == {"m": 3}
        assert bool(routers_after(**given, **options)["s"].context.buffer) != acknowledges
        assert setup_of(**given, **options).scenario.format_version == 1 + acknowledges


def test_share_out_of_range_is_refused():
    with pytest.raises(dtnfleet.InputError, match="share must be from 0 to 1"):
        dtnfleet.load_scenario(router="minlat-c+share=46")
