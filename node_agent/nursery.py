"""Starts a fleet's agents on one machine: `python -m node_agent.nursery`.

It imports all that an agent needs and then forks, so that the agents start fast and share that
memory. Its orders come as one line of JSON on standard input, where no other user can read the
password. It prints a line of JSON for each agent that dies, and ends them all when standard input
closes, which also happens if the launcher is killed.
"""

import gc
import json
import multiprocessing
import os
import sys
from contextlib import suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess

from dtn_wire.driver import drive
from dtn_wire.errors import RunError
from dtn_wire.mqtt import run_loop
from dtn_wire.server import Server
from node_agent.agent import Agent
from node_agent.routers import find_router


class _Child(Agent):
    """Does not outlive the nursery."""

    nursery = os.getpid()

    def tick(self, wall: float) -> None:
        super().tick(wall)
        self.finished |= os.getppid() != self.nursery


def _be_agent(number: int, server: Server, fleet: str) -> None:
    agent = _Child(number, patience=float("inf"), say=lambda _: None)
    with suppress(RunError):
        run_loop(drive(agent, server, fleet, warn=lambda _: None))
    os._exit(0 if agent.finished else 1)


def main() -> None:
    orders = json.loads(sys.stdin.readline())
    server = Server(**orders["server"])
    find_router(orders["router"])
    with suppress(ImportError):
        import uvloop  # noqa: F401
    # The collector would otherwise write to, and so copy, every page that the agents share.
    gc.freeze()
    forking = multiprocessing.get_context("fork")
    children: dict[int, BaseProcess] = {}
    try:
        for number in range(orders["agents"]):
            children[number] = forking.Process(
                target=_be_agent, args=(number, server, orders["fleet"])
            )
            children[number].start()
        while (lifeline := sys.stdin.fileno()) not in wait(
            [sys.stdin.fileno(), *(child.sentinel for child in children.values())]
        ) or os.read(lifeline, 1):
            for number, child in list(children.items()):
                if child.exitcode is not None:
                    del children[number]
                    if child.exitcode:
                        print(json.dumps({"agent": number, "exit": child.exitcode}), flush=True)
    finally:
        for child in children.values():
            if child.pid:
                child.kill()
        for child in children.values():
            if child.pid:
                child.join()


if __name__ == "__main__":
    main()
