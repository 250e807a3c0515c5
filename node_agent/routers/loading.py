"""Loads a user's router, and says where it went wrong."""

import hashlib
import os
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from dtn_wire.compiled import SOURCES
from dtn_wire.errors import InputError, suggestion
from dtn_wire.storage.stamp import stamp_of_files
from node_agent.routers import ROUTERS
from node_agent.routers.base import Router

_OUR_FOLDERS = tuple(
    f"{root / package}{os.sep}"
    for root in (Path(__file__).parents[2], Path())
    for package in SOURCES
)
"""A compiled module gives its path from the project's root."""
_IMPORTED_BY: dict[str, list[str]] = {}
"""By the name of a router's module, the modules that loading it brought in."""
_GIVEN: ContextVar[tuple[type[Router], ...]] = ContextVar("given routers", default=())


def name_of(router: type[Router]) -> str:
    name = f"{router.__module__}:{router.__name__}"
    built_in = {f"{__package__}.{home}": ours for ours, home in ROUTERS.items()}
    return built_in.get(name, name)


@contextmanager
def knowing(*routers: type[Router]) -> Iterator[None]:
    """Let a class's name stand for it, though it is local to a function or has been redefined."""
    token = _GIVEN.set((*routers, *_GIVEN.get()))
    try:
        yield
    finally:
        _GIVEN.reset(token)


def load_router(name: str) -> type[Router]:
    for given in _GIVEN.get():
        if name == name_of(given):
            return given
    source, _, attribute = name.rpartition(":")
    if not source or not attribute.isidentifier():
        raise InputError(f"name your own router as FILE.py:Class or module:Class, not {name!r}")
    known = set(sys.modules)
    try:
        module = _load_file(Path(source)) if source.endswith(".py") else import_module(source)
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the router: {describe_fault(error)}", source) from error
    _IMPORTED_BY.setdefault(module.__name__, sorted(sys.modules.keys() - known))
    routers = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Router) and value is not Router
    }
    if attribute not in routers:
        cause = f"has no subclass of Router named {attribute!r}{suggestion(attribute, routers)}"
        raise InputError(cause, source)
    return routers[attribute]


def load_same_router(name: str, module: str) -> type[Router]:
    """Load the router that a run started with, whose module had that name.

    An agent on another host may keep the file in its working folder, if it is the same file.
    """
    source, _, attribute = name.rpartition(":")
    if source.endswith(".py"):
        for path in (Path(source), Path(Path(source).name)):
            if path.is_file() and _module_name(path.read_bytes()) == module:
                return load_router(f"{path}:{attribute}")
    if module not in ("", (router := load_router(name)).__module__):
        raise InputError(f"router {name} is not the same here as where the run started")
    return router


def router_stamp(*routers: type[Router]) -> str:
    """Stamp the user's own files that routers are made of; installed libraries are left out."""
    classes = (it for router in routers for it in router.__mro__ if it not in Router.__mro__)
    return _stamp_of_modules(*dict.fromkeys(it.__module__ for it in classes))


@cache
def _stamp_of_modules(*homes: str) -> str:
    libraries = (sysconfig.get_path("stdlib"), sysconfig.get_path("purelib"), *_OUR_FOLDERS)
    helpers = [_file_of(helper) for home in homes for helper in _IMPORTED_BY.get(home, ())]
    files = [*map(_file_of, homes), *(file for file in helpers if not file.startswith(libraries))]
    return stamp_of_files(Path(file) for file in files if file)


def _file_of(module: str) -> str:
    return getattr(sys.modules.get(module), "__file__", None) or ""


def _module_name(code: bytes) -> str:
    """Go by the content, so that an edit is noticed and a moved copy is the same module."""
    return f"dtnfleet_router_{hashlib.sha256(code).hexdigest()[:16]}"


def _load_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise InputError("there is no such router file", str(path))
    code = path.read_bytes()
    name = _module_name(code)
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(code, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def describe_fault(error: BaseException) -> str:
    """Put an exception in one line, with the deepest place that is in no installed library."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    places = [
        f" ({Path(frame.filename).name}, line {frame.lineno})"
        for frame in frames
        if not frame.filename.startswith((*_OUR_FOLDERS, "<"))
        and "site-packages" not in frame.filename
    ]
    return f"{type(error).__name__}: {error}{places[-1] if places else ''}"
