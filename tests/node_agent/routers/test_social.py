"""BUBBLE Rap and SimBet, with worked numbers."""

import random
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

from node_agent.routers.simbet import Standing, ego_betweenness
from support.journeys import journey
from support.scenarios import routers_after, states


def in_turn(pairs, start=0, length=0):
    """Return a contact for each of the pairs in a string, 1000 s apart."""
    times = range(start, start + 1000 * len(pairs.split()), 1000)
    return [(a, b, t, t + length) for (a, b), t in zip(pairs.split(), times, strict=True)]


def shortest_paths(edges, source, target):
    paths = [[source]]
    while not any(path[-1] == target for path in paths):
        paths = [[*path, n] for path in paths for n in edges[path[-1]] if n not in path]
    return [path for path in paths if path[-1] == target]


@pytest.mark.parametrize("density", [0, 0.2, 0.5, 0.8, 1])
def test_ego_betweenness_equals_a_count_of_shortest_paths(density):
    rng, contacts = random.Random(density), range(12)
    adjacent = np.zeros((12, 12), bool)
    for a, b in combinations(contacts, 2):
        adjacent[a, b] = adjacent[b, a] = rng.random() < density
    edges = {"ego": contacts} | {a: ["ego", *np.flatnonzero(adjacent[a])] for a in contacts}
    expected = Fraction(0)
    for pair in combinations(contacts, 2):
        paths = shortest_paths(edges, *pair)
        expected += Fraction(sum("ego" in path for path in paths), len(paths))
    assert ego_betweenness(adjacent) == pytest.approx(float(expected), rel=1e-14)


def test_simbet_learns_its_ego_network_from_its_contacts():
    state = states(contacts=in_turn("bc cd bz dz ab ac ad ae ab"), router="simbet")["a"]
    # Each of b, c and d reaches e only by a. b reaches d by a or c; z is not in the ego network.
    assert state == {
        "contacts": ["b", "c", "d", "e"],
        "betweenness": 3.5,
        "similarity": {"b": 1, "c": 2, "d": 1, "z": 2},
    }


def test_simbet_hears_of_a_new_edge_at_the_next_meeting():
    for pairs, betweenness in (("ab ac bc", 1), ("ab ac bc ab", 0)):
        assert states(contacts=in_turn(pairs), router="simbet")["a"]["betweenness"] == betweenness


@pytest.mark.parametrize(
    ("alpha", "expected"),
    [
        (0.5, {"ab": "SimBet utility for z is 0.625 at b, 0.375 at a"}),
        (0.25, {}),
        (1 / 3, {}),
    ],
)
def test_simbet_weighs_the_two_shares(alpha, expected):
    # b has all the similarity, and 1 of 4 in betweenness. A weight of a third makes a tie.
    contacts = in_turn("cz bc bd ae af ag ab")
    assert journey("simbet", contacts, 5500, alpha=alpha) == expected


def test_simbet_keeps_a_message_when_neither_knows_anything():
    assert journey("simbet", in_turn("ab"), 0) == {}


def test_simbet_lets_no_rounding_break_a_tie():
    router = routers_after(contacts=in_turn("ab"), router="simbet")["a"]
    for ours in range(1, 30):
        for theirs in range(1, 30):
            router.linked[1] = Standing(theirs / 7, [ours]), Standing(ours / 7, [theirs])
            assert not router.relays_for(1, [0], 0)


def test_simbet_picks_the_best_of_several_peers():
    # In betweenness b leads a by 3 to 1. By then a has 3, and c leads it by 15 to 3.
    contacts = in_turn("ax ay bd be bf cg ch ci cj ck cl")
    contacts += [("a", peer, 20_000, 20_000) for peer in "bc"]
    assert list(journey("simbet", contacts, 19_000)) == ["ac"]


def bubble(contacts, **options):
    return states(contacts=contacts, router="bubble-rap", router_options=options)


@pytest.mark.parametrize(("second", "familiar"), [(299, []), (300, ["b"])])
def test_bubble_rap_adds_up_time_together(second, familiar):
    state = bubble([("a", "b", 0, 400), ("a", "b", 1000, 1000 + second), ("a", "c", 5000, 5000)])
    assert (state["a"]["familiar"], state["a"]["community"]) == (familiar, ["a", *familiar])


def test_bubble_rap_counts_a_link_that_never_closes():
    state = bubble([("a", "b", 0, "inf"), ("a", "c", 10**6, 10**6)])["a"]
    # b is in all five windows, and c in the last.
    assert state == {
        "familiar": ["b"],
        "community": ["a", "b"],
        "global_rank": 1.2,
        "local_rank": 1,
    }


@pytest.mark.parametrize(("k", "community"), [(3, "abcde"), (4, "abc")])
def test_bubble_rap_admits_a_peer_with_k_minus_1_familiars_inside(k, community):
    # d knows b and c. Of its own community, e knows c and d, but f knows only d.
    contacts = in_turn("ab ac db dc ec ed fd", length=700) + in_turn("de df ad", 10_000)
    state = bubble(contacts, k=k)["a"]
    assert (state["familiar"], "".join(state["community"])) == (["b", "c"], community)


@pytest.mark.parametrize(("always", "community"), [(False, "abc"), (True, "abcd")])
def test_bubble_rap_can_merge_at_every_meeting_with_a_member(always, community):
    # b is a member before d becomes familiar with b and c. a hears of that at the last meeting.
    contacts = in_turn("ab ac db dc", length=700) + in_turn("bd ab", 10_000)
    assert "".join(bubble(contacts, k=3, always_merge=always)["a"]["community"]) == community


@pytest.mark.parametrize("epoch", [0, 21600 * 80_000])
def test_bubble_rap_ranks_by_distinct_peers_in_recent_windows(epoch):
    by_window = ["ab ac ad ae", "ab ab ac", "", "ab ad"]
    contacts = [c for n, pairs in enumerate(by_window) for c in in_turn(pairs, epoch + n * 21600)]
    state = bubble([*contacts, ("a", "b", epoch + 5000, epoch + 6000)], windows=3)["a"]
    assert (state["global_rank"], state["local_rank"]) == (4 / 3, 2 / 3)


@pytest.mark.parametrize(
    ("familiar", "passing", "expected"),
    [
        ("", "bc bd", "global rank is 0.6 at b, 0.2 at a"),
        ("", "bc ad", None),
        ("bz", "ac ad ae", "z is in the community of b, and not of a"),
        ("az", "bc bd be", None),
        ("az bz bc", "ad ae af", "local rank is 0.4 at b, 0.2 at a"),
        ("az bz", "bd be bf", None),
    ],
)
def test_bubble_rap_goes_by_community_and_then_rank(familiar, passing, expected):
    contacts = in_turn(familiar, length=700) + in_turn(passing, 5000) + in_turn("ab", 10_000)
    assert journey("bubble-rap", contacts, 9000).get("ab") == expected


@pytest.mark.parametrize(
    ("pairs", "keep_copy", "expected"),
    [
        ("ac ab az", True, ["ac", "ab", "az"]),
        ("ab ac az", True, ["ab", "az"]),
        ("ac ab az", False, ["ac"]),
    ],
)
def test_bubble_rap_copies_until_it_has_reached_the_community(pairs, keep_copy, expected):
    contacts = in_turn("bz", length=700) + in_turn("cd ce cf", 1000) + in_turn(pairs, 10_000)
    assert list(journey("bubble-rap", contacts, 9000, keep_copy=keep_copy)) == expected


def test_bubble_rap_gives_a_single_copy_to_the_community_before_a_hub():
    contacts = in_turn("cz", length=700) + in_turn("bd be bf bg", 1000)
    contacts += [("a", peer, 9000, 9000) for peer in "bc"]
    assert list(journey("bubble-rap", contacts, 8000, keep_copy=False)) == ["ac"]


def test_bubble_rap_finds_two_offices_within_a_day():
    offices = ("abcde", "vwxyz")
    contacts = [(*pair, 0, 3600) for office in offices for pair in combinations(office, 2)]
    contacts += [(a, b, 40_000, 40_060) for a, b in zip(*offices, strict=True)]
    assert {"".join(node["community"]) for node in bubble(contacts).values()} == set(offices)
