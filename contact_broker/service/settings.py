"""How a fleet is run. None of it changes the result of a schedule and a journal."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Settings:
    fleet: str | None = None
    """The name in its topics; by default a new one."""
    speed: float = math.inf
    keep_alive: bool = False
    durable: bool = True
    """Whether agents save checkpoints. If not, recovery repeats the run from its start."""
    nodes_per_agent: int = 1
    batch_steps: int | None = None
    """Steps announced at a time; by default it grows with the fleet."""
    log: str = "none"
    """The level at which agents tell of their own nodes' events, if they have a log."""
    direct_links: bool = True
    """Whether agents send frames straight to each other where they can, and not over MQTT."""
    patience: float = 60.0
    """Seconds to wait for a silent agent or application, or for a lost server."""
    lockstep: int | None = None
    """How many applications the clock waits for. With None, a resumed run keeps its number."""
