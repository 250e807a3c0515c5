"""Applications in lockstep with the simulator, through the public API."""

import asyncio
import errno
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import dtnfleet
from contact_broker.schedule import input_limits
from support.oracles import earliest_arrival
from support.programs import conversation, responder
from support.scenarios import HEADERS, SCALE, simulate, tangle, write_table
from support.timed import directions, lone_arrival, timed_tangle

NO_TRAFFIC = {"traffic": {"count": 0}, "router": "epidemic"}
EXAMPLE = Path(__file__).parents[3] / "examples" / "clinic"


def scenario_of(folder, case):
    rows = {kind: case[kind] for kind in HEADERS if kind in case and kind != "messages"}
    files = {kind: write_table(folder / f"{kind}.csv", kind, rows[kind]) for kind in rows}
    keys = {key: value for key, value in case.items() if key != "messages" and value is not None}
    return dtnfleet.load_scenario(**NO_TRAFFIC | keys | files)


def pair(*contacts, **keys):
    contacts = list(contacts) or [("a", "b", 0, 100)]
    return dtnfleet.load_scenario(contacts=contacts, **NO_TRAFFIC | keys)


@pytest.mark.parametrize("seed", range(25 * SCALE))
async def test_requests_and_replies_take_the_times_of_an_earliest_arrival_search(tmp_path, seed):
    case = tangle(seed, contacts=90)
    result = await dtnfleet.emulate(
        scenario_of(tmp_path, case), conversation(seed), out=tmp_path / "run"
    )
    for m in result.messages:
        assert m.delivered == earliest_arrival(
            case["contacts"], (m.id, m.created, m.source, m.destination)
        )
    journal = (tmp_path / "run/inputs/injections.jsonl").read_text().splitlines()
    kinds = ["reply" if '["client","server"' in line else "request" for line in journal]
    by_kind = list(zip(kinds, result.messages, strict=True))
    answered = [
        (m.delivered, m.destination, m.source)
        for kind, m in by_kind
        if kind == "request" and m.delivered is not None
    ]
    replies = [(m.created, m.source, m.destination) for kind, m in by_kind if kind == "reply"]
    assert sorted(answered) == sorted(replies) != []
    stored = dtnfleet.read_results(tmp_path / "run")
    assert dtnfleet.simulate(stored.scenario).messages == stored.messages == result.messages


@pytest.mark.parametrize("seed", range(40 * SCALE))
async def test_on_timed_links_a_request_takes_the_time_of_a_lone_message(tmp_path, seed):
    """Epidemic may start on a slow link, so only `cgr` always finds the earliest time."""
    case, rng = timed_tangle(seed, loss=False), random.Random(seed)
    case["router"], (a, b) = ("epidemic", "cgr")[seed % 2], rng.sample(case["nodes"], 2)

    async def client(app):
        await app.sleep(rng.randrange(8) / 2)
        await app.send(b, b"abc")

    async def server(app):
        async for message in app:
            assert (message.payload, message.delivered) == (b"abc", app.now)
            await message.reply(b"", size=2)

    result = await dtnfleet.emulate(scenario_of(tmp_path, case), {a: client, b: server})
    request, *reply = result.messages
    assert [m.created for m in reply] == [request.delivered] * (request.delivered is not None)
    alone = simulate(**case | {"messages": [("S1", request.created, a, b, 3)]})
    assert alone.messages == [request]
    for m, size in zip(result.messages, (3, 2), strict=False) if case["router"] == "cgr" else ():
        row = (m.id, m.created, m.source, m.destination, size)
        assert m.delivered == lone_arrival(directions(case), row)


async def test_applications_are_woken_one_at_a_time_in_order_of_node_and_service():
    woken = []

    async def program(app):
        for _ in range(2):
            woken.append((app.now, app.node, app.service))
            await asyncio.sleep(0.005)
            woken.append("done")
            await app.sleep(10)

    addresses = [("n10", "a"), ("n2", "z"), ("n2", "b")]
    await dtnfleet.emulate(pair(("n2", "n10", 0, 50)), dict.fromkeys(addresses, program))
    # Until its first call, a program runs beside the others, and cannot affect the run.
    assert woken[6:] == [it for address in addresses[::-1] for it in ((10, *address), "done")]


async def test_message_has_its_fields_and_goes_to_the_service_that_is_named():
    got = []

    async def client(app):
        await app.sleep(5)
        assert await app.send("b", bytes(range(256)) * 400, service="other", name="x.bin") == "S1"
        got.append(await app.receive())

    async def server(app):
        got.append(await app.receive())
        await got[0].reply("grüß dich")

    scenario = pair(bandwidth="10.24kB/s", delay=1)
    await dtnfleet.emulate(scenario, {("a", "mine"): client, ("b", "other"): server})
    assert [(m.id, m.source, m.source_service, m.name, m.created) for m in got] == [
        ("S1", "a", "mine", "x.bin", 5),
        ("S2", "b", "other", None, 16),
    ]
    assert [m.payload for m in got] == [bytes(range(256)) * 400, "grüß dich".encode()]


async def test_text_of_a_scenarios_message_reaches_the_default_service():
    rows = [("m", 3, "a", "b", None, None, "hello"), ("plain", 4, "a", "b", None, None, None)]
    got = []

    async def program(app):
        got.extend([(it.id, it.payload) async for it in app])

    await dtnfleet.emulate(pair(messages=rows), {"b": program})
    assert got == [("m", b"hello")]


async def test_a_receiver_changes_no_route():
    async def client(app):
        for destination in ("n1", "n2", "n3"):
            await app.send(destination, b"x", ttl=12)

    async def reader(app):
        async for _ in app:
            pass

    scenario = pair(*tangle(3)["contacts"], router="prophet", buffer=2)
    alone = await dtnfleet.emulate(scenario, {"n0": client})
    with_readers = await dtnfleet.emulate(scenario, {"n0": client, "n1": reader, "n2": reader})
    assert alone.messages == with_readers.messages


@pytest.mark.parametrize(
    ("contact", "keys", "wakes"),
    [
        (("a", "b", 0, 100), {}, [40, 80]),
        (("a", "b", 0, 10), {"until": 130}, [40, 80, 120]),
        (("a", "b", 0, "inf"), {}, [40, 80, 120, 160]),
    ],
)
async def test_sleep_ends_with_the_run_unless_a_link_never_closes(contact, keys, wakes):
    woken = []

    async def program(app):
        for _ in range(4):
            await app.sleep(40)
            woken.append(app.now)

    await dtnfleet.emulate(pair(contact, **keys), {"a": program})
    assert woken == wakes


@pytest.mark.parametrize("seconds", [30, 500])
async def test_timeout_is_raised_also_where_the_run_ends_first(seconds):
    async def program(app):
        await app.receive(timeout=seconds)

    with pytest.raises(TimeoutError, match="no message has come"):
        await dtnfleet.emulate(pair(), {"a": program, "b": responder()})


async def test_busy_application_ends_the_run_and_is_named():
    async def program(app):
        await app.sleep(1)
        await asyncio.Event().wait()

    with pytest.raises(dtnfleet.RunError, match=r"'slow' of node 'b' has been busy for 0\.1 s"):
        await dtnfleet.emulate(pair(), {"a": responder(), ("b", "slow"): program}, patience=0.1)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda app: app.send("bb", b""), "^the fleet has no node 'bb'; did you mean 'b'\\?$"),
        (lambda app: app.send("b", 5), "a payload is bytes or text, not int"),
        (lambda app: app.send("b", bytes(101)), "has 101 bytes, but the limit is 100"),
        (
            lambda app: app.send("b", bytes(100)),
            "payloads would have 160 bytes, but the limit is 150",
        ),
        (lambda app: app.send("b", b"", service="full"), "is full: 2 messages wait"),
        (lambda app: app.send("b", b"", service=""), "at least 1 character"),
        (lambda app: app.send("b", b"", ttl=-1), "ttl should be a number of seconds"),
        (lambda app: app.sleep(float("nan")), "should be a number of seconds"),
        (lambda app: asyncio.gather(app.sleep(1), app.receive()), "while another of its tasks"),
    ],
)
async def test_bad_call_is_refused_and_loses_nothing(monkeypatch, call, error):
    for name, limit in (
        ("APPLICATION_PAYLOAD_BYTES", 100),
        ("ALL_PAYLOAD_BYTES", 150),
        ("INBOX_MESSAGES", 2),
    ):
        monkeypatch.setattr(input_limits, name, limit)

    async def program(app):
        for _ in range(2):
            await app.send("b", bytes(60), service="full")
        await app.sleep(1)
        with pytest.raises(dtnfleet.InputError, match=error):
            await call(app)

    result = await dtnfleet.emulate(pair(), {"a": program})
    assert [m.outcome for m in result.messages] == ["delivered"] * 2


@pytest.mark.parametrize(
    ("applications", "error"),
    [
        ({}, "at least one async function"),
        ({"aa": responder()}, "no node 'aa'; did you mean 'a'"),
        ({("a", 1): responder()}, "a key of applications is"),
        ({"a": None}, "give the async function itself"),
        ({"a": responder(), ("a", "inbox"): responder()}, "two applications are given"),
    ],
)
async def test_bad_applications_are_refused_before_anything_starts(tmp_path, applications, error):
    with pytest.raises(dtnfleet.InputError, match=error):
        await dtnfleet.emulate(pair(), applications, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


async def test_folder_keeps_each_payload_once_and_loses_it_only_when_overwritten(tmp_path):
    async def program(app):
        for payload in (b"one", b"two", b"one"):
            await app.send("b", payload, service="../../x")

    await dtnfleet.emulate(pair(), {"a": program}, out=tmp_path)
    assert sorted(path.read_bytes() for path in (tmp_path / "payloads").iterdir()) == [
        b"one",
        b"two",
    ]
    assert (tmp_path / "scenario.toml").read_text().startswith("format_version = 2")
    dtnfleet.simulate(pair(), out=tmp_path, overwrite=True)
    assert not (tmp_path / "payloads").exists()


def test_example_passes_its_own_tests():
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", EXAMPLE]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert "2 passed" in done.stdout, done.stdout


@pytest.mark.parametrize("is_foreseen", [True, False])
async def test_full_disk_refuses_a_payload_and_the_run_goes_on(tmp_path, monkeypatch, is_foreseen):
    def no_space(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    async def program(app):
        with monkeypatch.context() as patch:
            if is_foreseen:
                patch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
            else:
                patch.setattr(os, "fsync", no_space)
            with pytest.raises(dtnfleet.InputError, match=r"disk is full|No space left"):
                await app.send("b", bytes(100_000))
        assert await app.send("b", b"later") == "S1"

    await dtnfleet.emulate(pair(), {"a": program}, out=tmp_path)
    assert [path.read_bytes() for path in (tmp_path / "payloads").iterdir()] == [b"later"]
