"""Keeps agents on one host, run after run: one at least, and more when a run asks for them.

Each agent is a process of its own that ends with its run, so that nothing carries over to the next.
"""

import gc
import os
import secrets
import signal
import sys
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from dtn_wire.words import count

if TYPE_CHECKING:
    from multiprocessing.connection import Connection
    from multiprocessing.process import BaseProcess

START_METHOD = "spawn" if sys.platform == "darwin" else "fork"
"""The system libraries of macOS start threads, and so may crash a child that does not exec."""

_PAUSE_SECONDS = 0.3
"""Before a replacement, so that an agent which cannot start does not take a whole core."""


class Pool(NamedTuple):
    """An agent's hold on the pool that started it."""

    name: str
    process: int
    orders: "Connection"

    def recruit(self, agents: int) -> None:
        self.orders.send(agents)

    def is_gone(self) -> bool:
        return os.getppid() != self.process


def keep_agents(
    be_agent: Callable[[Pool], None], at_first: int, say: Callable[[str], None]
) -> None:
    """Return only on SIGINT or SIGTERM, with all agents ended."""
    import multiprocessing
    from multiprocessing.connection import wait

    context: Any = multiprocessing.get_context(START_METHOD)
    orders, to_pool = context.Pipe(duplex=False)
    pool = Pool(secrets.token_hex(4), os.getpid(), to_pool)
    children: list[BaseProcess] = []
    signals, to_signals = os.pipe()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: os.getpid() == pool.process and os.write(to_signals, b"."))
    # The collector would otherwise write to, and so copy, every page that the agents share.
    gc.freeze()
    wanted = at_first
    try:
        while True:
            for _ in range(wanted or not children):
                children.append(child := context.Process(target=be_agent, args=(pool,)))
                child.start()
            ready = wait([signals, orders, *(child.sentinel for child in children)])
            if signals in ready:
                return
            wanted = orders.recv() if orders in ready else 0
            if wanted:
                say(f"starting {count(wanted, 'further agents')} here, a process each")
            for child in [child for child in children if child.sentinel in ready]:
                child.join()
                children.remove(child)
                wanted += child.exitcode != 0
                time.sleep(_PAUSE_SECONDS * (child.exitcode != 0 or not children))
    finally:
        for child in children:
            child.kill()
        for child in children:
            child.join()
