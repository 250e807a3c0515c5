"""Our client overrides private parts of aiomqtt. These fail if a new release changes them."""

import asyncio
import inspect

import aiomqtt
import pytest

from dtn_wire.mqtt.connection import _Client, connect
from dtn_wire.mqtt.server import Server


@pytest.mark.parametrize("hook", [name for name in vars(_Client) if name.startswith("_on_")])
async def test_hook_overrides_one_that_aiomqtt_gives_to_paho(hook):
    theirs, ours = (inspect.signature(getattr(it, hook)) for it in (aiomqtt.Client, _Client))
    assert list(theirs.parameters) == list(ours.parameters)
    client = _Client("127.0.0.1")
    assert getattr(client._client, hook.removeprefix("_")) == getattr(client, hook)
    assert client._loop is asyncio.get_running_loop()


async def test_packets_take_the_short_ways_even_past_a_full_socket(mqtt):
    sent = [b"%d" % number * 99_000 for number in range(10)] * 10
    async with connect(Server.parse(mqtt)) as connection, asyncio.timeout(60):
        await connection.subscribe("hooks")
        for payload in sent:
            connection._client.write("hooks", payload)
        while len(connection.inbox) < len(sent):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        assert [payload for _, payload in connection.inbox] == sent
        assert not len(connection._client.messages)
