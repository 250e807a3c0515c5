"""Runs an `Endpoint` over MQTT."""

import asyncio
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic

from dtn_wire.endpoint import Endpoint
from dtn_wire.errors import MalformedError
from dtn_wire.mqtt.connection import Connection, ConnectionLostError, connect
from dtn_wire.mqtt.diagnosis import diagnose
from dtn_wire.mqtt.server import Server
from dtn_wire.topics import DISCOVER, prefix

_RETRY_SECONDS = 0.3
_LASTING_SECONDS = 2.0


async def drive(
    endpoint: Endpoint,
    server: Server,
    fleet: str,
    warn: Callable[[str], None],
    *,
    insist: bool = False,
) -> None:
    """Feed the endpoint its messages and ticks, and publish its answers, until it has finished.

    A server that goes away has `endpoint.patience` seconds to come back. One that was never reached
    is an error at once, unless we `insist`.
    """
    root = prefix(fleet)
    lost_at = monotonic() if insist else None
    diagnoses: list[asyncio.Task[None]] = []

    async def explain() -> None:
        endpoint.on_finding(await diagnose(server, root))

    def start_diagnosis() -> None:
        """It has a connection of its own, and so goes on if ours is lost."""
        if all(task.done() for task in diagnoses):
            diagnoses[:] = [asyncio.create_task(explain())]

    while not endpoint.finished:
        connection, began = None, monotonic()
        try:
            async with connect(server) as connection:
                await _pump(endpoint, connection, root, warn, start_diagnosis)
        except ConnectionLostError as error:
            if endpoint.finished:
                return
            # A server that takes the login and then hangs up has not come back.
            lasted = monotonic() - began > _LASTING_SECONDS
            if connection and (connection.has_received or lasted or lost_at is None):
                lost_at = monotonic()
                warn(f"{error}; trying again for {endpoint.patience:g} s")
            elif lost_at is None or monotonic() - lost_at > endpoint.patience:
                raise
            await asyncio.sleep(_RETRY_SECONDS)
            endpoint.while_offline(monotonic())


async def _keep_time(seconds: float, connection: Connection) -> None:
    while True:
        await asyncio.sleep(seconds)
        connection.interrupt()


async def _show_health() -> None:
    """Keep a file fresh, so that a container's health check need not start Python."""
    while path := os.environ.get("DTNFLEET_HEALTH_FILE"):
        with suppress(OSError):
            Path(path).touch()  # noqa: ASYNC240
        await asyncio.sleep(2)


async def _pump(
    endpoint: Endpoint,
    connection: Connection,
    root: str,
    warn: Callable[[str], None],
    start_diagnosis: Callable[[], None],
) -> None:
    def whole(topic: str) -> str:
        return topic if topic == DISCOVER else root + topic

    chores = [asyncio.create_task(_keep_time(endpoint.tick_seconds, connection))]
    if endpoint.shows_health:
        chores.append(asyncio.create_task(_show_health()))
    endpoint.wake_driver = connection.interrupt
    subscribed: set[str] = set()
    next_tick = 0.0
    try:
        while True:
            wall = monotonic()
            while connection.inbox:
                topic, payload = connection.inbox.popleft()
                try:
                    endpoint.receive(topic.removeprefix(root), payload, wall)
                except MalformedError as error:
                    warn(f"ignored a malformed message on {topic}: {error}")
            if wall >= next_tick:
                next_tick = wall + endpoint.tick_seconds / 2
                endpoint.tick(wall)
                if endpoint.wants_diagnosis:
                    endpoint.wants_diagnosis = False
                    start_diagnosis()
            if len(subscribed) != len(endpoint.subscriptions):
                for topic in sorted(endpoint.subscriptions - subscribed):
                    await connection.subscribe(whole(topic))
                    subscribed.add(topic)
            for topic, payload in endpoint.take_outbox():
                await connection.publish(whole(topic), payload)
            if endpoint.finished:
                return
            await connection.wait()
    finally:
        for chore in chores:
            chore.cancel()
