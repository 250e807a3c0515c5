"""Commands to a live fleet, in memory."""

import random

import pytest

from dtn_wire.errors import MalformedError
from dtnfleet.results.run_folder import RunFolder
from dtnfleet.scenario.file import load_scenario
from dtnfleet.scenario.keys import Scenario
from dtnfleet.scenario.run_setup import set_up
from support.network import Fleet
from support.scenarios import random_faults, setup_of, simulate_setup, tangle, write_table


@pytest.fixture
def idle():
    """A fleet whose clock waits at 20, with a message at `a` that no contact can deliver."""
    setup = setup_of(contacts=[("a", "b", 10, 20)], nodes=["c"], messages=[("m", 12, "a", "c")])
    fleet = Fleet(setup, keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    return fleet


def ending(fleet):
    fleet.run(until=lambda: fleet.broker.state == "idle")
    fleet.ask("stop")
    return fleet.run()[0]


@pytest.mark.parametrize(("absolute", "arrival"), [(False, 50), (True, 30)])
def test_injected_contact_alone_makes_a_delivery(idle, absolute, arrival):
    reply = idle.ask("inject", text="a,b,start\nc,a,30\n", absolute=absolute)
    assert (reply["ok"], reply["at"], reply["contacts"]) == (True, 20, 1)
    result = ending(idle)
    assert (result.messages[0].delivered, result.summary["partial"]) == (arrival, False)


@pytest.mark.parametrize(
    ("fields", "error"),
    [
        ({"text": "a,b,start\na,c,1\nb,cc,2\n"}, "f, line 3: the fleet has no node 'cc'; did you"),
        ({"text": "a,b,start\na,c,25\nb,c,2\n", "absolute": True}, "f, line 3: time 2 is not"),
        ({"text": "a,b,start,end\na,c,1,2\nb,c,5,4\n"}, "f, line 3: end"),
        ({"text": "id,time,source,destination\nn,1,a,b\nm,1,a,b"}, "f, line 3: message id 'm'"),
        ({"text": "a,b,start\n"}, "f: holds no contact and no message"),
        ({"contacts": [{"a": "a", "b": "c"}, {"a": "a", "b": "a"}]}, "f: contact 2: it ends"),
        (
            {"messages": [{"source": "a", "destination": "b", "size": 10**400}]},
            "f: message 1: its s",
        ),
        ({"messages": [{"source": "a", "destination": "b", "time": 1e308}]}, "f: message 1: time"),
        ({"contacts": [{"a": "a", "b": "c", "end": 1e308}]}, "f: contact 1: time 1e+308 is too"),
        ({"faults": [{"kind": "wipe", "nodes": ["a"], "start": 1e308}]}, "f: fault 1: time"),
        ({"text": "a,c,1", "reading": {"mutal": True}}, "unknown reading option 'mutal'"),
    ],
)
def test_bad_injection_is_refused_whole(idle, fields, error):
    assert idle.ask("inject", name="f", **fields)["error"].startswith(error)
    result = ending(idle)
    assert (result.summary["meetings"], result.summary["buffered"]) == (1, 1)


def test_repeated_command_is_done_once(idle):
    replies = [idle.ask("send", id="same", source="a", destination="b") for _ in range(2)]
    assert replies[0] == replies[1]
    assert [m.id for m in ending(idle).messages] == ["m", "S1"]


@pytest.mark.parametrize("topic", ["control", "broker", "recorder"])
@pytest.mark.parametrize("payload", [b"", b"\xff", b"[1]", b'{"command": "speed"}', b"[" * 9999])
def test_malformed_message_stops_nothing(idle, topic, payload):
    with pytest.raises(MalformedError):
        idle.broker.receive(topic, payload, idle.wall)
    assert idle.ask("status")["state"] == "idle"


def test_destination_logs_and_keeps_a_payload(idle):
    idle.ask("send", source="b", destination="c", text="grüß dich")
    idle.ask("inject", contacts=[{"a": "b", "b": "c", "start": 1, "end": 9}])
    idle.wait(2)
    inbox = [{"id": "S1", "source": "b", "delivered": 21, "payload": "grüß dich"}]
    assert idle.ask("inspect", node="c")["inbox"] == inbox
    assert [record["payload"] for record in idle.log if "payload" in record] == ["grüß dich"]
    assert [row["id"] for row in idle.ask("inspect", node="a")["buffer"]] == ["m"]
    assert idle.ask("status")["buffers"] == {"a": 1, "b": 0, "c": 0}
    assert idle.ask("events")["events"] == idle.log
    assert idle.ask("events", after=-2)["events"] == idle.log[-2:]


def test_pause_and_speed_steer_the_clock():
    fleet = Fleet(setup_of(contacts=[("a", "b", 0, 1000)], messages=[]), speed=10.0)
    fleet.wait(3)
    held = fleet.ask("pause")["clock"]
    fleet.wait(3)
    assert fleet.ask("status").items() >= {"clock": held, "state": "paused"}.items()
    fleet.ask("speed", speed=100)
    fleet.ask("resume")
    fleet.wait(2)
    status = fleet.ask("status")
    assert (status["clock"], status["links"]) == (pytest.approx(held + 200, abs=15), [["a", "b"]])
    fleet.ask("stop")
    assert fleet.run()[0].summary["partial"]
    assert fleet.broker.failure is None


def test_too_few_agents_are_counted():
    fleet = Fleet(setup_of(**tangle(0)))
    del fleet.agents[:2]
    fleet.wait(5)
    assert "waiting for 2 of 6 agents" in fleet.said
    assert fleet.ask("send", source="n0", destination="n1")["retry"]
    fleet.agents += [fleet.new_agent() for _ in range(3)]
    assert not fleet.run()[0].summary["partial"]


@pytest.mark.parametrize("seed", range(16))
def test_run_folder_repeats_a_steered_run(tmp_path, seed):
    rng, schedule = random.Random(seed), tangle(seed)
    files = {k: write_table(tmp_path / k, k, schedule[k]) for k in ("contacts", "messages")}
    limits = {"ttl": 9.0, "buffer": 3} if seed % 3 == 0 else {}
    router = ("minlat-e", "epidemic", "minlat")[seed // 3 % 3]
    meetings = ("interval", "instant")[seed % 5 == 0]
    setup = set_up(Scenario(**files, **limits, router=router, meetings=meetings))
    folder = RunFolder(tmp_path / "run")
    folder.begin(setup.scenario)
    fleet = Fleet(setup, seed, loss=0.03, folder=folder, keep_alive=True, speed=10.0, batch_steps=3)
    fleet.run(until=lambda: fleet.broker.coordinator)
    for turn in range(20):
        fleet.run(until=lambda: fleet.broker.coordinator)
        fleet.wait(rng.choice((0, 0, 0.1, 1)))
        a, b = rng.sample(schedule["nodes"], 2)
        start = rng.choice((0, 0, 1, 3))
        contact = {"a": a, "b": b, "start": start, "end": start + rng.choice((0, 1, 5))}
        fault = random_faults(f"{seed} {turn}")[0] | {"start": start}
        fault |= {"end": start + 2} if "end" in fault else {}
        command, fields = rng.choice(
            [
                *[("inject", {"contacts": [contact]})] * 3,
                *[("send", {"source": a, "destination": b, "text": "x"})] * 2,
                ("inject", {"faults": [fault]}),
                (
                    "inject",
                    {"nodes": [f"late{turn}"], "contacts": [contact | {"a": f"late{turn}"}]},
                ),
                ("speed", {"speed": rng.choice((3, 20, 20, "max"))}),
                (rng.choice(("pause", "resume")), {}),
            ]
        )
        fleet.spare += [fleet.new_agent() for _ in fields.get("nodes", ())]
        assert fleet.ask(command, **fields)["ok"]
    fleet.ask("stop")
    result, log = fleet.run()
    folder.write(result)
    replay, replay_log = simulate_setup(set_up(load_scenario(folder.path / "scenario.toml", {})))
    assert (replay.messages, replay_log) == (result.messages, log)
    assert replay.summary | {"partial": None} == result.summary | {"partial": None}
