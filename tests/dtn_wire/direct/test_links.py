"""Direct links over real sockets: their caps, their time-outs, and where they listen."""

import asyncio
import socket
from contextlib import AsyncExitStack

import pytest

from dtn_wire import topics
from dtn_wire.codec import decode
from dtn_wire.direct import links
from dtn_wire.direct.address import Address, TcpPlace, parse_place
from dtn_wire.direct.session import MOST_BYTES
from dtn_wire.endpoint import Endpoint
from dtn_wire.errors import InputError
from dtn_wire.frames import Hello, StepToken
from dtn_wire.protocol import Done


class Listener(Endpoint):
    def __init__(self):
        super().__init__("own")
        self.heard, self.said, self.over_mqtt = [], [], []

    def on_item(self, epoch, item, wall):
        self.heard.append(item)

    def on_tick(self, wall): ...

    def on_finding(self, finding): ...

    def tell(self, agent, item):
        self.send(topics.agent(agent), item)
        self.take_mqtt()

    def take_mqtt(self):
        self.over_mqtt += [payload for _, payload in self.take_outbox()]
        return self.over_mqtt


@pytest.fixture(params=["unix", "tcp"])
async def agents(request, tmp_path_factory):
    place = TcpPlace("127.0.0.1", 0) if request.param == "tcp" else tmp_path_factory.mktemp("s")
    async with AsyncExitStack() as stack:

        async def start(count):
            started = [Listener() for _ in range(count)]
            for it in started:
                await stack.enter_async_context(
                    links.direct_links(it, place, False, it.said.append)
                )
                it.peers.start_epoch("secret")
            for it in started:
                it.peers.use_directory([other.peers.address for other in started])
            return started

        yield start


async def soon(condition):
    async with asyncio.timeout(20):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


async def dial(agent):
    address = Address.parse(agent.peers.address)
    if address.port:
        return await asyncio.open_connection(address.host_or_path, address.port)
    return await asyncio.open_unix_connection(address.host_or_path)


async def test_connections_open_on_first_use_and_stay_under_the_cap(agents, monkeypatch):
    monkeypatch.setattr(links, "MOST_CONNECTIONS", 3)
    monkeypatch.setattr(links, "_HOLD_SECONDS", 20)
    monkeypatch.setattr(links, "REPLACE_SECONDS", 0)
    hub, *others = await agents(13)
    assert not hub.peers.connections
    for step in range(60):
        number = 1 + step * 5 % 12
        hub.tell(number, Done(step))
        others[step * 7 % 12].tell(0, Done(step))
        await soon(lambda: len(hub.heard) == sum(len(it.heard) for it in others) == step + 1)  # noqa: B023
        assert len(hub.peers.connections) <= 6
    assert not any(it.take_mqtt() or it.said for it in (hub, *others))


async def test_agent_whose_connections_are_all_busy_uses_mqtt_for_others(agents, monkeypatch):
    monkeypatch.setattr(links, "MOST_CONNECTIONS", 3)
    hub, *others = await agents(6)
    for number in range(1, 6):
        hub.tell(number, Done(number))
    assert [decode(payload)[1] for payload in hub.over_mqtt] == [[Done(4)], [Done(5)]]
    await soon(lambda: sum(len(it.heard) for it in others) + len(hub.take_mqtt()) == 5)
    assert (len(hub.peers.connections), hub.said) == (3, [])


async def test_strangers_are_capped_and_timed_out_while_a_peer_gets_through(agents, monkeypatch):
    monkeypatch.setattr(links, "MOST_CONNECTIONS", 3)
    monkeypatch.setattr(links, "ANSWER_SECONDS", 2)
    a, b = await agents(2)
    strangers = [await dial(b) for _ in range(20)]
    a.tell(1, Done(1))
    await soon(lambda: b.heard)
    assert len(b.peers.connections) <= 4
    for reader, writer in strangers:
        assert await reader.read() == b""
        writer.close()
    assert len(b.peers.connections) == 1


async def test_idle_connection_closes_and_opens_again(agents, monkeypatch):
    monkeypatch.setattr(links, "ANSWER_SECONDS", 1)
    monkeypatch.setattr(links, "IDLE_SECONDS", 0.1)
    a, b = await agents(2)
    for step in (1, 2):
        a.tell(1, Done(step))
        await soon(lambda: len(b.heard) == step and not a.peers.connections)  # noqa: B023
    assert not a.said


async def test_peer_that_reads_nothing_gets_a_bounded_queue_and_then_mqtt(agents):
    a, b = await agents(2)
    a.tell(1, Done(0))
    await soon(lambda: b.heard)
    (ours,), (theirs,) = a.peers.connections, b.peers.connections
    theirs.transport.pause_reading()
    for step in range(300):
        a.tell(1, Hello(1, StepToken(step, 0.0, [], []), 0, bytes(70_000), {}, []))
    assert ours.transport.get_write_buffer_size() <= MOST_BYTES + 4
    left = [decode(payload)[1][0] for payload in a.over_mqtt]
    theirs.transport.resume_reading()
    await soon(lambda: len(b.heard) + len(left) == 301)
    assert left


async def test_peer_that_cannot_be_reached_is_left_to_mqtt_and_named_once(agents):
    a, *others = await agents(3)
    for other in others:
        other.peers.start_epoch("the secret of another run")
    for step in range(6):
        a.tell(1 + step % 2, Done(step))
        await soon(lambda: len(a.take_mqtt()) == step + 1)  # noqa: B023
    assert [decode(payload)[1] for payload in a.over_mqtt] == [[Done(n)] for n in range(6)]
    (said,) = a.said
    assert "no proof that it belongs to this run), and uses MQTT" in said
    assert not any(other.heard for other in others)


async def test_loopback_address_of_another_host_is_never_dialled(agents):
    a, b = await agents(2)
    elsewhere = Address.parse(b.peers.address)._replace(machine="elsewhere")
    a.peers.use_directory(["", str(elsewhere)])
    a.tell(1, Done(1))
    assert (len(a.over_mqtt), a.peers.connections) == (1, {})
    assert "given no --address" in a.said[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.0.0.0", "the one address that peers can dial"),
        ("::", "the one address that peers can dial"),
        ("127.0.0.1:99999", "takes HOST or HOST:PORT"),
        ("tcp://127.0.0.1:1", "takes HOST or HOST:PORT"),
        ("", "takes HOST or HOST:PORT"),
        ("192.0.2.1", "cannot listen on --address '192.0.2.1'"),
    ],
)
def test_address_that_cannot_be_used_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_place(text)


def test_address_with_a_port_that_is_taken_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match="already in use"):
            parse_place(f"127.0.0.1:{port}")
    assert parse_place(f"127.0.0.1:{port}") == ("127.0.0.1", port)
