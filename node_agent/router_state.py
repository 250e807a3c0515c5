"""A router as bytes, but only if it would come back from them whole."""

import io
import pickle
import sys
from dataclasses import fields
from functools import cache
from typing import Any

from node_agent.routers.base import Context, Router

_VALUES = frozenset({int, float, bool, str, bytes, tuple, type(None)})


class UnsavableError(Exception):
    """A copy of the router might not decide as the router itself would."""


def save_router(router: Router) -> bytes:
    file = io.BytesIO()
    try:
        _Saver(file, router).dump(router)
    except UnsavableError:
        raise
    except Exception as error:
        # Pickling runs the user's code, so any error may come of it.
        raise UnsavableError(f"it cannot be pickled: {error}") from None
    return file.getvalue()


def load_router_state(saved: bytes, context: Context) -> Router:
    class Loader(pickle.Unpickler):
        def persistent_load(self, place: Any) -> object:
            return _parts(context)[place]

    router: Router = Loader(io.BytesIO(saved)).load()
    return router


class _Saver(pickle.Pickler):
    """Leaves out the context, which every agent is sent, and refuses what pickle would change."""

    def __init__(self, file: io.BytesIO, router: Router) -> None:
        super().__init__(file, protocol=4)
        self._places = {id(part): at for at, part in enumerate(_parts(router.context))}
        self._globals = _globals_of(type(router).__mro__)
        self._array_on: dict[int, object] = {}
        """By the owner of some memory, the array that uses it."""

    def persistent_id(self, value: Any) -> int | None:
        kind = type(value)
        if kind in _VALUES:
            return None
        if (place := self._places.get(id(value))) is not None:
            return place
        if isinstance(value, set | frozenset):
            raise UnsavableError("it keeps a set, whose order a copy would not have")
        is_known_by_identity = kind is object or id(value) in self._globals
        if is_known_by_identity and pickle.loads(pickle.dumps(value)) is not value:
            raise UnsavableError(f"it keeps a shared {kind.__name__}, which a copy would not be")
        if (numpy := sys.modules.get("numpy")) and isinstance(value, numpy.ndarray):
            owner = value
            while isinstance(owner.base, numpy.ndarray):
                owner = owner.base
            if owner.flags.writeable and self._array_on.setdefault(id(owner), value) is not value:
                raise UnsavableError("it keeps two arrays that share their memory")
        return None


def _parts(context: Context) -> list[object]:
    return [context, *(getattr(context, field.name) for field in fields(context))]


@cache
def _globals_of(classes: tuple[type, ...]) -> dict[int, object]:
    """Return, by id, what the user's classes and their modules hold."""
    users = [it for it in classes if not it.__module__.startswith(("node_agent.", "builtins"))]
    homes = [*users, *filter(None, (sys.modules.get(it.__module__) for it in users))]
    return {id(value): value for home in homes for value in vars(home).values()}
