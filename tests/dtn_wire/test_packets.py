"""No packet is over 100 kB, and nothing that is lost for good can hang a run."""

import json
import random

import pytest

from dtn_wire import pieces
from dtn_wire.errors import MalformedError
from dtn_wire.pieces import Pieces
from support.network import Fleet
from support.scenarios import setup_of, simulate_setup, tangle

PAIR = [("a", "b", 0, 10)]


def large(count):
    return [(f"m{n}", 1, "a", "b", 1, "", f"{n:x>100000}") for n in range(count)]


@pytest.mark.parametrize("seed", range(20))
def test_payload_of_any_size_arrives_whole_through_loss_and_disorder(seed):
    rng = random.Random(seed)
    size = rng.choice((1, 2, 16, 17, 40)) * pieces.MOST_BYTES + rng.choice((1, 0, -1))
    payload, item = b"[" + rng.randbytes(size), object()
    ends, flying, arrived = {"to": Pieces("to"), "from": Pieces("from")}, [], []
    for wall in range(1, 200):
        for end in ends.values():
            end.tick(wall)
        if not arrived and not ends["from"].has_in_hand(item):
            ends["from"].send("to", payload, [item])
        for end in ends.values():
            flying += [it for it in end.take_outbox() for _ in range(rng.choice((0, 1, 1, 1, 2)))]
        rng.shuffle(flying)
        while flying and rng.random() < 0.98:
            topic, packet = flying.pop()
            assert len(packet) < 99_700
            arrived += filter(None, [ends[topic].receive(packet, wall)])
    assert set(arrived) == {payload}


@pytest.mark.parametrize("head", [b"3 3", b"0 999999"])
def test_piece_of_a_command_that_cannot_be_is_refused(head):
    fleet = Fleet(setup_of(contacts=PAIR, messages=[]))
    with pytest.raises(MalformedError):
        fleet.broker.receive("control", b"#piece %s %s replies/x\n" % (b"0" * 32, head), 1.0)


@pytest.mark.parametrize("seed", range(4))
def test_fleet_whose_every_item_is_in_pieces_equals_the_simulator(seed, monkeypatch):
    monkeypatch.setattr(pieces, "MOST_BYTES", 200)
    setup = setup_of(**tangle(seed, nodes=4, contacts=20), router="maxprop")
    fleet = Fleet(setup, seed, loss=0.05, repeat=0.1, batch_steps=(3, 1000)[seed % 2])
    assert fleet.run() == simulate_setup(setup), fleet.broker.failure
    assert max(len(packet) for _, packet in fleet.published) < 300


def test_large_step_costs_its_size_once_on_each_way():
    setup = setup_of(contacts=PAIR, messages=large(40))
    fleet = Fleet(setup, loss=0.02)
    assert fleet.run() == simulate_setup(setup)
    sizes = [len(packet) for _, packet in fleet.published]
    assert max(sizes) < 99_700
    # To its source, to its destination, and to the recorder.
    assert sum(sizes) < 3.5 * 40 * 100_000


def test_other_programs_get_events_in_pages_of_plain_json():
    messages = [(f"m{n}", 1, "a", "b", 1, "", "é" * 5000) for n in range(30)]
    fleet = Fleet(setup_of(contacts=PAIR, messages=messages), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    events, reply = [], {"more": True, "next": 0}
    while reply["more"]:
        reply = fleet.ask("events", after=reply["next"])
        assert len(json.dumps(reply)) <= pieces.MOST_BYTES
        events += reply["events"]
    assert events == fleet.log


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("report", "the events from the agent of node 'a' have not arrived for 5 s"),
        ("step_batch", "nothing has moved for 5 s"),
        ("transfer", "nothing has moved for 5 s"),
        ("assignment", "has asked for its nodes for 5 s, but our answer does not reach it"),
    ],
)
def test_item_that_never_arrives_ends_the_run_within_patience(kind, cause):
    # Another pair keeps meeting, so the fleet as a whole never stands still.
    busy = [("c", "d", time / 10, time / 10) for time in range(3000)]
    setup = setup_of(contacts=PAIR + busy, messages=[("m", 0, "a", "b")])
    fleet = Fleet(setup, speed=1.0, patience=5.0)
    fleet.drops = lambda _, packet: f'"kind":"{kind}"'.encode() in packet
    fleet.run()
    assert cause in fleet.broker.failure
    assert fleet.wall < 9


def test_agent_that_hangs_at_one_point_is_not_restarted_for_ever():
    fleet = Fleet(setup_of(contacts=PAIR, messages=[("m", 0, "a", "b")]), patience=6.0)
    fleet.agents = [fleet.new_agent(number) for number in range(2)]

    def restart(numbers):
        for number in numbers:
            fleet.agents[number] = fleet.new_agent(number)

    def hang(topic, packet):
        fleet.agents[1].finished |= b'"kind":"transfer"' in packet

    fleet.broker.membership.start_agents, fleet.drops = restart, hang
    fleet.run()
    assert "'b' stops answering again and again at the same point" in fleet.broker.failure
    assert fleet.wall < 12
