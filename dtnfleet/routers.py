"""The built-in routers, to run by class or to subclass. Only their documented hooks are public."""

from typing import TYPE_CHECKING

from node_agent.routers import ROUTERS, SIMULATE_ONLY, find_router

if TYPE_CHECKING:
    from node_agent.routers.base import Router

_NAMES = {home.rpartition(":")[2]: name for name, home in ROUTERS.items() if name != SIMULATE_ONLY}
__all__ = sorted(_NAMES)


def __getattr__(name: str) -> "type[Router]":
    """Load a router on first use, since some of them import NumPy."""
    if name not in _NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return find_router(_NAMES[name])


def __dir__() -> list[str]:
    return __all__
