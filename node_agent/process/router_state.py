"""A router as bytes, but only if it would come back from them whole."""

import io
import pickle
import sys
from collections.abc import Iterator
from functools import cache
from types import ModuleType
from typing import Any

from node_agent.routers.base import Router
from node_agent.routers.checked import CheckedRouter, unwrap, wrap

_VALUES = frozenset({int, float, str, bytes, tuple})
_COMMON_PARTS = ("briefing", "names", "destinations", "column", "limits", "contact_plan", "_own")
"""Of a context. Every agent is sent these, and they can be large."""
_GENERATOR = "random"
"""The node's own, which a router may keep too. Its state is saved with the node."""
_DEEPEST = 3


class UnsavableError(Exception):
    """A copy of the router might not decide as the router itself would."""


def save_router(router: Router) -> bytes:
    file, router = io.BytesIO(), unwrap(router)
    try:
        _Saver(file, router).dump(router)
    except (UnsavableError, MemoryError):
        raise
    except Exception as error:
        # Pickling runs the user's code, so any error may come of it.
        raise UnsavableError(f"it cannot be pickled: {error}") from None
    return file.getvalue()


def load_router_state(saved: bytes, new: Router) -> Router:
    """`new` is the same node's router as it was born."""

    class Loader(pickle.Unpickler):
        def persistent_load(self, reference: Any) -> object:
            if reference in _COMMON_PARTS:
                return getattr(new.context, reference)
            if reference == _GENERATOR:
                return new.context.random
            return _constants(type(unwrap(new)).__mro__)[0][reference]

    router: Router = Loader(io.BytesIO(saved)).load()
    return wrap(router) if isinstance(new, CheckedRouter) else router


class _Saver(pickle.Pickler):
    """Saves shared things by name, so that `is` still holds. Refuses what pickle would alter."""

    def __init__(self, file: io.BytesIO, router: Router) -> None:
        super().__init__(file, protocol=4)
        self._parts = {id(getattr(router.context, name)): name for name in _COMMON_PARTS}
        if generator := router.context._own.random:
            self._parts[id(generator)] = _GENERATOR
        self._constants = _constants(type(router).__mro__)[1]
        self._array_on: dict[int, object] = {}
        """By the owner of some memory, the array that uses it."""

    def persistent_id(self, value: Any) -> str | None:
        kind, constant = type(value), self._constants.get(id(value))
        if kind in _VALUES:
            return constant
        if part := self._parts.get(id(value)):
            return part
        if isinstance(value, set | frozenset):
            raise UnsavableError("it keeps a set, whose order a copy would not have")
        if (constant or kind is object) and pickle.loads(pickle.dumps(value)) is not value:
            raise UnsavableError(f"it keeps a shared {kind.__name__}, which a copy would not be")
        if (numpy := sys.modules.get("numpy")) and isinstance(value, numpy.ndarray):
            owner = value
            while isinstance(owner.base, numpy.ndarray):
                owner = owner.base
            if owner.flags.writeable and self._array_on.setdefault(id(owner), value) is not value:
                raise UnsavableError("it keeps two arrays that share their memory")
        return None


@cache
def _constants(classes: tuple[type, ...]) -> tuple[dict[str, object], dict[int, str]]:
    """Return what a user's code can name, such as `NEVER` or `math.inf`: by name, and by id."""
    users = [it for it in classes if not it.__module__.startswith(("node_agent.", "builtins"))]
    homes = {it.__qualname__: it for it in users}
    modules = {it.__module__: sys.modules.get(it.__module__) for it in users}
    found: dict[str, object] = {}
    for name, home in (*homes.items(), *modules.items()):
        found.update(_within(name, home, _DEEPEST))
    return found, {id(value): name for name, value in found.items()}


def _within(path: str, home: object, depth: int) -> Iterator[tuple[str, object]]:
    members: list[tuple[object, object]] = []
    if isinstance(home, type | ModuleType):
        members = [(name, it) for name, it in vars(home).items() if not name.startswith("__")]
    elif type(home) is dict:
        members = list(home.items())[:100]
    elif type(home) is list or type(home) is tuple:
        members = list(enumerate(home[:100]))
    for name, member in members:
        # A name holds its value too, so one that has since been given another is not found.
        value = f"={member!r:.100}" if type(member) in _VALUES - {tuple} else ""
        yield f"{path}.{name}{value}", member
        # Of a module that the user's imports, only its own names are worth the search.
        inner = min(depth - 1, 1) if isinstance(member, ModuleType) else depth - 1
        if inner:
            yield from _within(f"{path}.{name}", member, inner)
