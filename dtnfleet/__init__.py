"""A distributed, repeatable emulator of opportunistic delay-tolerant networks.

The names in `__all__` are the whole Python API. Every other module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

import dtn_wire  # noqa: F401, since it must come before any module that may be compiled

if TYPE_CHECKING:
    from dtn_wire.errors import InputError, RunEndedError, RunError
    from dtn_wire.values import Bundle
    from dtnfleet import routers
    from dtnfleet.api import load_scenario, simulate
    from dtnfleet.api.emulation import emulate
    from dtnfleet.applications.application import Application, Delivery
    from dtnfleet.applications.connection import connect
    from dtnfleet.experiments.sweep.in_python import sweep
    from dtnfleet.results.metrics import Assessment, MessageResult
    from dtnfleet.results.reading import read_results
    from dtnfleet.results.result import Result, Summary
    from dtnfleet.scenario.keys import Scenario
    from node_agent.routers.base import Router
    from node_agent.routers.context import Context

__all__ = [
    "Application",
    "Assessment",
    "Bundle",
    "Context",
    "Delivery",
    "InputError",
    "MessageResult",
    "Result",
    "Router",
    "RunEndedError",
    "RunError",
    "Scenario",
    "Summary",
    "connect",
    "emulate",
    "load_scenario",
    "read_results",
    "routers",
    "simulate",
    "sweep",
]

# Loaded on first use, so that an agent with a user's router does not import the simulator.
_HOMES = {
    "dtn_wire.errors": ("InputError", "RunEndedError", "RunError"),
    "dtn_wire.values": ("Bundle",),
    "dtnfleet.api": ("load_scenario", "simulate"),
    "dtnfleet.api.emulation": ("emulate",),
    "dtnfleet.applications.application": ("Application", "Delivery"),
    "dtnfleet.applications.connection": ("connect",),
    "dtnfleet.experiments.sweep.in_python": ("sweep",),
    "dtnfleet.results.reading": ("read_results",),
    "dtnfleet.results.result": ("Result", "Summary"),
    "dtnfleet.scenario.keys": ("Scenario",),
    "dtnfleet.results.metrics": ("Assessment", "MessageResult"),
    "node_agent.routers.base": ("Router",),
    "node_agent.routers.context": ("Context",),
}


def __getattr__(name: str) -> object:
    if name == "routers":
        return import_module("dtnfleet.routers")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
