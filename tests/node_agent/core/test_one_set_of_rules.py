"""A link on which transfers take no time follows the instant rules, whatever other links do."""

import random
from collections import Counter

import pytest

from contact_broker.schedule.injection import Injection
from contact_broker.schedule.values import Contact, NewMessage
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.event_log import Level, sentence
from dtnfleet.results.recorder import Recorder
from support.chaos import MortalFleet
from support.scenarios import (
    EVERY_ROUTER,
    FLEET_ROUTERS,
    SCALE,
    fates,
    instant_case,
    moves,
    seeds_for,
    setup_of,
    simulate,
    simulate_setup,
)
from support.timed import hard_case, link, note

every_router = pytest.mark.parametrize("router", EVERY_ROUTER.values(), ids=EVERY_ROUTER)


def cases(router, count):
    return [(seed, instant_case(seed) | router) for seed in seeds_for(router, count)]


def outcome(setup):
    result, log = simulate_setup(setup)
    return result.messages, sorted(moves(log))


@every_router
def test_links_with_no_figures_give_one_result_whether_called_instant_or_timed(router):
    for seed, case in cases(router, 12):
        timed = case | {"links": "timed", "radio": ("per-link", "shared")[seed % 2]}
        assert outcome(setup_of(**timed)) == outcome(setup_of(**case)), seed


@every_router
def test_they_do_so_with_injections_into_instants_that_were_played(router):
    for seed, case in cases(router, 4):
        setups, rng = (
            [setup_of(**case, links=it) for it in ("instant", "timed")],
            random.Random(seed),
        )
        for at in sorted(rng.sample(range(5, 25), 5)):
            a, b, c = rng.sample(case["nodes"], 3)
            contacts, messages = [Contact(at, at + 2, a, b)], [NewMessage(f"i{at}", at, a, c, 1)]
            for setup in setups:
                setup.inject(setup.with_defaults(Injection(at, contacts, messages)))
        assert outcome(setups[1]) == outcome(setups[0]), seed


@every_router
def test_node_that_meets_nobody_changes_no_fate(router):
    for seed, case in cases(router, 8):
        rng = random.Random(seed)
        keys = {"links": "timed", "delay": 1, "radio": "shared", "buffer": 1, "queue": "random"}
        group = {"nodes": ["z"]} | dict(rng.sample(sorted(keys.items()), 3))
        plain = hard_case(seed) | router if seed % 4 == 0 else case | {"links": "instant"}
        joined = {"nodes": [*case["nodes"], "z"], "groups": [*plain.get("groups", ()), group]}
        assert simulate(**plain | joined).messages == simulate(**plain).messages, seed


@pytest.mark.parametrize("name", FLEET_ROUTERS)
def test_timed_transfers_between_two_other_nodes_change_no_fate(name):
    for seed, case in cases(EVERY_ROUTER[name], 4):
        case |= {"nodes": [*case["nodes"], "x", "y"], "until": 45}
        busy = {
            "contacts": [*case["contacts"], link("x", "y", 0, 45, 2, 0.5)],
            "messages": [*case["messages"], *(note(f"x{n}", 31, "x", "y", 1) for n in range(9))],
        }
        for kind in ("contacts", "messages"):
            width = len(busy[kind][-1])
            busy[kind] = [(*row, *[None] * (width - len(row))) for row in busy[kind]]
        with_them = fates(**case | busy, links="timed")
        assert fates(**case).items() <= with_them.items(), seed


def test_delivery_gets_the_exchange_limit_beside_a_timed_node():
    assert fates(
        contacts=[("a", "b", 1, 2)],
        messages=[("for-b", 0, "a", "b"), ("relay", 0, "b", "z")],
        nodes=["z", "far"],
        router="epidemic",
        exchange_limit=1,
        links="instant",
        groups=[{"nodes": ["far"], "links": "timed", "delay": 1}],
    ) == {"for-b": 1, "relay": "buffered"}


def test_single_copy_takes_a_free_timed_link_to_its_destination_before_an_instant_relay():
    contacts = [link("a", "relay", 1, 9), link("a", "d", 1, 9, 1), link("relay", "d", 20, 21)]
    messages = [note(name, 0, "a", "d", 2) for name in ("first", "second")]
    got = fates(contacts=contacts, messages=messages, router="first-contact", links="timed")
    assert got == {"first": 3, "second": 20}


def test_instant_link_works_while_a_shared_radio_is_busy():
    contacts = [link("a", "b", 0, 99, 1), link("a", "c", 3, 4)]
    messages = [note("slow", 0, "a", "b", 10), note("quick", 0, "a", "c", 10)]
    got = fates(contacts=contacts, messages=messages, router="direct", radio="shared")
    assert got == {"slow": 10, "quick": 3}


def test_peer_on_an_instant_link_retries_when_an_expected_transfer_fails():
    contacts = [link("s", "a", 0, 1), link("a", "d", 2, 6, 1), link("s", "d", 3, 20)]
    messages = [note("m", 0, "s", "d", 10)]
    assert fates(contacts=contacts, messages=messages, router="epidemic", links="timed") == {"m": 6}


@pytest.mark.parametrize("seed", range(8 * SCALE))
def test_fleet_with_both_kinds_of_link_equals_the_simulator_through_crashes(tmp_path, seed):
    case = hard_case(seed) | {"bandwidth": None, "delay": None, "buffer": 3, "ttl": 8}
    setup = setup_of(**case, router=FLEET_ROUTERS[5 * seed % len(FLEET_ROUTERS)])
    fleet = MortalFleet(setup, tmp_path, seed, loss=0.01, speed=8)
    fleet.strike_now_and_then(3, 500)
    assert fleet.run() == simulate_setup(setup), fleet.broker.failure


def refusals(level=Level.REFUSALS, **keys):
    recorder, log = Recorder(setup_of(**{"router": "epidemic"} | keys)), []
    recorder.listeners[lambda records: log.extend(records)] = level
    Simulator(recorder).run()
    return [record for record in log if record["event"] == "refused"]


@pytest.mark.parametrize("rate", [None, 100])
@pytest.mark.parametrize(
    ("size", "name", "words"),
    [(3, "no-room", "r had no room"), (9, "too-large", "it is larger than the whole buffer of r")],
)
def test_refusal_has_one_name_on_both_kinds_of_link(rate, size, name, words):
    keys = {
        "contacts": [link("a", "r", 1, 2, rate, one_way=True)],
        "messages": [note("own", 0, "r", "z", 3), note("m", 0, "a", "z", size)],
        "nodes": ["z"],
        "groups": [{"nodes": ["r"], "buffer_bytes": 5}],
        "links": "timed" if rate else "instant",
    }
    (record,) = refusals(**keys)
    assert (record["time"], record["refusal"]) == (1, name)
    assert sentence(record) == f"r refused m from a: {words}"
    assert not refusals(Level.MEETINGS, **keys)


def test_every_kind_of_refusal_occurs():
    runs = [make(seed) for seed in range(30) for make in (hard_case, instant_case)]
    runs.append(hard_case(0) | {"groups": [{"nodes": ["n0", "n1"], "buffer_bytes": 1}]})
    seen = Counter(record["refusal"] for case in runs for record in refusals(**case))
    names = {"duplicate", "expected", "too-large", "no-room", "radio-busy", "exchange-limit"}
    assert seen.keys() == names
