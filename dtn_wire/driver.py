"""Runs a `Party` over MQTT."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic

from dtn_wire.codec import MalformedError
from dtn_wire.mqtt import Connection, connect
from dtn_wire.party import Party
from dtn_wire.server import Server
from dtn_wire.topics import DISCOVER, prefix


async def drive(party: Party, server: Server, fleet: str, warn: Callable[[str], None]) -> None:
    """Feed the party its messages and ticks, and publish its answers, until it has finished."""
    async with connect(server) as connection:
        ticker = asyncio.create_task(_interrupt_every(party.tick_seconds, connection))
        health = asyncio.create_task(_show_health())
        try:
            await _pump(party, connection, prefix(fleet), warn)
        finally:
            ticker.cancel()
            health.cancel()


async def _show_health() -> None:
    """Keep a file fresh, so that a container's health check need not start Python."""
    while path := os.environ.get("DTNFLEET_HEALTH_FILE"):
        with suppress(OSError):
            Path(path).touch()  # noqa: ASYNC240
        await asyncio.sleep(2)


async def _interrupt_every(seconds: float, connection: Connection) -> None:
    while True:
        await asyncio.sleep(seconds)
        connection.interrupt()


async def _pump(
    party: Party, connection: Connection, root: str, warn: Callable[[str], None]
) -> None:
    def whole(topic: str) -> str:
        return topic if topic == DISCOVER else root + topic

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
                await connection.subscribe(whole(topic))
                subscribed.add(topic)
        for topic, payload in party.take_outbox():
            await connection.publish(whole(topic), payload)
        if party.finished:
            return
        await connection.wait()
