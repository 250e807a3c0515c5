"""Loads a user's router, and says where it went wrong."""

import hashlib
import sys
import traceback
from importlib import import_module
from pathlib import Path
from types import ModuleType

from dtn_wire.errors import InputError, suggestion
from node_agent.routers.base import Router


def load_router(name: str) -> type[Router]:
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():
        raise InputError(f"name your own router as FILE.py:Class or module:Class, not {name!r}")
    try:
        module = _load_file(Path(source)) if source.endswith(".py") else import_module(source)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot load the router: {describe_fault(error)}", source) from error
    routers = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Router) and value is not Router
    }
    if attribute not in routers:
        cause = f"has no subclass of Router named {attribute!r}{suggestion(attribute, routers)}"
        raise InputError(cause, source)
    return routers[attribute]


def _load_file(path: Path) -> ModuleType:
    # An agent on another host may keep the file in its working folder instead.
    if not path.is_file() and not (path := Path(path.name)).is_file():
        raise InputError("there is no such router file", str(path))
    code = path.read_bytes()
    # Named by content, so that an edit is noticed and a moved copy is the same module.
    name = f"dtnfleet_router_{hashlib.sha256(code).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(code, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def describe_fault(error: Exception) -> str:
    """Put an exception in one line, with the deepest place that is in no installed library."""
    ours = str(Path(__file__).parents[1])
    frames = traceback.extract_tb(error.__traceback__)[1:]
    places = [
        f" ({Path(frame.filename).name}, line {frame.lineno})"
        for frame in frames
        if not frame.filename.startswith((ours, "<")) and "site-packages" not in frame.filename
    ]
    return f"{type(error).__name__}: {error}{places[-1] if places else ''}"
