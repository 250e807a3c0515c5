"""Runs a `Party` over MQTT."""

import asyncio
from collections.abc import Callable
from time import monotonic

from dtn_wire.codec import MalformedError
from dtn_wire.mqtt import Connection, connect
from dtn_wire.party import Party
from dtn_wire.server import Server
from dtn_wire.topics import prefix


async def drive(party: Party, server: Server, fleet: str, warn: Callable[[str], None]) -> None:
    """Feed the party its messages and ticks, and publish its answers, until it has finished."""
    async with connect(server) as connection:
        ticker = asyncio.create_task(_interrupt_every(party.tick_seconds, connection))
        try:
            await _pump(party, connection, prefix(fleet), warn)
        finally:
            ticker.cancel()


async def _interrupt_every(seconds: float, connection: Connection) -> None:
    while True:
        await asyncio.sleep(seconds)
        connection.interrupt()


async def _pump(
    party: Party, connection: Connection, root: str, warn: Callable[[str], None]
) -> None:
    subscribed: set[str] = set()
    next_tick = 0.0
    while True:
        wall = monotonic()
        while connection.inbox:
            topic, payload = connection.inbox.popleft()
            try:
                party.receive(topic.removeprefix(root), payload, wall)
            except MalformedError as error:
                warn(f"ignored a malformed message on {topic}: {error}")
        if wall >= next_tick:
            next_tick = wall + party.tick_seconds / 2
            party.tick(wall)
        if len(subscribed) != len(party.subscriptions):
            for topic in sorted(party.subscriptions - subscribed):
                await connection.subscribe(root + topic)
                subscribed.add(topic)
        for topic, payload in party.take_outbox():
            await connection.publish(root + topic, payload)
        if party.finished:
            return
        await connection.wait()
