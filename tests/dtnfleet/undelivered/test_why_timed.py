"""`dtnfleet why` on timed links."""

import pytest

from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.recorder import Recorder
from dtnfleet.undelivered.account import Account, finish
from dtnfleet.undelivered.hint import hint
from dtnfleet.undelivered.verdicts import judge
from support.scenarios import FLEET_ROUTERS, fates, setup_of
from support.timed import directions, hard_case, link, lone_arrival, note, timed_tangle


def played(**fields):
    recorder = Recorder(setup_of(**{"links": "timed"} | fields))
    Simulator(recorder).run()
    return {v.id: v for v in finish(judge(Account.of(recorder, None), [], 10_000))}, recorder


@pytest.mark.parametrize("seed", range(24))
def test_causes_and_earliest_arrivals_match_brute_force(seed):
    case = timed_tangle(seed, contacts=14) | {"router": FLEET_ROUTERS[seed % len(FLEET_ROUTERS)]}
    verdicts, channels = played(**case)[0], directions(case)
    assert verdicts
    for message in (message for message in case["messages"] if message[0] in verdicts):
        earliest, sizeless = (lone_arrival(channels, (*message[:4], s)) for s in (message[4], 0))
        cause = (
            "missed" if earliest is not None else "unreachable" if sizeless is None else "too-large"
        )
        assert verdicts[message[0]][3:5] == (cause, earliest and pytest.approx(earliest))


@pytest.mark.parametrize("seed", range(24))
def test_what_any_router_delivers_under_faults_and_limits_counts_as_missed(seed):
    case = hard_case(seed)
    verdicts = played(**case, router=("direct", "minlat-e", "cgr")[seed % 3])[0]
    for name, arrival in fates(**case, router="epidemic").items():
        if name in verdicts and not isinstance(arrival, str):
            assert verdicts[name].earliest <= arrival


def test_path_does_not_wait_at_a_node_that_is_wiped_or_too_small():
    contacts = [link("s", "r", 0, 2, 10, 5), link("r", "d", 20, 30, 10)]
    case = {"contacts": contacts, "messages": [note("m", 0, "s", "d", 10)], "router": "direct"}
    for keys, expected in [
        ({"faults": [{"kind": "wipe", "nodes": ["r", "d"], "start": 10}]}, ("unreachable", None)),
        ({"faults": [{"kind": "wipe", "nodes": ["r", "d"], "start": 3}]}, ("missed", 21)),
        ({"groups": [{"nodes": ["r"], "buffer_bytes": 9}]}, ("too-large", None)),
        (
            {"groups": [{"nodes": ["r"], "buffer_bytes": 9}], "links": "instant"},
            ("too-large", None),
        ),
    ]:
        assert played(**case | keys)[0]["m"][3:5] == expected, keys


def test_message_that_is_only_late_is_not_too_large():
    case = {"contacts": [link("a", "b", 0, 100, 10, 5)], "messages": [note("m", 0, "a", "b", 100)]}
    assert (
        played(**case, until=12)[0]["m"].cause
        == played(**case, ttl=12)[0]["m"].cause
        == "unreachable"
    )


def test_words_say_what_held_it_up_and_offer_cgr_for_a_plan():
    messages = [note("big", 0, "a", "b", 500), note("small", 0, "a", "b", 10)]
    verdicts, recorder = played(
        contacts=[link("a", "b", 0, 9, 10)], messages=messages, router="epidemic"
    )
    assert verdicts["big"].text.endswith("It is too large: no path could carry 500 bytes in time.")
    assert (
        "arrived at 1 s. At 0 s a did not hand it to b: their link was busy with another"
        in verdicts["small"].text
    )
    assert verdicts["small"].text.endswith("--router cgr routes on.")
    assert "links were busy, or transfers failed. These contacts are a plan" in hint(recorder, None)
    lossy = played(
        contacts=[link("a", "b", 0, 1, 10, 0, 0.999)], messages=messages[1:], router="direct"
    )
    assert "A transfer of it from a to b was lost at 1 s." in lossy[0]["small"].text


def test_relay_that_got_it_late_and_then_dropped_it_is_the_reason():
    contacts = [link("s", "r", 10, 20), link("r", "d", 30, 40)]
    sources = {"A": ("s", 0), "B": ("s", 1), "C": ("r", 25), "D": ("r", 26)}
    messages = [note(name, time, source, "d", 1000) for name, (source, time) in sources.items()]
    keys = {"router": "epidemic", "bandwidth": "1000B/s", "buffer": 2, "drop": "oldest"}
    assert played(contacts=contacts, messages=messages, **keys)[0]["B"].text == (
        "B, from s to d, is held by s. It missed a path by way of r that arrived at 31 s. "
        "But r dropped it at 26 s (made room), and so did not have it for d."
    )


def test_relay_that_got_it_too_late_is_named_after_the_cause_of_the_delay():
    contacts = [link("s", "r", 0, 20), link("r", "d", 1, 5)]
    messages = [note("large", 0, "s", "r", 9), note("m", 0, "s", "d", 1)]
    verdicts = played(contacts=contacts, messages=messages, router="epidemic", bandwidth="1B/s")[0]
    assert verdicts["m"].text.endswith(
        "At 0 s s had not yet sent it to r: their link was busy with another message. "
        "r got it only at 10 s, too late for that path."
    )
