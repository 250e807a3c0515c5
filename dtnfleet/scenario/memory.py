"""Refuses movement whose contacts cannot fit in memory, before they are made."""

import math
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from dtn_wire.errors import InputError


class Cost(NamedTuple):
    """Bytes of memory, each a little less than was measured, so that what fits is never refused."""

    contact: int
    link: int
    """On top of that, for each link that is up at one time."""


OF_A_LIST = Cost(300, 0)
OF_INSTANT_LINKS = Cost(450, 750)
OF_TIMED_LINKS = Cost(450, 4000)

_TRIVIAL = 2**27


def check_memory(cost: Cost, contacts: int, links_at_once: int) -> None:
    needed = cost.contact * contacts + cost.link * links_at_once
    if needed > _TRIVIAL and needed > (limit := memory_limit()):
        at_once = f", {links_at_once:,} of them at one time" if cost.link and links_at_once else ""
        raise InputError(
            f"the movement makes at least {contacts:,} contacts{at_once}, which need about "
            f"{needed / 1e9:.2g} GB of memory, but the limit here is {limit / 1e9:.2g} GB: "
            "shorten the run, or have fewer nodes in range of each other"
        )


def memory_limit() -> float:
    """Return the most bytes that the machine, a container and `ulimit` let this process have.

    Only Linux tells this, so elsewhere there is no limit.
    """
    machine = _numbers_in("/proc/meminfo", r"(?:MemTotal|SwapTotal): +(\d+)")
    if len(machine) != 2:
        return math.inf
    memory, swap = (1024 * kib for kib in machine)
    container = _numbers_in("/sys/fs/cgroup/memory.max", r"\d+")
    ulimits = _numbers_in("/proc/self/limits", r"Max (?:address space|data size) +(\d+)")
    return min([min([memory, *container]) + swap, *ulimits])


def _numbers_in(file: str, pattern: str) -> list[int]:
    with suppress(OSError):
        return [int(number) for number in re.findall(pattern, Path(file).read_text())]
    return []
