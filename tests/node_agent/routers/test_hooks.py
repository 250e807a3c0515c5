"""`meeting_lasted`, `copies_for_peer` and `copy_states`, as a user's router sees them."""

import math
from typing import ClassVar

import pytest

from dtnfleet import Router, RunError
from dtnfleet.engines.simulator import Simulator
from support.network import Fleet
from support.scenarios import (
    random_faults,
    recording,
    setup_of,
    simulate,
    simulate_setup,
    states,
    tangle,
)
from support.timed import link, timed_tangle

both_links = pytest.mark.parametrize("links", ["instant", "timed"])


class Diary(Router):
    def __init__(self, context):
        super().__init__(context)
        self.calls = []

    def meeting_lasted(self, peer, start, end):
        self.calls.append((self.context.names[peer], start, end))

    def part(self, peer, bytes_moved):
        self.calls.append("part")

    def inspect(self):
        return {"calls": self.calls}


class Giver(Router):
    """Gives `share` copies, and marks each copy with the peers that it gave to or came from."""

    defaults: ClassVar = {"copies": 8, "share": "3"}
    shares: ClassVar = {"0": 0, "3": 3, "8": 8, "9": 9, "2.5": 2.5, "nan": math.nan, "None": None}

    def offer(self, peer, bundles, now):
        return [bundle for bundle in bundles if bundle.copies > 3]

    def copies_for_peer(self, peer, bundle, now):
        return self.shares[self.context.options["share"]]

    def copy_states(self, peer, bundle, now):
        return (*bundle.state, peer), [-1, self.node]


class Mixer(Router):
    """What moves depends on all three hooks."""

    defaults: ClassVar = {"copies": 7}

    def __init__(self, context):
        super().__init__(context)
        self.linked_for = 0.0

    def meeting_lasted(self, peer, start, end):
        self.linked_for += end - start

    def offer(self, peer, bundles, now):
        return [bundle for bundle in bundles if (sum(bundle.state) + peer) % 3 >= 1]

    def copies_for_peer(self, peer, bundle, now):
        return 1 + int(self.linked_for + peer) % bundle.copies

    def copy_states(self, peer, bundle, now):
        return (sum(bundle.state) + 1,), (self.linked_for / 3, peer)

    def explain(self, peer, bundle):
        return f"{bundle.copies} {bundle.state}"


def meetings_of_a(contacts, **keys):
    """A last contact wakes a, which hears of a meeting's end only at its next event."""
    contacts = [*contacts, ("a", "z", 99, 99)]
    calls = states(contacts=contacts, router=f"{__name__}:Diary", **keys)["a"]["calls"]
    assert calls[1::2] == ["part"] * len(calls[::2])
    return calls[::2]


def held(contacts, share="3", **keys):
    """Return the copies and state at each holder of one message of 10 bytes, from a to z."""
    setup = setup_of(
        contacts=contacts,
        messages=[("m", 0, "a", "z", 10)],
        nodes=["z"],
        router=f"{__name__}:Giver",
        router_options={"share": share},
        **keys,
    )
    simulator = Simulator(recording(setup)[0])
    simulator.run()
    return {
        name: (bundle.copies, bundle.state)
        for name, node in zip(setup.config.names, simulator.nodes, strict=True)
        for bundle in node.store.buffer.bundles.values()
    }


@both_links
def test_meetings_are_timed_from_first_to_last_contact(links):
    contacts = [("a", "b", 1, 5), ("a", "b", 4, 8), ("a", "c", 10, 10), ("a", "d", 20, "inf")]
    assert meetings_of_a(contacts, links=links) == [("b", 1, 8), ("c", 10, 10)]


def test_meeting_that_ends_with_a_contact_of_no_length_ends_on_time():
    assert meetings_of_a([("a", "b", 5, 10), ("a", "b", 10, 10)]) == [("b", 5, 10)]


def test_instant_meetings_have_no_length():
    assert meetings_of_a([("a", "b", 1, 5)], meetings="instant") == [("b", 1, 1)]


@both_links
def test_refresh_ends_a_meeting(links):
    meetings = meetings_of_a([("a", "b", 0, 25)], refresh=10.0, links=links)
    assert meetings == [("b", 0, 10), ("b", 10, 20), ("b", 20, 25)]


@both_links
@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ({"kind": "down", "nodes": ["b"], "end": 12}, [("b", 0, 7), ("b", 12, 20)]),
        ({"kind": "partition", "nodes": ["b"], "end": 12}, [("b", 0, 7), ("b", 12, 20)]),
        ({"kind": "wipe", "nodes": ["b"]}, [("b", 0, 7), ("b", 7, 20)]),
        ({"kind": "wipe", "nodes": ["a"]}, [("b", 7, 20)]),
    ],
)
def test_fault_ends_a_meeting(fault, expected, links):
    faults = [{"start": 7, **fault}]
    assert meetings_of_a([("a", "b", 0, 20)], faults=faults, links=links) == expected


@pytest.mark.parametrize("keys", [{}, {"links": "timed"}, {"bandwidth": "5B/s", "links": "timed"}])
@pytest.mark.parametrize("second", [1, 11])
def test_each_peer_gets_its_share_and_its_state(keys, second):
    assert held([("a", "b", 1, 5), ("a", "c", second, second + 4)], **keys) == {
        "a": (2, (1, 2)),
        "b": (3, (-1, 0)),
        "c": (3, (-1, 0)),
    }


@pytest.mark.parametrize("keys", [{}, {"bandwidth": "5B/s", "links": "timed"}])
def test_share_of_all_copies_moves_the_message(keys):
    assert held([("a", "b", 1, 5), ("a", "c", 1, 5)], "8", **keys) == {"b": (8, (-1, 0))}


@both_links
def test_delivery_asks_for_no_share(links):
    assert held([("a", "z", 1, 5)], "0", links=links) == {}


@pytest.mark.parametrize("share", ["3", "8"])
@pytest.mark.parametrize(
    ("contact", "faults"),
    [
        (link("a", "b", 1, 20, 1), [{"kind": "down", "nodes": ["b"], "start": 5, "end": 30}]),
        (link("a", "b", 1, 12, 1, loss=1), []),
    ],
    ids=["aborted", "lost"],
)
def test_failed_transfer_gives_copies_and_state_back(share, contact, faults):
    assert held([contact], share, links="timed", faults=faults) == {"a": (8, ())}


def two_transfers_of_which_fail(*peers):
    """The transfers to b and to c both take from 1 to 11 s, and fail a second apart."""
    faults = [{"kind": "down", "nodes": [p], "start": t, "end": 30} for t, p in enumerate(peers, 5)]
    return held([link("a", peer, 1, 20, 1) for peer in "bc"], links="timed", faults=faults)


def test_failed_transfer_leaves_the_share_and_state_of_another():
    assert two_transfers_of_which_fail("c") == {"a": (5, (1,)), "b": (3, (-1, 0))}


@pytest.mark.parametrize("order", ["cb", "bc"])
def test_two_failed_transfers_give_everything_back(order):
    assert two_transfers_of_which_fail(*order) == {"a": (8, ())}


@both_links
@pytest.mark.parametrize("share", ["0", "9", "2.5", "nan", "None"])
def test_bad_share_is_a_clear_error(share, links):
    words = rf"copies_for_peer\(\) must return 1 to 8 copies, not {share}"
    with pytest.raises(RunError, match=words):
        simulate(
            contacts=[("a", "b", 1, 5), ("y", "z", 1, 5)],
            messages=[("m", 0, "a", "z")],
            router=f"{__name__}:Giver",
            router_options={"share": share},
            links=links,
        )


@pytest.mark.parametrize("schedule", [tangle, timed_tangle])
def test_fleet_equals_simulator(schedule):
    case = schedule(1, contacts=25, messages=8) | {"faults": random_faults(1), "refresh": 4.0}
    setup = setup_of(**case, router=f"{__name__}:Mixer")
    result, log = simulate_setup(setup)
    assert {"copied", "forwarded"} <= {record["event"] for record in log}
    assert Fleet(setup).run() == (result, log)
