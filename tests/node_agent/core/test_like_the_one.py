"""The keys that make a node queue, keep and take turns as the ONE's does."""

from collections import Counter
from dataclasses import replace

import pytest

from support.scenarios import fates, moves, setup_of, simulate, simulate_setup, tangle
from support.timed import link, note

both_links = pytest.mark.parametrize("links", [{}, {"bandwidth": "10B/s", "radio": "shared"}])
KEPT = {"bandwidth": "1B/s", "radio": "shared", "turns": "keep", "router": "epidemic"}


def log_of(**case):
    return simulate_setup(setup_of(**case))[1]


def starts(**case):
    return [(r["time"], r["message"], r["peer"]) for r in log_of(**case) if r["event"] == "started"]


def holders(**case):
    log = log_of(**case)
    held = Counter((r["message"], r["node"]) for r in log if r["event"] == "created")
    held += Counter((m, to) for _, m, _, to in moves(log))
    gone = ("forwarded", "purged", "dropped", "delivered")
    return sorted(held - Counter((r["message"], r["node"]) for r in log if r["event"] in gone))


@pytest.mark.parametrize(("queue", "first"), [("oldest", "old"), ("fifo", "new")])
@both_links
def test_fifo_goes_by_arrival_and_not_by_creation(queue, first, links):
    contacts = [("a", "b", 5, 6), ("b", "c", 10, 11)]
    messages = [note("old", 0, "a", "z", 1), note("new", 1, "b", "z", 1)]
    keys = {"exchange_limit": 2, "router": "epidemic", "nodes": ["z"], "queue": queue} | links
    sent = moves(log_of(contacts=contacts, messages=messages, **keys))
    assert next(m for _, m, _, to in sent if to == "c") == first


@pytest.mark.parametrize("router", ["epidemic", "direct", "maxprop"])
@both_links
def test_random_queue_gives_each_message_an_equal_chance(router, links):
    messages = [note(f"m{n}", 0, "a", "b", 1) for n in range(3)]
    setup = setup_of(
        contacts=[("a", "b", 5, 6)],
        messages=messages,
        exchange_limit=1,
        queue="random",
        router=router,
        **links,
    )
    firsts = Counter()
    for seed in range(120):
        setup.config = replace(setup.config, seed=seed)
        firsts.update(m for _, m, _, _ in moves(simulate_setup(setup)[1]))
    assert firsts.total() == 120
    assert all(25 <= firsts[f"m{n}"] <= 55 for n in range(3))


@pytest.mark.parametrize(("retake", "fate"), [(None, "buffered"), (True, 40)])
@both_links
def test_node_takes_again_what_it_has_dropped(retake, fate, links):
    contacts = [("a", "b", 1, 2), ("a", "b", 30, 31), ("b", "c", 40, 41)]
    messages = [note("m", 0, "a", "c", 0), note("own", 10, "b", "c", 0, ttl=5)]
    keys = {"router": "epidemic", "buffer": 1, "drop": "oldest", "retake": retake} | links
    assert fates(contacts=contacts, messages=messages, **keys)["m"] == fate


def test_peer_on_a_standing_link_hears_of_a_drop_and_sends_again():
    messages = [note("m", 0, "a", "z", 1), note("own", 10, "b", "z", 1)]
    groups = [{"nodes": ["b"], "buffer": 1}]
    case = KEPT | {"nodes": ["z"], "drop": "oldest", "groups": groups, "retake": True, "until": 13}
    sent = starts(contacts=[("a", "b", 0, 99)], messages=messages, **case)
    assert sent == [
        (0, "m", "b"),
        (10, "own", "a"),
        (11, "m", "b"),
        (12, "own", "b"),
        (13, "m", "b"),
    ]


@pytest.mark.parametrize("links", ["instant", "timed"])
def test_two_full_nodes_do_not_swap_for_ever_within_an_instant(links):
    messages = [note(f"{node}{n}", 0, node, "z", 1) for node in "ab" for n in range(3)]
    keys = {"router": "epidemic", "buffer": 3, "drop": "oldest", "retake": True, "nodes": ["z"]}
    summary = simulate(contacts=[("a", "b", 1, 9)], messages=messages, links=links, **keys).summary
    assert summary["transmissions"] == 3


@both_links
def test_maxprop_sends_a_peer_nothing_twice_and_nothing_back(links):
    contacts = [("a", "b", 1, 2), ("a", "b", 30, 31)]
    keys = {"router": "maxprop", "buffer": 1, "drop": "oldest", "retake": True, "nodes": ["z"]}
    for dropper in "ab":
        messages = [note("m", 0, "a", "z", 1), note("own", 10, dropper, "z", 1, ttl=5)]
        assert len(moves(log_of(contacts=contacts, messages=messages, **keys | links))) == 1


@pytest.mark.parametrize(
    ("router", "rule", "keeps"),
    [
        *(("direct", None, False), ("direct", "keep", True), ("spray-and-wait", "keep", True)),
        *(("epidemic", None, True), ("epidemic", "delete", False), ("maxprop", "keep", False)),
        *(("minlat-e", "keep", False), ("first-contact", "keep", False)),
    ],
)
@both_links
def test_what_the_sender_keeps_after_delivering(router, rule, keeps, links):
    case = {
        "contacts": [("a", "b", 1, 2), ("a", "b", 5, 6)],
        "messages": [note("m", 0, "a", "b", 1)],
    }
    case |= {"router": router, "after_delivery": rule} | links
    assert holders(**case) == [("m", "a")] * keeps
    assert simulate(**case).summary["transmissions"] == 1


@pytest.mark.parametrize(
    ("router", "relays"), [("spray-and-wait", 1), ("source-spray-and-wait", 2)]
)
@both_links
def test_a_kept_copy_has_paid_for_its_delivery_and_sprays_on(router, relays, links):
    contacts = [("a", peer, 2 * n + 1, 2 * n + 2) for n, peer in enumerate("zbcde")]
    keys = {"router": router, "router_options": {"copies": 4}, "after_delivery": "keep"} | links
    assert (
        len(moves(log_of(contacts=contacts, messages=[note("m", 0, "a", "z", 1)], **keys)))
        == 1 + relays
    )


@both_links
def test_delete_purges_a_copy_on_meeting_a_destination_that_has_it(links):
    contacts = [("a", "b", 1, 2), ("a", "z", 3, 4), ("b", "z", 5, 6)]
    case = {"contacts": contacts, "messages": [note("m", 0, "a", "z", 1)], "router": "epidemic"}
    assert holders(**case | links, after_delivery="delete") == []


@pytest.mark.parametrize(("makes_room", "fate"), [(None, "buffered"), (True, "dropped")])
@both_links
def test_destination_may_make_room(makes_room, fate, links):
    messages = [note("m", 0, "a", "b", 2), note("own", 0, "b", "z", 2)]
    keys = {"router": "direct", "buffer_bytes": 3, "drop": "oldest", "nodes": ["z"]} | links
    got = fates(
        contacts=[("a", "b", 1, 2)], messages=messages, room_for_deliveries=makes_room, **keys
    )
    assert (got["m"] < 2, got["own"]) == (True, fate)


def test_sender_keeps_its_turn_and_a_toss_says_who_begins():
    messages = [note(f"{node}{n}", 0, node, "z", 1) for node in "ab" for n in range(2)]
    case = KEPT | {"contacts": [("a", "b", 1, 9)], "messages": messages, "nodes": ["z"]}
    orders = Counter(" ".join(m for _, m, _ in starts(**case, seed=seed)) for seed in range(30))
    assert orders.keys() == {"a0 a1 b0 b1", "b0 b1 a0 a1"}
    assert min(orders.values()) >= 8


@pytest.mark.parametrize("seed", range(6))
def test_own_deliveries_go_first_then_the_peers_and_then_relays(seed):
    messages = [note("relay", 0, "a", "z", 1), note("in", 0, "b", "a", 1)]
    case = KEPT | {"contacts": [("a", "b", 1, 9)], "nodes": ["z"], "seed": seed}
    assert starts(messages=messages, **case) == [(1, "in", "a"), (2, "relay", "b")]


def test_delivery_from_a_third_node_cuts_in_but_its_relay_does_not():
    messages = [*(note(f"r{n}", 0, "a", "z", 2) for n in range(3)), note("relay", 0, "c", "z", 1)]
    case = KEPT | {"contacts": [("a", "c", 2, 9), ("a", "b", 1, 9)], "nodes": ["z"]}
    assert starts(messages=messages, **case)[:3] == [(1, "r0", "b"), (3, "r1", "b"), (5, "r2", "b")]
    with_delivery = starts(messages=[*messages, note("in", 0, "c", "a", 1)], **case)
    assert with_delivery[:2] == [(1, "r0", "b"), (3, "in", "a")]


def test_older_link_is_served_first():
    contacts = [("a", "c", 1, 9), ("a", "b", 2, 9)]
    case = KEPT | {"contacts": contacts, "messages": [note("m", 3, "a", "z", 1)], "nodes": ["z"]}
    assert [peer for _, _, peer in starts(**case)] == ["c", "b"]


@pytest.mark.parametrize("router", ["epidemic", "minlat-e", "prophet-v1", "spray-and-wait"])
def test_with_no_limits_on_instant_links_they_change_nothing(router):
    keys = {"queue": "random", "retake": True, "room_for_deliveries": True, "drop": "oldest"}
    for seed in range(4):
        case = tangle(seed) | {"router": router}
        assert simulate(**case, **keys, buffer=99).messages == simulate(**case).messages


@pytest.mark.parametrize("slow_link_ends", [8, 12], ids=["aborted", "arrives"])
def test_copy_taken_again_is_not_touched_by_a_transfer_of_the_one_before(slow_link_ends):
    """r sends m slowly to x, meanwhile delivers and deletes it, and then gets it from a again."""
    contacts = [link("a", "r", 0, 1, 10), link("r", "x", 2, slow_link_ends, 1)]
    contacts += [link("r", "z", 3, 4, 10), link("a", "r", 5, 6, 10), link("r", "z", 20, 21, 10)]
    messages = [note("m", 0, "a", "z", 10), note("n", 15, "r", "z", 10)]
    keys = {"retake": True, "after_delivery": "delete", "buffer": 1, "drop": "oldest"}
    got = fates(contacts=contacts, messages=messages, router="epidemic", links="timed", **keys)
    assert got == {"m": 4, "n": 21}
