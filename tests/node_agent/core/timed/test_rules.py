"""The rules of timed links, each with numbers that can be worked out by hand."""

import math
import statistics

import pytest
from scipy.stats import t as students_t

from dtn_wire.errors import RunError
from support.scenarios import fates, setup_of, simulate, simulate_setup
from support.timed import link, note


def run(contacts, messages, router="direct", **keys):
    return simulate(contacts=contacts, messages=messages, router=router, links="timed", **keys)


def arrivals(*arguments, **keys):
    return [
        m.outcome if m.delivered is None else m.delivered for m in run(*arguments, **keys).messages
    ]


def a_to_b(*sizes, time=0):
    return [note(f"m{at}", time, "a", "b", size) for at, size in enumerate(sizes)]


def test_direction_is_occupied_while_sending_but_not_during_the_delay():
    assert arrivals([link("a", "b", 0, 100, 10, 7)], a_to_b(20, 30, 0)) == [9, 12, 12]


def test_receiver_passes_it_on_in_the_instant_of_arrival():
    contacts = [link("a", "b", 0, 3, 10, 7), link("b", "c", 9, 11, 10)]
    assert arrivals(contacts, [note("m", 0, "a", "c", 20)], "epidemic") == [11]


@pytest.mark.parametrize("start", [0, 0.1, 1_700_000_000.1])
def test_exact_fit_succeeds_however_many_make_it_up(start):
    got = arrivals([link("a", "b", start, start + 7, 1000, 1)], a_to_b(*[10] * 701))
    assert got[699:] == [pytest.approx(start + 8, abs=1e-6), "buffered"]


def test_aborted_transfer_starts_again_from_zero():
    result = run([link("a", "b", 0, 9, 10), link("a", "b", 20, 40, 10)], a_to_b(100, 10))
    assert [m.delivered for m in result.messages] == [30, 31]
    assert (result.summary["aborted"], result.summary["transmissions"]) == (1, 2)


def test_contacts_with_no_rate_merge_and_those_with_one_are_separate_channels():
    plain = [link("a", "b", 0, 6, one_way=True), link("a", "b", 6, 12), link("a", "b", 2, 5)]
    assert arrivals(plain, a_to_b(100, 20, 1), bandwidth="10B/s") == [10, 12, "buffered"]
    touching = [link("a", "b", 0, 6, 10), link("a", "b", 6, 12, 10)]
    assert arrivals(touching, a_to_b(100)) == ["buffered"]
    bands = [link("a", "b", 0, 60, 10), link("a", "b", 0, 60, 50)]
    assert arrivals(bands, a_to_b(100, 100, 100)) == [2, 10, 4]


def test_bandwidth_order_chooses_among_channels_in_place_of_their_speed():
    bands = [link("a", "b", 0, 60, rate) for rate in (10, 20, 50)]

    def arrival(**keys):
        return arrivals(bands, a_to_b(100), **keys)[0]

    assert arrival(bandwidth_order=["20B/s", "10B/s"]) == 5
    assert arrival(bandwidth_order=["7B/s"]) == 2
    assert arrival(groups=[{"nodes": ["a"], "bandwidth_order": ["10B/s"]}]) == 10
    assert arrival(groups=[{"nodes": ["b"], "bandwidth_order": ["10B/s"]}]) == 2


def test_bandwidth_order_also_decides_which_peer_a_shared_radio_serves_first():
    contacts = [link("a", "b", 0, 60, 50), link("a", "c", 0, 60, 10)]
    messages = [note("to b", 0, "a", "b", 100), note("to c", 0, "a", "c", 100)]
    assert arrivals(contacts, messages, radio="shared", router="epidemic") == [2, 12]
    assert arrivals(
        contacts, messages, radio="shared", bandwidth_order=["10B/s"], router="epidemic"
    ) == [12, 10]


def test_capacity_of_its_own_still_caps_a_contact():
    capped = [("a", "b", 0, 100, "two-way", 25, "10B/s")]
    assert arrivals(capped, a_to_b(20, 20, 5)) == [2, "buffered", 2.5]


def test_file_outranks_the_flags_and_the_worse_of_two_radios_holds():
    contacts = [link("a", "b", 0, 99), link("a", "c", 0, 99), link("a", "d", 0, 99, 100, 0)]
    messages = [note(to, 0, "a", to, 100) for to in "bcd"]
    groups = [{"nodes": ["c", "d"], "bandwidth": "5B/s", "delay": "3s"}]
    assert arrivals(contacts, messages, bandwidth="80bit", delay=1, groups=groups) == [11, 23, 1]


def test_lost_transfer_takes_its_time_and_is_tried_again_after_twice_the_delay():
    tries = []
    for seed in range(150):
        result = run([link("a", "b", 0, 9999, 10, 3, 0.4)], a_to_b(20), seed=seed)
        tries.append(result.summary["lost"] + 1)
        assert result.messages[0].delivered == (tries[-1] - 1) * (2 + 6) + 2 + 3
    assert statistics.mean(tries) == pytest.approx(1 / 0.6, abs=0.3)


def test_draw_depends_on_no_other_message_and_not_on_the_router():
    def losses(messages, router):
        case = {"contacts": [link("a", "b", 0, 9999, 10, 3, 0.7)], "links": "timed"}
        log = simulate_setup(setup_of(**case, messages=messages, router=router))[1]
        return [
            sum(r["event"] == "lost" and r["message"] == m[0] for r in log)
            for m in a_to_b(*[5] * 8)
        ]

    others = [note("x", 0, "a", "b", 77), *reversed(a_to_b(*[5] * 8, time=4))]
    assert losses(a_to_b(*[5] * 8), "direct") == losses(others, "epidemic") != [0] * 8


def test_link_that_loses_everything_ends_all_the_same():
    assert arrivals([link("a", "b", 0, 9, loss=1)], a_to_b(5)) == ["buffered"]
    prolonged = [link("a", "b", start, start + 9, loss=1) for start in (0, 5)]
    assert arrivals([*prolonged, link("a", "b", 7, 9, 5)], a_to_b(5)) == [8]
    assert run([link("a", "b", 0, 9, 5, 0, 1)], a_to_b(5)).summary["lost"] == 9
    assert run([link("a", "b", 0, 9, loss=1 - 1e-12)], a_to_b(5)).summary["lost"] == 10_000


def test_shared_radio_does_one_thing_at_a_time_and_lets_the_peer_answer():
    contacts = [link("a", "b", 0, 99, 10), link("b", "c", 0, 99, 10)]
    messages = [*a_to_b(10, 10), note("back", 0, "b", "a", 10), note("c", 0, "c", "b", 10)]
    assert arrivals(contacts, messages) == [1, 2, 1, 1]
    assert arrivals(contacts, messages, radio="shared") == [1, 3, 2, 4]


def test_single_copy_in_transit_goes_to_nobody_else():
    contacts = [link("a", "b", 0, 20, 1), link("a", "c", 5, 8, 100), link("b", "c", 30, 40, 10)]
    message = [note("m", 0, "a", "c", 10)]
    assert arrivals(contacts, message, "first-contact") == [31]
    assert arrivals(contacts, message, "epidemic") == [5.1]


def test_node_that_expects_a_message_takes_it_from_another_once_that_fails():
    contacts = [
        link("s", "a", 0, 1),
        link("s", "b", 0, 1),
        link("a", "d", 2, 6, 1),
        link("b", "d", 3, 20, 10),
    ]
    result = run(contacts, [note("m", 0, "s", "d", 10)], "epidemic")
    assert (result.messages[0].delivered, result.summary["transmissions"]) == (7, 3)


def test_room_is_reserved_when_a_transfer_starts():
    contacts = [link("a", "r", 0, 9, 1), link("b", "r", 1, 9, 100), link("r", "d", 20, 30)]
    messages = [note("slow", 0, "a", "d", 8), note("fast", 1, "b", "d", 1)]
    assert arrivals(contacts, messages, "first-contact", buffer=1) == [20, "buffered"]


def test_message_that_expires_on_the_way_is_lost():
    result = run([link("a", "b", 0, 5, 10, 8)], a_to_b(20), ttl=10)
    assert (result.messages[0].outcome, result.summary["lost"]) == ("expired", 1)


def test_run_lasts_until_nothing_is_on_the_way_unless_it_has_an_end():
    contacts, messages = [link("a", "b", 0, "inf", 10, 50)], a_to_b(*[10] * 30)
    result = run(contacts, messages)
    assert (result.summary["end"], result.summary["delivered"]) == (80, 30)
    assert result.scenario.stopped_at is None
    assert arrivals(contacts, messages, until=52)[:3] == [51, 52, "buffered"]


def test_fault_aborts_what_is_being_sent_but_not_what_is_on_the_way():
    faults = [{"kind": "down", "nodes": ["b"], "start": 3, "end": 10}]
    assert arrivals([link("a", "b", 0, 99, 10, 5)], a_to_b(20, 20), faults=faults) == [7, 17]
    wipe = [{"kind": "wipe", "nodes": ["a"], "start": 3}]
    assert arrivals([link("a", "b", 0, 99, 10, 5)], a_to_b(20, 20), faults=wipe) == [7, "dropped"]


def test_spray_gets_its_copies_back_from_a_transfer_that_fails():
    contacts = [
        link("s", "x", 0, 1, 1),
        *(link("s", f"r{n}", 10 * n, 10 * n + 9, 1) for n in (1, 2, 3)),
    ]
    result = run(
        contacts,
        [note("m", 0, "s", "d", 5)],
        "spray-and-wait",
        nodes=["d"],
        router_options={"copies": 4},
    )
    assert result._buffering.holders == {"m": ["r1", "r2", "s"]}


def test_single_copy_does_not_bounce_for_ever_on_a_link_that_never_closes():
    ring = [link(a, b, 0, "inf", 1) for a, b in ("ab", "bc", "ca")]
    result = run(ring, [note("m", 0, "a", "z", 1)], "support.routers:HotPotato", nodes=["z"])
    assert result.summary["transmissions"] == 2


def test_higher_priority_goes_next_but_interrupts_nothing():
    messages = [*a_to_b(10, 10), note("urgent", 0.5, "a", "b", 10, priority=1)]
    assert arrivals([link("a", "b", 0, 99, 10)], messages) == [1, 3, 2]


@pytest.mark.parametrize("links", ["instant", "timed"])
@pytest.mark.parametrize("router", ["epidemic", "maxprop", "first-contact", "cgr"])
def test_priority_comes_before_deliveries_and_age(links, router):
    contacts = [link("a", "b", 10, 11, 10, one_way=True), link("b", "c", 20, 30)]
    messages = [
        note("delivery", 0, "a", "b", 10),
        note("low", 1, "a", "c", 10, priority=-1),
        note("high", 2, "a", "c", 10, priority=1),
    ]
    got = fates(contacts=contacts, messages=messages, router=router, links=links)
    assert got == {"delivery": "buffered", "low": "buffered", "high": 20}


def test_priority_decides_an_exchange_limit_and_what_is_dropped():
    messages = [*a_to_b(1, 1), *(note(f"up{n}", 0, "b", "a", 1, priority=5) for n in range(2))]
    got = fates(contacts=[("a", "b", 1, 2)], messages=messages, exchange_limit=3)
    assert list(got.values()) == [1, "buffered", 1, 1]
    messages = [note("low", 0, "a", "b", 1, priority=-1), *a_to_b(1, 1, time=1)]
    got = fates(contacts=[("a", "b", 5, 6)], messages=messages, buffer=2, drop="maxprop")
    assert list(got.values()) == ["dropped", 5, 5]


def test_exchange_limit_is_shared_where_sending_takes_no_time():
    messages = [*a_to_b(1, 1, 1, 1), *(note(f"up{n}", 0, "b", "a", 1) for n in range(4))]
    got = arrivals([link("a", "b", 1, 2)], messages, exchange_limit=4)
    assert got == [1, 1, "buffered", "buffered"] * 2


@pytest.mark.slow
def test_one_link_with_poisson_arrivals_is_the_m_d_1_queue():
    load, service, count, means = 0.6, 2.0, 2000, []
    traffic = {"count": count, "start": 0, "end": count * service / load, "size": 1000}
    for seed in range(10):
        result = simulate(
            contacts=[link("a", "b", 0, "inf")],
            traffic=traffic | {"sources": ["a"], "destinations": ["b"]},
            bandwidth="500B/s",
            router="direct",
            seed=seed,
        )
        means.append(result.summary["latency_mean"])
        assert result._buffering.links[0].utilisation == pytest.approx(load, rel=0.01)
    pollaczek_khinchine = service * (1 + load / (2 * (1 - load)))
    half_width = students_t.ppf(0.975, 9) * statistics.stdev(means) / math.sqrt(10)
    assert abs(statistics.mean(means) - pollaczek_khinchine) < half_width < 0.1


@pytest.mark.parametrize(
    ("keys", "tries"), [({"bandwidth": "1GB/s"}, "1e.08"), ({"delay": 1e-6}, "5e.07")]
)
def test_retries_that_would_take_hours_end_the_run(keys, tries):
    with pytest.raises(
        RunError, match=f"lost 10,000 times from 'a' to 'b', .* about {tries} times"
    ):
        run([link("a", "b", 0, 100)], a_to_b(1000), loss=1, **keys)


@pytest.mark.parametrize("end", [{"until": 0.012}, {"ttl": 0.012}])
def test_many_retries_go_on_where_something_will_end_them(end):
    result = run([link("a", "b", 0, 100)], a_to_b(1000), loss=1, bandwidth="1GB/s", **end)
    assert result.summary["lost"] == 12_000
