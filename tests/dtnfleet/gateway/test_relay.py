"""The gateway and a fleet as real processes, with daemons that the tests play themselves."""

import os
import random
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from support.bundles import Daemon, bundle, dtn_time, greeting, ipn, segment
from support.live import Live
from support.processes import assert_same_results, eventually, free_port, listening, mqtt_server

pytestmark = pytest.mark.slow

LIVE = ("--keep-alive", "--speed", 20, "--nodes-per-process", 3)
NO_ROOM, NOT_ACCEPTABLE = 2, 4


@pytest.fixture
def live(tmp_path):
    with ExitStack() as stack:
        yield Live(tmp_path, stack.enter_context(mqtt_server()), stack)


def write_file(live, top="", protocol="tcp", extra=("", ""), nodes="ac"):
    """Plug ipn:1.0 and ipn:2.0 into two nodes, and return the ports that the gateway listens on."""
    ports = free_port(), free_port()
    tables = (
        f'[[daemons]]\nnode = "{node}"\nid = "ipn:{n}.0"\nlisten = "{protocol}://:{port}"\n{more}\n'
        for n, node, port, more in zip((1, 2), nodes, ports, extra, strict=True)
    )
    (live.folder / "daemons.toml").write_text(f"{top}\n{''.join(tables)}")
    return ports


def start_gateway(live, name="gateway"):
    gateway = live.start(name, "gateway", live.folder / "daemons.toml")
    gateway.wait_for("ipn:2.0 is plugged")
    return gateway


def test_bundles_wait_for_their_daemon_and_leave_as_they_came(live):
    first, second = write_file(live)
    run, gateway = live.run(*LIVE, "--bandwidth", "100kB/s"), start_gateway(live)
    now, noise = dtn_time(), random.Random(1).randbytes(1_000_000)
    bundles = [
        bundle(b"odd", created=0, extensions=[(7, b"\x19\x03\xe8"), (200, b"?")], other_crc=2),
        bundle(noise[:9], created=now, fragment=(0, len(noise))),
        bundle(noise[9:], created=now, fragment=(9, len(noise))),
        bundle(b"long name", [1, "//" + "\n=" * 300], primary_crc=0),
    ]
    with Daemon("ipn:1.0", first) as sender:
        assert sender.peer == "ipn:4556.0"
        assert [sender.send(it) for it in bundles * 2] == [None] * 8
    gateway.wait_for("bundles wait at c for a session with ipn:2.0")
    with Daemon("ipn:2.0", second) as receiver:
        assert receiver.receive(acknowledge=False) == bundles[0]
    with Daemon("ipn:2.0", second) as receiver:
        assert receiver.receive(refusal=NO_ROOM) == bundles[0]
        assert sorted(receiver.receive() for _ in bundles) == sorted(bundles)
        assert receiver.send(back := bundle(b"", ipn(2, 1), ipn(0, 1, 9))) is None
    with Daemon("ipn:1.0", first) as sender:
        assert sender.receive(refusal=NOT_ACCEPTABLE) == back
        gateway.wait_for("message S5 is dropped: ipn:1.0 has refused")
    live.ask("stop")
    run.finish()
    gateway.finish()
    assert gateway.log.count("is a repeat of message") == 4
    assert "to add one, set add_crc = true for ipn:2.0" in gateway.log
    assert "\n=" not in gateway.log
    latencies = [float(row["latency"]) for row in live.rows()]
    assert len(latencies) == 5
    assert latencies[0] == pytest.approx(2 * len(bundles[0]) / 100_000)
    assert latencies[2] == pytest.approx(2 * len(bundles[2]) / 100_000, abs=0.01)
    live.ask("simulate", live.out / "scenario.toml", "--out", live.folder / "again")
    assert_same_results(live.out, live.folder / "again")


def test_the_remaining_lifetime_decides_whether_a_bundle_meets_its_contact(live):
    first, _ = write_file(live)
    run = live.run("--speed", 0.001, contacts=[("a", "b", 0, 1), ("a", "c", 1000, 1001)])
    gateway = start_gateway(live)
    gateway.wait_for("runs slower than real time")
    with Daemon("ipn:1.0", first) as sender:
        for age in (2550, 2650):
            assert sender.send(bundle(created=dtn_time() - 1000 * age)) is None
    live.ask("speed", "max")
    run.finish()
    gateway.finish()
    assert [row["outcome"] for row in live.rows()] == ["delivered", "expired"]
    assert "ipn:2.0 has not taken message S1, which stays in the inbox" in gateway.log


def test_bad_bundles_and_bad_peers_end_nothing_else(live):
    first, second = write_file(live, top='max_bundle_bytes = "1kB"')
    live.run(*LIVE)
    gateway, good = start_gateway(live), bundle(other_crc=1)
    bad = {
        "block 1 has a bad CRC": good.replace(b"hello", b"jello"),
        "it is cut short": good[:-4],
        "no daemon in the file has its destination, ipn:3.1": bundle(destination=ipn(3, 1)),
        "is that same daemon": bundle(destination=ipn(1, 5)),
        "its lifetime is over": bundle(created=5),
        "more than the limit of 1,000 bytes": bundle(bytes(1000)),
    }
    with Daemon("ipn:1.0", first) as sender, Daemon("ipn:2.0", second) as receiver:
        for cause, data in bad.items():
            assert sender.send(data) is None
            gateway.wait_for(cause)
        peers = {
            "does not speak TCPCL": b"GET / HTTP/1.1\r\n",
            "two addresses may be swapped": greeting("ipn:2.0"),
            "silent for 3 s": greeting("ipn:1.0", keepalive=1) + segment(1, 3, good)[:-3],
        }
        for cause, data in peers.items():
            with socket.create_connection(("127.0.0.1", first)) as peer:
                peer.sendall(data)
                gateway.wait_for(cause)
        with ExitStack() as stack:
            for _ in range(7):
                stack.enter_context(Daemon("ipn:1.0", first))
            with pytest.raises(ConnectionError):
                Daemon("ipn:1.0", first)
        live.ask("send", "a", "c", "not a bundle", "--service", "bundles")
        assert sender.send(good) is None
        assert receiver.receive() == good
    assert "message S1 is dropped: it is not a version 7 bundle" in gateway.log


def test_a_bundle_that_the_run_cannot_store_stays_with_its_daemon(live):
    first, _ = write_file(live)
    live.run(*LIVE)
    gateway, data = start_gateway(live), bundle()
    (live.out / "payloads").touch()
    with Daemon("ipn:1.0", first) as sender:
        assert sender.send(data) == NO_ROOM
        gateway.wait_for("cannot be carried now")
        (live.out / "payloads").unlink()
        assert sender.send(data) is None
    gateway.wait_for("as message S1")


def test_udp_waits_for_a_closed_port_and_can_add_a_crc(live):
    there = free_port()
    extra = f'dial = "udp://:{free_port()}"', f'dial = "udp://localhost:{there}"\nadd_crc = true'
    first, _ = write_file(live, protocol="udp", extra=extra)
    live.run(*LIVE)
    gateway, now = start_gateway(live), dtn_time()
    overhead = len(bundle(bytes(60_000), created=now, primary_crc=2)) - 60_000
    fits = bytes(65_507 - overhead)
    with socket.socket(type=socket.SOCK_DGRAM) as daemon:
        for data in (
            b"",
            bytes(4),
            *(bundle(it, created=now, primary_crc=0) for it in (fits + b"!", fits)),
        ):
            daemon.sendto(data, ("127.0.0.1", first))
    gateway.wait_for("ipn:2.0 does not answer")
    with socket.socket(type=socket.SOCK_DGRAM) as daemon:
        daemon.bind(("127.0.0.1", there))
        daemon.settimeout(30)
        assert daemon.recv(70_000) == bundle(fits, created=now, primary_crc=2)
    assert "is on UDP, which takes at most 65,507 bytes" in gateway.log
    assert gateway.log.count("is not carried") == 2


def test_dialling_falls_back_to_version_3(live):
    with socket.create_server(("127.0.0.1", 0)) as server:
        first, _ = write_file(live, extra=("", f'dial = "tcp://:{server.getsockname()[1]}"'))
        live.run(*LIVE)
        gateway, data = start_gateway(live), bundle()
        with Daemon("ipn:1.0", first) as sender:
            assert sender.send(data) is None
        hello = b"dtn!\x03\x01\x00\x1e\x0aipn:4556.0"
        for expected in (b"dtn!\x04\x00", hello + bytes([0x13, len(data)]) + data):
            with server.accept()[0] as peer:
                peer.sendall(b"dtn!\x03\x01\x00\x1e\x07ipn:2.0")
                assert peer.recv(len(expected), socket.MSG_WAITALL) == expected
                peer.sendall(bytes([0x20, len(data)]))
        gateway.wait_for("leaves at c")


def test_what_cannot_work_is_refused_at_the_start(live):
    run, path = live.run(*LIVE), live.folder / "daemons.toml"
    write_file(live, nodes=("a", "cc"))
    assert "line 8: the fleet has no node 'cc'" in live.ask("gateway", path, status=2).stderr
    with socket.create_server(("127.0.0.1", write_file(live)[0])):
        assert "line 5: the gateway cannot listen" in live.ask("gateway", path, status=2).stderr
    live.ask("stop")
    run.finish()
    live.run("--lockstep", 2, "--overwrite")
    assert "without --lockstep" in live.ask("gateway", path, status=2).stderr


@pytest.mark.parametrize("seed", range(int(os.environ.get("DTNFLEET_KILL_SEEDS", "1"))))
def test_kills_in_the_middle_of_transfers_lose_no_acknowledged_bundle(live, seed):
    rng, (first, second) = random.Random(seed), write_file(live)
    running = {"broker": live.run(*LIVE), "gateway": start_gateway(live)}
    victims = rng.sample(["gateway", "gateway", "broker", "broker", "sender", "receiver"] * 2, 12)
    acknowledged, received, sessions, deadline = [], set(), {}, time.monotonic() + 200

    def keep_connected(role, name, port, work):
        while time.monotonic() < deadline:
            with suppress(OSError), Daemon(name, port) as sessions[role]:
                return work(sessions[role])
            time.sleep(0.05)
        raise TimeoutError(role)

    def send_all():
        sizes = random.Random(seed)
        while victims:
            payload = sizes.randbytes(sizes.choice((10, 60_000, 900_000)))
            data = bundle(payload, sequence=len(acknowledged), lifetime=10**9)
            assert keep_connected("sender", "ipn:1.0", first, lambda it, d=data: it.send(d)) is None
            acknowledged.append(hash(data))
            eventually(lambda: len(acknowledged) < len(received) + 5)
        last = bundle(b"the last", sequence=10**6)
        keep_connected("sender", "ipn:1.0", first, lambda it: it.send(last))
        acknowledged.append(hash(last))

    def receive_all(daemon):
        while b"the last" not in daemon.receive(keep=lambda it: received.add(hash(it)))[-20:]:
            pass

    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send_all)
        receiving = pool.submit(keep_connected, "receiver", "ipn:2.0", second, receive_all)
        while victims:
            enough = len(received) + 6
            eventually(lambda enough=enough: len(received) >= enough or sending.done())
            time.sleep(rng.random() / 10)
            if (victim := victims[-1]) in sessions:
                with suppress(OSError):
                    sessions[victim].socket.shutdown(socket.SHUT_RDWR)
            else:
                running[victim].process.kill()
                running[victim].process.wait()
                name = f"{victim}{len(victims)}"
                if victim == "gateway":
                    running[victim] = start_gateway(live, name)
                else:
                    running[victim] = live.start(name, "run", "--resume", live.out, *LIVE)
            victims.pop()
        sending.result()
        receiving.result()
    live.ask("stop")
    for process in running.values():
        process.finish()
    assert not listening(first)
    assert received == set(acknowledged)
    assert len(live.rows()) == len(acknowledged) > 70
