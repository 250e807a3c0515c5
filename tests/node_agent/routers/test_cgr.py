"""Contact graph routing, against published arrival times and a search of all paths."""

import csv
import math
import random
from dataclasses import replace

import pytest

from contact_broker.schedule.values import NewMessage
from dtn_wire.values import Channel
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.recorder import Recorder
from node_agent.routers.cgr import full_contacts
from node_agent.routers.cgr.cgr import Cgr
from node_agent.routers.cgr.graph import ContactGraph, Query
from support.oracles import earliest_arrival
from support.scenarios import fates, moves, setup_of, simulate, simulate_setup, tangle
from support.timed import link, note, passes_case, timed_tangle

TUTORIAL = [
    link(*row, 1, 1)
    for row in (
        *((1, 2, 0, 60), (2, 3, 0, 60), (1, 3, 0, 60), (3, 4, 0, 30), (1, 5, 10, 20)),
        *((4, 5, 0, 10), (4, 5, 30, 40), (4, 5, 50, 60)),
    )
]
CGR = {"router": "cgr", "links": "timed"}


@pytest.mark.parametrize(
    ("size", "arrival"), [(0, 3), (1, 6), (2, 9), (3, 14), (10, 21), (11, "buffered")]
)
def test_tutorial_plan(size, arrival):
    assert fates(contacts=TUTORIAL, messages=[note("m", 0, 1, 5, size)], **CGR) == {"m": arrival}


@pytest.mark.parametrize("scenario", ["leo", "mars"])
def test_each_lone_message_of_ccsds_arrives_at_its_time(data, scenario):
    folder = data / "ccsds" / scenario
    setup = setup_of(contacts=folder / "actual_contacts.csv", messages=[], **CGR)
    with (folder / "alone.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        ends = row["source"], row["destination"]
        message = NewMessage(row["id"], float(row["time"]), *ends, int(row["size"]))
        recorder = Recorder(replace(setup, messages=[message]))
        Simulator(recorder).run()
        expected = pytest.approx(float(row["arrival"]), abs=1e-5) if row["arrival"] else None
        assert recorder.metrics.messages()[0].delivered == expected, row
    assert len(rows) == 100


@pytest.mark.parametrize("seed", range(150))
def test_route_is_earliest_then_shortest_then_lasts_longest(seed):
    rng, contacts = random.Random(seed), []
    for _ in range(22):
        start = rng.randrange(12)
        end = start + rng.choice((2, 4, 9, math.inf))
        figures = rng.choice((1, 2, math.inf)), rng.choice((0, 1)), 0, math.inf
        contacts.append(Channel(0, *rng.sample(range(5), 2), start, end, end, *figures))
    now, size, avoid = rng.randrange(8), rng.choice((0, 2, 4)), rng.choice(((), (2,)))

    def ranks(node, time, hops, end, visited):
        if node == 4:
            yield time, hops, -end
            return
        for c in contacts:
            begins = max(time, c.start)
            if c.sender == node and c.receiver not in visited and begins < c.end:
                sent, last = begins + size / c.rate, min(end, c.end)
                if sent <= c.end:
                    yield from ranks(
                        c.receiver, sent + c.delay, hops + 1, last, {*visited, c.receiver}
                    )

    route = ContactGraph(contacts).best(Query(0, 4, size, now, avoid=avoid))
    found = route and (route.arrival, len(route.hops), -min(contacts[h].end for h in route.hops))
    assert found == min(ranks(0, now, 0, math.inf, {0, *avoid}), default=None)


@pytest.mark.parametrize("seed", range(10))
def test_on_instant_links_one_copy_is_as_fast_as_flooding(seed):
    case = tangle(seed, contacts=30)
    result = simulate(**case, router="cgr")
    expected = {m[0]: earliest_arrival(case["contacts"], m) for m in case["messages"]}
    assert {m.id: m.delivered for m in result.messages} == expected
    assert result.summary["transmissions"] == sum(m.hops or 0 for m in result.messages)
    assert "aborted" not in result.summary


def test_own_queue_sends_later_messages_another_way():
    contacts = [link("s", "d", 0, 99, 1), link("s", "r", 0, 99, 10), link("r", "d", 0, 99, 10, 15)]
    messages = [note(f"m{n}", 0, "s", "d", 10) for n in range(3)]
    assert list(fates(contacts=contacts, messages=messages, **CGR).values()) == [10, 17, 18]


@pytest.mark.parametrize("links", ["timed", "instant"])
def test_volume_booked_on_a_later_hop_counts(links):
    contacts = [link("s", r, 0, 9, 100) for r in "xy"]
    contacts += [link("x", "d", 20, 22, 10), link("y", "d", 30, 32, 10)]
    messages = [note(f"m{n}", n, "s", "d", 10) for n in range(5)]
    got = fates(contacts=contacts, messages=messages, router="cgr", links=links)
    expected = [21, 22, 31, 32] if links == "timed" else [20, 20, 30, 30]
    assert list(got.values()) == [*expected, "buffered"]


def test_message_with_no_route_within_its_ttl_stays_where_it_is():
    contacts = [link("s", "r", 0, 9, 10), link("r", "d", 20, 30, 10)]
    result = simulate(contacts=contacts, messages=[note("m", 0, "s", "d", 10)], ttl=21, **CGR)
    assert (result.messages[0].outcome, result.summary["transmissions"]) == ("expired", 0)


FIRST, SECOND = link("s", "d", 10, 100, 1), link("s", "d", 200, 300, 1)
DETOUR = [link("s", "r", 15, 30, 10), link("r", "d", 40, 50, 10)]


@pytest.mark.parametrize(
    ("plan", "contacts", "arrival"),
    [
        pytest.param([FIRST, *DETOUR], DETOUR, 41, id="a contact never starts"),
        pytest.param([FIRST, *DETOUR], [link("s", "d", 10, 18, 1), *DETOUR], 41, id="aborted"),
        pytest.param(
            [FIRST, SECOND], [link("s", "d", 50, 100, 1), SECOND], 60, id="it starts late"
        ),
        pytest.param([FIRST], [link("s", "d", 10, 100, 2)], 15, id="it is faster"),
        pytest.param([FIRST, SECOND], [link("s", "d", 10, 100, 0.1), SECOND], 210, id="too slow"),
        pytest.param([SECOND], [FIRST, SECOND], 20, id="it meets the destination unplanned"),
        pytest.param([SECOND], [*DETOUR, SECOND], 210, id="it does not use an unplanned relay"),
    ],
)
def test_plan_that_differs_from_what_happens(plan, contacts, arrival):
    messages = [note("m", 0, "s", "d", 10)]
    assert fates(contacts=contacts, plan=plan, messages=messages, **CGR) == {"m": arrival}


def test_message_goes_back_when_the_contact_that_it_came_for_fails():
    ground = [link("s", r, 0, "inf", 10) for r in "xy"]
    late = [*ground, link("y", "d", 50, 60, 10)]
    case = {"contacts": late, "plan": [*late, link("x", "d", 20, 30, 10)]}
    log = simulate_setup(setup_of(**case, messages=[note("m", 0, "s", "d", 10)], **CGR))[1]
    hops = [(1, "s", "x"), (21, "x", "s"), (22, "s", "y"), (51, "y", "d")]
    assert [(time, a, b) for time, _, a, b in moves(log)] == hops


def test_it_picks_the_band_that_its_route_is_on():
    bands = [link("s", "d", 0, 99, 1), link("s", "d", 5, 99, 100)]
    messages = [note("large", 0, "s", "d", 100), note("small", 0, "s", "d", 2)]
    assert fates(contacts=bands, messages=messages, **CGR) == {"large": 6, "small": 2}


def test_route_does_not_get_round_the_nodes_own_queue_by_coming_back():
    contacts = [link("s", "d", 0, "inf", 1), link("s", "x", 0, "inf", 100)]
    result = simulate(contacts=contacts, messages=[note(n, 0, "s", "d", 10) for n in "mn"], **CGR)
    assert [(m.delivered, m.hops) for m in result.messages] == [(10, 1), (20, 1)]


def test_it_goes_round_a_relay_that_could_never_hold_the_message():
    contacts = [link(a, b, 0, 100, 10, 1) for a, b in ("ab", "bc")] + [
        link("a", "c", 50, 90, 10, 1)
    ]
    case = {"contacts": contacts, "messages": [note("m", 0, "a", "c", 100)], **CGR}
    assert fates(**case, groups=[{"nodes": ["b"], "buffer_bytes": 50}]) == {"m": 61}


@pytest.mark.parametrize("seed", range(8))
def test_repeating_the_last_route_changes_nothing(seed, monkeypatch):
    flow = {"sources": ["n0"], "destinations": ["n1"], "interval": 0.25, "size": 1}
    case = timed_tangle(seed, contacts=25) | {"messages": [], "traffic": {"flows": [flow]}}
    setup = setup_of(**case, router="cgr")
    repeating = simulate_setup(setup)
    monkeypatch.setattr(Cgr, "_best", lambda router, query, _: router.graph.best(query))
    assert simulate_setup(setup) == repeating


@pytest.mark.parametrize("seed", range(12))
def test_jumping_over_full_contacts_changes_nothing(seed, monkeypatch):
    setup = setup_of(**passes_case(seed), router="cgr")
    jumping = simulate_setup(setup)
    monkeypatch.setattr(full_contacts, "_WORTH_A_TREE", math.inf)
    assert simulate_setup(setup) == jumping


PASSES = [link("a", "b", 100 * n, 100 * n + 10, 1) for n in range(100)]
STAR = [link("hub", peer, 0, 1000, 1) for peer in ("b", *range(100))]


@pytest.mark.parametrize(
    ("contacts", "messages", "arrivals"),
    [
        pytest.param(
            PASSES,
            [note(n, 0, "a", "b", 2) for n in range(400)],
            [100 * (n // 5) + 2 * (n % 5 + 1) for n in range(400)],
            id="a long queue",
        ),
        pytest.param(
            PASSES,
            [note(n, n, "a", "b", 20 + n) for n in range(400)],
            ["buffered"] * 400,
            id="too large for every contact",
        ),
        pytest.param(
            STAR,
            [note(n, 0, n, "b", 1) for n in range(100)],
            [2 + n for n in range(100)],
            id="a star",
        ),
    ],
)
def test_each_message_looks_at_only_a_few_first_hops(monkeypatch, contacts, messages, arrivals):
    looked_at, best = [], Cgr._best

    def counting(router, query, priority):
        ready = query.ready
        query = query._replace(ready=lambda contact: looked_at.append(contact) or ready(contact))
        return best(router, query, priority)

    monkeypatch.setattr(Cgr, "_best", counting)
    assert list(fates(contacts=contacts, messages=messages, **CGR).values()) == arrivals
    assert len(messages) <= len(looked_at) <= 8 * len(messages)
