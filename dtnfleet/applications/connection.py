"""Attaches an application to a node of a live fleet."""

import asyncio
import os
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from time import monotonic

from contact_broker.schedule.values import DEFAULT_SERVICE
from dtn_wire.errors import RunError
from dtn_wire.mqtt.fleet_client import FleetClient, open_fleet
from dtn_wire.mqtt.server import Server
from dtnfleet.applications.application import Application, attached

_RETRY_SECONDS = 0.5


@asynccontextmanager
async def connect(
    node: str,
    service: str = DEFAULT_SERVICE,
    *,
    mqtt: str | None = None,
    fleet: str | None = None,
    patience: float = 60.0,
) -> AsyncIterator[Application]:
    """Attach to a service of a node, for as long as the `async with` block lasts.

    `mqtt` and `fleet` default as the flags of those names do. `patience` is how many real seconds
    to wait for a fleet that has not started yet, or that has gone away.

    >>> async with dtnfleet.connect("clinic", "photos") as app:
    ...     async for message in app:
    ...         await message.reply(b"thanks")
    """
    server = Server.parse(mqtt or os.environ.get("DTNFLEET_MQTT") or "mqtt://127.0.0.1")
    name = fleet or os.environ.get("DTNFLEET_FLEET") or None
    async with (
        awaited_fleet(server, name, patience) as client,
        attached(client.ask, client.client_id, node, service) as application,
    ):
        yield application


@asynccontextmanager
async def awaited_fleet(
    server: Server, name: str | None, patience: float
) -> AsyncIterator[FleetClient]:
    """Reach a fleet, and wait for it if it has not started yet."""
    deadline = monotonic() + patience
    async with AsyncExitStack() as stack:
        while True:
            try:
                client = await stack.enter_async_context(open_fleet(server, name, patience))
                break
            except RunError:
                if monotonic() > deadline:
                    raise
                await asyncio.sleep(_RETRY_SECONDS)
        yield client
