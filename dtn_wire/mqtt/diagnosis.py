"""Finds out whether the MQTT server is why a fleet gets no further.

At QoS 0 a server refuses in silence, or hangs up with no reason. So we try what the fleet needs
on a connection of our own, and see what fails.
"""

import asyncio
import secrets
from contextlib import suppress

from dtn_wire.endpoint import Finding
from dtn_wire.errors import RunError
from dtn_wire.mqtt.connection import Connection, ConnectionLostError, TurnedAwayError, connect
from dtn_wire.mqtt.server import Server
from dtn_wire.pieces import MOST_BYTES

_ECHO_SECONDS = 2.0


async def diagnose(server: Server, root: str) -> Finding | None:
    """`root` is what the fleet's topics begin with."""
    topic = f"{root}probes/{secrets.token_hex(8)}"
    try:
        async with connect(server) as connection:
            await connection.subscribe(topic)
            if not await _echo(connection, topic, b"small"):
                cause = (
                    f"passes on nothing that is published to {root}#: does its ACL allow writing?"
                )
                return Finding("writing", f"the MQTT server at {server} {cause}")
            try:
                echoes = await _echo(connection, topic, bytes(MOST_BYTES), b"small")
            except ConnectionLostError:
                echoes = [b"small"]
    except TurnedAwayError as error:
        return Finding("connections", str(error))
    except RunError:
        return None
    if echoes != [b"small"]:
        return None
    cause = "does not pass packets of 100 kB: raise its max_packet_size and message_size_limit"
    return Finding("packet size", f"the MQTT server at {server} {cause}")


async def _echo(connection: Connection, topic: str, *payloads: bytes) -> list[bytes]:
    """Return what comes back, up to the last that was sent."""
    for payload in payloads:
        await connection.publish(topic, payload)
    echoes: list[bytes] = []
    with suppress(TimeoutError):
        async with asyncio.timeout(_ECHO_SECONDS):
            while payloads[-1] not in echoes:
                await connection.wait()
                echoes += [payload for _, payload in connection.inbox]
                connection.inbox.clear()
    return echoes
