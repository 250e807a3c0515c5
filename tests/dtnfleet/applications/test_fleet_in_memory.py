"""Real clients on a fleet in memory, which loses packets and whose processes are killed."""

import asyncio
import random
from collections import Counter
from contextlib import suppress

import pytest

import dtnfleet
from dtnfleet.scenario.keys import Scenario
from support.chaos import MortalFleet
from support.network import Fleet
from support.programs import Bench, conversation
from support.scenarios import (
    FLEET_ROUTERS,
    HEADERS,
    SCALE,
    setup_of,
    simulate_setup,
    tangle,
    write_table,
)
from support.timed import hard_case

LINE = {
    "contacts": [("a", "b", 0, "inf"), ("b", "c", 0, "inf")],
    "messages": [],
    "router": "epidemic",
}


@pytest.mark.parametrize("seed", range(len(FLEET_ROUTERS) * SCALE))
async def test_lockstep_gives_the_result_of_emulate_through_crashes(tmp_path, monkeypatch, seed):
    case = (hard_case if seed % 2 else tangle)(seed) | {
        "router": FLEET_ROUTERS[seed // 2 % len(FLEET_ROUTERS)]
    }
    if seed % 4 < 2:
        case["router"] = "epidemic"
    case |= {
        kind: write_table(tmp_path / kind, kind, case[kind]) for kind in HEADERS if kind in case
    }
    case["until"] = 40 if seed % 4 == 1 else None
    expected = await dtnfleet.emulate(Scenario(**case), conversation(seed))

    setup, rng = setup_of(**case), random.Random(seed)
    fleet = MortalFleet(
        setup, tmp_path / "state", seed, lockstep=4, nodes_per_agent=2, loss=0.02 * (seed % 3 == 0)
    )
    bench, strikes = Bench(fleet, monkeypatch), sorted(rng.sample(range(700), 5), reverse=True)

    def strike():
        if strikes and len(fleet.published) > strikes[-1] and fleet.broker.state != "ended":
            strikes.pop()
            rng.choice(
                (
                    fleet.kill_broker,
                    fleet.kill_broker,
                    fleet.restart_server,
                    lambda: fleet.kill_agent(0),
                )
            )()
        # The last word of a run may be lost, and a client would then wait out its patience.
        fleet.loss *= fleet.broker.state != "ended"

    await bench.run(*(bench.host(*it) for it in conversation(seed).items()), meanwhile=strike)
    result, log = fleet.run()
    assert fleet.broker.failure is None
    assert len(strikes) < 5
    assert (result.messages, result.summary) == (expected.messages, expected.summary)
    setup.scenario = result.scenario
    assert simulate_setup(setup)[1] == log


@pytest.mark.parametrize("seed", range(8 * SCALE))
async def test_each_send_is_created_once_and_received_until_it_is_acknowledged(
    tmp_path, monkeypatch, seed
):
    rng, log = random.Random(seed), []
    keys = LINE | ({"delay": 0.5} if seed % 2 else {})
    fleet = MortalFleet(
        setup_of(**keys),
        tmp_path,
        seed,
        keep_alive=True,
        speed=(5.0, float("inf"))[seed % 4 // 2],
        loss=0.03,
    )
    bench, numbers, tasks = Bench(fleet, monkeypatch), iter(range(30)), {}

    async def sender(app):
        for number in numbers:
            payload = bytes([number]) * (60_000 if number % 4 == 0 else 3)
            log.append(("sent", await app.send("c", payload), payload))
        await asyncio.Event().wait()

    async def receiver(app):
        async for message in app:
            log.append(("got", message.id, message.payload))
            await message.acknowledge()
            log.append(("confirmed", message.id, None))

    def start(node, program):
        async def process():
            async with bench.connect(node, "numbers") as app:
                tasks[node] += (app.client,)
                await program(app)

        tasks[node] = (asyncio.create_task(process()),)

    def kill(node, program):
        """Its client goes silent, and so cannot detach."""
        if len(tasks[node]) == 2:
            tasks[node][1].finished, tasks[node][1].wake_driver = True, lambda: None
            killed.append(tasks[node][0])
            start(node, program)

    def strike():
        if rng.random() < 0.003 and len(log) < 70:
            kills = (lambda: kill("a", sender), lambda: kill("c", receiver), fleet.kill_broker)
            rng.choice((*kills, fleet.restart_server, lambda: fleet.kill_agent(rng.randrange(3))))()

    async def all_arrive():
        quiet_since, seen = fleet.wall, 0
        while fleet.wall < quiet_since + 15:
            await asyncio.sleep(0)
            quiet_since, seen = (fleet.wall, len(log)) if len(log) > seen else (quiet_since, seen)

    killed = []
    start("a", sender)
    start("c", receiver)
    await bench.run(all_arrive(), meanwhile=strike)
    for task in (*killed, *(it[0] for it in tasks.values())):
        assert not task.done()
        task.cancel()

    sent, got = (
        {name: data for kind, name, data in log if kind == wanted} for wanted in ("sent", "got")
    )
    created = [message.id for message in fleet.recorder.metrics.messages()]
    assert sent.items() <= got.items()
    assert sorted(got) == sorted(created)
    assert max(Counter(got.values()).values()) == 1
    assert len(sent) > 15
    for at, (kind, name, _) in enumerate(log):
        assert kind != "confirmed" or name not in [it[1] for it in log[at + 1 :] if it[0] == "got"]


@pytest.fixture
def bench(monkeypatch):
    return Bench(Fleet(setup_of(**LINE), keep_alive=True, patience=20), monkeypatch)


async def test_application_that_fails_gets_the_unacknowledged_message_again_and_no_other(bench):
    async def story():
        async with bench.connect("a") as app:
            for text in "123":
                await app.send("c", text)
        with suppress(KeyError):
            async with bench.connect("c") as app:
                assert [(await app.receive()).payload for _ in "12"] == [b"1", b"2"]
                raise KeyError
        async with bench.connect("c") as app:
            assert (await app.receive()).payload == b"2"
        client = bench.client()
        waiting = {"node": "c", "service": "inbox", "application": None, "waiting": 1}
        assert (await client.ask("inspect", node="c"))["services"] == [waiting]
        return [it["text"] for it in (await client.ask("why", messages=["S2", "S3"]))["messages"]]

    ((second, third),) = await bench.run(story())
    assert (
        "the application at service 'inbox' of node 'c' has left with KeyError" in bench.fleet.said
    )
    assert second.endswith("was delivered at 0 s. It is for the service 'inbox'.")
    assert third.endswith("It waits in the inbox, since no application is attached to its service.")


async def test_second_receiver_is_refused_while_the_first_is_heard(bench):
    async def first():
        async with bench.connect("c", "photos") as app:
            return (await app.receive()).payload

    async def second():
        await bench.client().ask("status")
        with pytest.raises(
            dtnfleet.InputError, match="already attached to service 'photos' of node 'c'"
        ):
            async with bench.connect("c", "photos"):
                pass
        await bench.client().ask("send", source="a", destination="c", service="photos", text="x")

    assert (await bench.run(first(), second()))[0] == b"x"


async def test_without_lockstep_an_idle_clock_moves_on_for_sleeps_and_timeouts(bench):
    async def story():
        async with bench.connect("a") as app:
            await asyncio.gather(app.sleep(600), app.sleep(0))
            assert app.now == 600
            with pytest.raises(TimeoutError):
                await app.receive(timeout=50)
            return app.now

    assert await bench.run(story()) == [650]


async def test_receiver_empties_its_inbox_before_the_run_ends(monkeypatch):
    rows = [(f"m{n}", 100, "a", "c", None, None, str(n)) for n in range(40)]
    bench = Bench(Fleet(setup_of(**LINE | {"messages": rows}), speed=50.0), monkeypatch)

    async def story():
        async with bench.connect("c") as app:
            return [int(message.payload) async for message in app]

    assert await bench.run(story()) == [list(range(40))]


@pytest.mark.parametrize("fate", ["has been busy", "has not been heard"])
async def test_lockstep_names_an_application_that_holds_it_up(monkeypatch, fate):
    bench = Bench(fleet := Fleet(setup_of(**LINE, until=50), lockstep=2, patience=5), monkeypatch)

    async def culprit():
        async with bench.connect("c", "slow") as app:
            if fate == "has been busy":
                while not fleet.broker.finished:
                    await app._tell("attach")

            app.client.finished = True
            await asyncio.Event().wait()

    async def victim():
        task = asyncio.create_task(culprit())
        with pytest.raises(dtnfleet.RunError, match=f"'slow' of node 'c' {fate} for 5 s"):
            async with bench.connect("a") as app:
                await app.sleep(10)
        task.cancel()
        if task.done() and not task.cancelled():
            task.exception()

    await bench.run(victim())
    assert fleet.recorder.clock == 0


def test_upload_in_parts_by_plain_json():
    fleet = Fleet(setup_of(**LINE), keep_alive=True)
    fleet.run(until=lambda: fleet.broker.state == "idle")
    whole = {
        "digest": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad",
        "length": 3,
    }
    send = {"source": "a", "destination": "c", "digest": whole["digest"]}
    assert "do not have that length" in fleet.ask("upload", **whole, data="YWJk")["error"]
    assert fleet.ask("upload", **whole, data="YQ==")["offset"] == 1
    assert fleet.ask("upload", **whole, offset=2, data="Yw==")["offset"] == 1
    assert fleet.ask("send", **send)["missing"]
    assert fleet.ask("upload", **whole, offset=1, data="YmM=")["offset"] == 3
    assert fleet.ask("send", **send)["message"] == "S1"
    assert fleet.ask("receive", node="c")["message"]["data"] == "YWJj"
    assert fleet.ask("download", message="S1", offset=1)["data"] == "YmM="
    assert (
        "no message 'S1' for service 'inbox' of node 'b'"
        in fleet.ask("acknowledge", node="b", message="S1")["error"]
    )
    assert fleet.ask("acknowledge", node="c", message="S1")["ok"]
    assert fleet.ask("receive", node="c", seconds=0)["message"] is None
