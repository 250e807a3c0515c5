"""Runs an agent over MQTT until it has finished."""

from collections.abc import Callable

from dtn_wire.errors import is_out_of_memory
from dtn_wire.mqtt.connection import run_loop
from dtn_wire.mqtt.driver import drive
from dtn_wire.mqtt.server import Server
from node_agent.process.agent import Agent


def run_agent(
    agent: Agent, server: Server, fleet: str, warn: Callable[[str], None], *, insist: bool
) -> None:
    """An agent that runs out of memory connects once more to say so. A restart would not help."""
    try:
        run_loop(drive(agent, server, fleet, warn, insist=insist))
        return
    except BaseException as error:
        if not is_out_of_memory(error):
            raise
    agent.give_up_for_memory()
    run_loop(drive(agent, server, fleet, warn, insist=insist))
