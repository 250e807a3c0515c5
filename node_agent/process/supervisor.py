"""Starts a fleet's agents on one machine: `python -m node_agent.process.supervisor`.

It imports all that an agent needs and then forks, so that the agents start fast and share that
memory. Where the launcher says that forking is unsafe, it starts each afresh.

Orders come as lines of JSON on standard input, where no other user can read the password:
first the fleet's settings, then lists of agents to start, each in place of any that it has of that
number. It replaces an agent that is killed, and ends them all when standard input closes, which
also happens if the launcher is killed.
"""

import gc
import json
import multiprocessing
import os
import shutil
import sys
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

from dtn_wire.errors import InputError, RunError
from dtn_wire.mqtt.server import Server
from node_agent.process.agent import Agent, agent_stamp
from node_agent.process.running import run_agent
from node_agent.process.store import Store
from node_agent.routers import find_router


class _Child(Agent):
    """Does not outlive the supervisor."""

    supervisor = 0

    def on_tick(self, wall: float) -> None:
        super().on_tick(wall)
        self.wants_diagnosis = False
        self.finished |= os.getppid() != self.supervisor


def _be_agent(number: int, settings: dict[str, Any], supervisor: int) -> None:
    agent = _Child((settings["run"], number), Store(Path(settings["store"])), say=lambda _: None)
    agent.supervisor = supervisor
    agent.patience = settings["patience"]
    server = Server(**settings["server"])
    place = Path(settings["sockets"]) if settings["sockets"] else None
    with suppress(RunError):
        run_agent(agent, server, settings["fleet"], place, lambda _: None, insist=True)
    os._exit(0)


def _end(child: BaseProcess | None) -> None:
    if child:
        child.kill()
        child.join()


def main() -> None:
    # Unbuffered, so that no order can wait in a buffer where `wait` does not see it.
    orders = open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)  # noqa: SIM115
    settings = json.loads(orders.readline() or sys.exit())
    with suppress(InputError):
        find_router(settings["router"]).expect(settings["meetings"])
    with suppress(ImportError):
        import uvloop  # noqa: F401
    agent_stamp()
    # The collector would otherwise write to, and so copy, every page that the agents share.
    gc.freeze()
    gc.set_threshold(20_000)
    context: Any = multiprocessing.get_context(settings["start_method"])
    children: dict[int, BaseProcess] = {}
    try:
        while True:
            ready = wait([orders.fileno(), *(child.sentinel for child in children.values())])
            wanted = []
            if orders.fileno() in ready:
                if not (line := orders.readline()):
                    return
                wanted = json.loads(line)
            for number, child in list(children.items()):
                if child.exitcode is not None:
                    del children[number]
                    wanted += [number] if child.exitcode else []
            for number in wanted:
                _end(children.pop(number, None))
                child = context.Process(target=_be_agent, args=(number, settings, os.getpid()))
                child.start()
                children[number] = child
    finally:
        for child in children.values():
            child.kill()
        for child in children.values():
            child.join()
        if settings["sockets"]:
            # The launcher may have been killed, and so cannot remove the folder itself.
            shutil.rmtree(settings["sockets"], ignore_errors=True)


if __name__ == "__main__":
    main()
