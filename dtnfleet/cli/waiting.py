"""The command that lets a script wait for a live fleet."""

import asyncio
from typing import Annotated

from typer import Option

from dtn_wire.errors import InputError, NotStartedError, RunError
from dtnfleet.cli.display import conditions
from dtnfleet.cli.options import FleetName, Mqtt, server_at, time_flag

_POLL_SECONDS = 0.25


def wait(
    until: Annotated[float | None, time_flag("Wait until the run reaches this time.", None)] = None,
    message: Annotated[
        str | None, Option(help="Wait until this message is delivered.", metavar="ID")
    ] = None,
    ready: Annotated[
        bool, Option("--ready", help="Wait only until the fleet takes commands.")
    ] = False,
    timeout: Annotated[
        float, time_flag("Give up after this much real time (default 600).", None, least=0)
    ] = 600,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Wait for a fleet to start and play its schedule."""
    from dtn_wire.mqtt.connection import run_loop
    from dtn_wire.mqtt.fleet_client import FleetClient, open_fleet

    server, obstacle = server_at(mqtt), "no fleet has answered"

    async def is_done(client: FleetClient) -> bool:
        nonlocal obstacle
        status = await client.ask("status")
        state, reached = status["state"], status["settled"]
        obstacle = "; ".join([f"the fleet is {state} at {reached:,.1f} s", *conditions(status)])
        if state == "waiting" or (until is not None and reached < until):
            return False
        if message is None:
            return ready or until is not None or state in ("idle", "ended")
        try:
            (verdict,) = (await client.ask("why", messages=[message], reasons=False))["messages"]
        except InputError as error:
            # The message may yet be created.
            obstacle = str(error)
            return False
        obstacle = verdict["text"]
        if verdict["outcome"] in ("expired", "dropped"):
            raise InputError(obstacle)
        return bool(verdict["outcome"] == "delivered")

    async def poll() -> None:
        nonlocal obstacle
        while True:
            has_answered = False
            try:
                async with open_fleet(server, fleet) as client:
                    while not await is_done(client):
                        has_answered = True
                        await asyncio.sleep(_POLL_SECONDS)
                    return
            except RunError as error:
                if has_answered or isinstance(error, NotStartedError):
                    raise
                obstacle = str(error)
                await asyncio.sleep(_POLL_SECONDS)

    try:
        run_loop(asyncio.wait_for(poll(), timeout))
    except TimeoutError:
        raise RunError(f"gave up after {timeout:g} s: {obstacle}") from None
