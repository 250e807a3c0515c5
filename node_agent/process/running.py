"""Runs an agent, over MQTT and its direct links, until it has finished."""

from collections.abc import Callable
from contextlib import AsyncExitStack

from dtn_wire.direct.address import Place
from dtn_wire.direct.links import direct_links
from dtn_wire.errors import is_out_of_memory
from dtn_wire.mqtt.connection import run_loop
from dtn_wire.mqtt.driver import drive
from dtn_wire.mqtt.server import Server
from node_agent.process.agent import Agent


def run_agent(
    agent: Agent,
    server: Server,
    fleet: str,
    place: Place | None,
    warn: Callable[[str], None],
    *,
    insist: bool,
) -> None:
    """`place` is where the agent listens for its peers. With none, it uses only MQTT.

    An agent that runs out of memory connects once more to say so. A restart would not help.
    """

    async def play() -> None:
        async with AsyncExitStack() as stack:
            if place is not None:
                await stack.enter_async_context(direct_links(agent, place, server.tls, warn))
            await drive(agent, server, fleet, warn, insist=insist)

    try:
        run_loop(play())
        return
    except BaseException as error:
        if not is_out_of_memory(error):
            raise
    agent.give_up_for_memory()
    run_loop(drive(agent, server, fleet, warn, insist=insist))
