"""The hooks for events, refusals and drops, and the drop policies, on numbers worked by hand."""

import math
from collections import Counter

import numpy as np
import pytest

import dtnfleet
from dtnfleet import Router, routers
from node_agent.routers.loading import knowing, name_of
from support.scenarios import fates, moves, routers_after, setup_of, simulate_setup, tangle

ON_EACH_LINK = pytest.mark.parametrize("links", [{}, {"bandwidth": "1000B/s"}], ids=str)


def run(router, play=fates, **keys):
    with knowing(router):
        return play(router=name_of(router), **keys)


def log_of(**keys):
    return simulate_setup(setup_of(**keys))[1]


class Diary(routers.Epidemic):
    acknowledges = True

    def __init__(self, context):
        super().__init__(context)
        self.diary = []

    def note(self, now, *words):
        held = "".join(it.id for it in self.context.buffer)
        self.diary.append((now, *words, held))

    def on_created(self, bundle, now):
        self.note(now, "created", bundle.id)

    def on_received(self, peer, bundle, now):
        self.note(now, "from", self.context.names[peer], bundle.id)

    def on_sent(self, peer, bundle, now):
        self.note(now, "to", self.context.names[peer], bundle.id)

    def on_dropped(self, bundle, reason, now):
        self.note(now, reason, bundle.id)

    def on_acknowledged(self, peer, bundle, now):
        self.note(now, "acknowledged by", self.context.names[peer], bundle.id)


@pytest.mark.parametrize(("links", "hop"), [({}, 0), ({"bandwidth": "5B/s", "delay": 1}, 3)])
def test_events_come_at_their_times_with_the_buffer_as_it_then_is(links, hop):
    """A hop takes 2 s for the 10 bytes, and 1 s of delay."""
    contacts = [("a", "b", 10, 19), ("b", "c", 20, 29), ("a", "c", 30, 39), ("a", "b", 90, 90)]
    messages = [("m", 0, "a", "c", 10), ("x", 40, "a", "c", 10, 7), ("y", 41, "a", "c", 10)]
    nodes = run(Diary, routers_after, contacts=contacts, messages=messages, buffer=1, **links)
    assert nodes["a"].diary == [
        (0, "created", "m", "m"),
        (10 + hop, "to", "b", "m", "m"),
        (30, "delivered", "m", ""),
        (30, "acknowledged by", "c", "m", ""),
        (40, "created", "x", "x"),
        (41, "created", "y", "x"),
        (41, "no-room", "y", "x"),
        (47, "expired", "x", ""),
    ]
    assert nodes["b"].diary == [
        (10 + hop, "from", "a", "m", "m"),
        (20 + hop, "to", "c", "m", ""),
        (20 + hop, "acknowledged by", "c", "m", ""),
    ]
    assert nodes["c"].diary == [(20 + hop, "from", "b", "m", "")]


def test_a_transfer_that_is_aborted_is_no_event():
    keys = {"contacts": [("a", "b", 0, 1)], "messages": [("m", 0, "a", "b", 10)]}
    nodes = run(Diary, routers_after, **keys, bandwidth="5B/s")
    assert (nodes["a"].diary, nodes["b"].diary) == ([(0, "created", "m", "m")], [])


def test_on_sent_is_heard_before_the_next_peer_is_offered_anything():
    class Once(routers.Epidemic):
        has_sent = False

        def on_sent(self, peer, bundle, now):
            self.has_sent = True

        def offer(self, peer, bundles, now):
            return [] if self.has_sent else bundles

    keys = {"contacts": [("a", "b", 0, 9), ("a", "c", 0, 9)], "nodes": ["z"]}
    assert moves(run(Once, log_of, **keys, messages=[("m", 1, "a", "z")])) == [(1, "m", "a", "b")]


@ON_EACH_LINK
def test_a_declined_delivery_waits_for_the_next_meeting_and_lets_others_pass(links):
    class Fussy(Router):
        def should_accept(self, peer, bundle, now):
            return bundle.id != "m" or now > 2

    contacts = [("a", "b", 0, 9), ("a", "b", 20, 29)]
    messages = [("m", 0, "a", "b", 1000), ("n", 0, "a", "b", 1000), ("o", 5, "a", "b", 1000)]
    hop = 1 if links else 0
    found = run(Fussy, contacts=contacts, messages=messages, **links)
    assert found == {"m": 20 + hop, "n": hop, "o": 5 + hop}


@ON_EACH_LINK
def test_a_single_copy_that_its_best_peer_declines_goes_to_the_next(links):
    class NotB(Router):
        revisits = False

        def should_accept(self, peer, bundle, now):
            return self.context.names[self.node] != "b"

    keys = {"contacts": [("a", "b", 0, 9), ("a", "c", 0, 9)], "nodes": ["z"], **links}
    log = run(NotB, log_of, **keys, messages=[("m", 1, "a", "z", 0)])
    assert moves(log) == [(1, "m", "a", "c")]


def test_free_space_counts_a_deleted_message_as_gone_at_once():
    class Tidy(routers.Direct):
        def on_created(self, bundle, now):
            context = self.context
            while context.free_bytes < 30:
                context.delete(context.buffer[0])
            self.left = context.free_slots, context.free_bytes

    sizes = (20, 20, 25, 30)
    keys = {"contacts": [("a", "b", 9, 9)], "buffer": 5, "buffer_bytes": 100}
    keys["messages"] = [(f"m{n}", n, "a", "b", size) for n, size in enumerate(sizes)]
    assert run(Tidy, **keys) == {"m0": "dropped", "m1": "dropped", "m2": 9, "m3": 9}
    assert run(Tidy, routers_after, **keys)["a"].left == (3, 45)
    keys |= {"buffer": None, "buffer_bytes": None}
    assert run(Tidy, routers_after, **keys)["a"].left == (math.inf, math.inf)


@ON_EACH_LINK
def test_a_deletion_makes_room_for_a_peer_that_waits(links):
    class Spring(routers.Epidemic):
        def learn(self, peer, told, now):
            for bundle in self.context.buffer if self.context.names[peer] == "z" else ():
                self.context.delete(bundle)

    contacts = [("a", "b", 1, 9), ("b", "z", 5, 5)]
    messages = [("m", 0, "a", "y", 0), ("n", 0, "b", "y", 0)]
    log = run(Spring, log_of, contacts=contacts, messages=messages, nodes=["y"], buffer=1, **links)
    assert moves(log)[0] == (5, "m", "a", "b")


def held_by_b(incoming, **keys):
    """b holds p, q and r, and has sent q twice and r once, when `incoming` is offered to it."""
    messages = [
        ("p", 4, "b", "z", 10, 100),
        ("q", 1, "b", "z", 10, 200),
        ("r", 2, "b", "z", 30, 300),
        ("s", 3, "c", "z", 0, 0),
        incoming,
    ]
    contacts = [("b", "c", 1.5, 1.6), ("b", "d", 2.5, 2.6), ("a", "b", 10, 11, "one-way")]
    contacts = [(*row, "two-way")[:5] for row in contacts]
    keys = {"router": "epidemic", "buffer_bytes": 50, "nodes": ["z"]} | keys
    result = simulate_setup(setup_of(contacts=contacts, messages=messages, **keys))[0]
    return "".join(sorted(it for it, at in result._buffering.holders.items() if "b" in at))


@ON_EACH_LINK
@pytest.mark.parametrize(
    ("drop", "created", "size", "ttl", "held"),
    [
        ("newest", 0, 10, 500, "iqr"),
        ("newest", 5, 10, 500, "pqr"),
        # Dropping p is not enough, and the next choice is the incoming one, so p stays.
        ("newest", 3, 20, 500, "pqr"),
        ("largest", 0, 30, 500, "ipq"),
        ("largest", 0, 31, 500, "pqr"),
        ("shortest-life", 0, 20, 500, "ir"),
        ("shortest-life", 0, 10, 50, "pqr"),
        ("most-forwarded", 0, 10, 500, "ipr"),
        ("most-forwarded", 0, 20, 500, "ip"),
    ],
)
def test_drop_policy(links, drop, created, size, ttl, held):
    assert held_by_b(("i", created, "a", "z", size, ttl), drop=drop, **links) == held


def test_random_drops_each_candidate_about_equally_often():
    incoming = ("i", 0, "a", "z", 10, 500)
    seen = Counter(held_by_b(incoming, drop="random", seed=seed) for seed in range(200))
    assert seen.keys() == {"iqr", "ipr", "ipq", "pqr"}
    # Each count is binomial, with a mean of 50 and a standard deviation of 6.1.
    assert 30 < min(seen.values()) <= max(seen.values()) < 70


@ON_EACH_LINK
def test_own_choose_drop_rules_only_the_nodes_that_run_it(links):
    class Second(routers.Epidemic):
        def choose_drop(self, candidates, now):
            return candidates[1]

    incoming = ("i", 0, "a", "z", 10, 500)
    with knowing(Second):
        for node, held in (("b", "ipq"), ("a", "ipr")):
            groups = [{"nodes": [node], "router": name_of(Second)}]
            assert held_by_b(incoming, drop="oldest", groups=groups, **links) == held
    groups = [{"nodes": ["b"], "drop": "largest"}]
    assert held_by_b(incoming, groups=groups, **links) == "ipq"


@ON_EACH_LINK
@pytest.mark.parametrize("seed", range(3))
def test_selfish_nodes_move_epidemic_from_its_own_delivery_to_that_of_direct(links, seed):
    class Selfish(routers.Epidemic):
        def should_accept(self, peer, bundle, now):
            return bundle.destination == self.node

    case = tangle(seed, nodes=10, contacts=60, messages=100) | links

    def with_selfish(count):
        groups = [{"nodes": case["nodes"][:count], "router": name_of(Selfish)}] if count else []
        with knowing(Selfish):
            return fates(**case, router="epidemic", groups=groups)

    none, half, everyone = map(with_selfish, (0, 5, 10))
    assert none == fates(**case, router="epidemic")
    assert everyone == fates(**case, router="direct")
    delivered = [
        {m for m, fate in it.items() if fate != "buffered"} for it in (none, half, everyone)
    ]
    assert delivered[0] > delivered[1] > delivered[2]


def test_a_passive_node_takes_all_and_sends_nothing():
    contacts = [("a", "p", 1, 2), ("p", "b", 3, 4)]
    messages = [("via", 0, "a", "b"), ("to", 0, "a", "p"), ("from", 0, "p", "b")]
    groups = [{"nodes": ["p"], "router": "passive"}]
    log = log_of(contacts=contacts, messages=messages, router="epidemic", groups=groups)
    assert moves(log) == [(1, "to", "a", "p"), (1, "via", "a", "p")]


@pytest.mark.parametrize("router", ["prophet", "minlat-e", "minlat-t", "delegation"])
def test_a_stranger_is_learned_as_a_destination_but_never_used_as_a_relay(router):
    """s runs MaxProp, and meets c all the time. b meets s, and a meets b."""
    pairs = {"sc": 0, "bs": 2, "ab": 4}
    contacts = [(*pair, t + at, t + at) for t in range(0, 100, 10) for pair, at in pairs.items()]
    messages = [("to-s", 43, "a", "s"), ("to-c", 43, "b", "c")]
    groups = [{"nodes": ["s"], "router": "maxprop"}]
    found = fates(contacts=contacts, messages=messages, router=router, groups=groups)
    assert found == {"to-s": 52, "to-c": "buffered"}


def test_a_stranger_gets_one_copy_with_no_state_and_a_relative_gets_both():
    class Marking(routers.SprayAndWait):
        def copy_states(self, peer, bundle, now):
            return (1,), (2,)

    groups = [{"nodes": ["b"], "router": "direct"}, {"nodes": ["c"], "router": "spray-and-wait"}]
    keys = {"contacts": [("a", "b", 1, 1), ("a", "c", 2, 2)], "nodes": ["z"], "groups": groups}
    nodes = run(Marking, routers_after, **keys, messages=[("m", 0, "a", "z")])
    copies = [(it.copies, it.state) for name in "abc" for it in nodes[name].context.buffer]
    assert copies == [(3, (1,)), (1, ()), (2, (2,))]


def test_random_numbers_depend_on_the_seed_and_the_name_of_the_node():
    class Dice(Router):
        def __init__(self, context):
            super().__init__(context)
            self.thrown = context.random.random(), context.draw("x", 1)

    def thrown(seed, *others):
        nodes = run(Dice, routers_after, contacts=[("b", "c", 0, 1)], seed=seed, nodes=[*others])
        return [*nodes["b"].thrown, *nodes["c"].thrown]

    assert thrown(1) == thrown(1, "a")
    assert len({*thrown(1), *thrown(2)}) == 8


class Surveyor(Router):
    needs_position = True

    def on_created(self, bundle, now):
        self.seen = (*getattr(self, "seen", ()), (self.context.position, self.context.velocity))


def test_position_and_velocity(tmp_path):
    rows = "time,node,x,y\n0,a,0,0\n10,a,30,40\n20,a,30,0\n0,b,0,0\n20,b,0,0\n"
    (tmp_path / "p.csv").write_text(rows)
    keys = {"mobility": {"positions": tmp_path / "p.csv", "range": 1}, "nodes": ["z"]}
    messages = [("m", 5, "a", "z"), ("n", 10, "a", "z"), ("o", 15, "a", "z"), ("p", 5, "z", "a")]
    nodes = run(Surveyor, routers_after, **keys, messages=messages)
    assert nodes["a"].seen == (((15, 20), (3, 4)), ((30, 40), (0, -4)), ((30, 20), (0, -4)))
    assert nodes["z"].seen == ((None, None),)
    with pytest.raises(dtnfleet.InputError, match=r"needs positions, but .* no \[mobility\]"):
        run(Surveyor, contacts=[("a", "b", 0, 1)])


@pytest.mark.parametrize(
    ("members", "error"),
    [
        (
            {"should_accept": lambda *_: None},
            r"should_accept\(\) must return True or False, not None",
        ),
        ({"choose_drop": lambda _, given, now: given}, "must return one of the candidates"),
        ({"on_sent": lambda *_: 1 / 0}, r"on_sent\(\) raised ZeroDivisionError"),
        (
            {"offer": lambda it, _, given, now: it.context.delete(given[0])},
            "only learn and the on_",
        ),
        ({"tell": lambda it, *_: it.context.position}, "set needs_position = True"),
    ],
)
def test_mistakes_are_named(members, error):
    with pytest.raises(dtnfleet.RunError, match=error):
        run(type("Mine", (routers.Epidemic,), members), **tangle(1), buffer=2)


def test_an_older_router_may_use_the_new_names_for_other_things():
    class Older(Router):
        replicates = True
        choose_drop = "oldest"

        def __init__(self, context):
            super().__init__(context)
            self.buffer, self.position, self.seed, self.random = [], 3, 4, None
            self.on_sent, self.should_accept = 0, lambda *_: False

        def on_received(self, told):
            raise AssertionError

    case = tangle(2) | {"buffer": 3}
    assert run(Older, **case) == fates(**case, router="epidemic")
    (notice,) = (it for it in run(Older, setup_of, **case).notices if "Older" in it)
    assert "on_received is never called" in notice
    assert "(self, peer, bundle, now)" in notice


def test_equal_numbers_draw_alike_whatever_their_types():
    context = routers_after(contacts=[("a", "b", 0, 1)], router="direct")["a"].context
    draws = {context.draw("x", two) for two in (2, 2.0, np.float64(2), np.int64(2))}
    assert len(draws) == 1
    assert context.draw("x", np.float64(2.5)) == context.draw("x", 2.5) not in draws
