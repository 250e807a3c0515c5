"""Checks what a user's router returns, and reports a mistake by class and method.

The node talks to a `CheckedRouter`, which passes each call on to the user's router. That router is
left as it is, so its calls to its own methods are not checked. Built-in routers are never wrapped.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from inspect import getattr_static, isfunction, signature
from numbers import Real
from operator import attrgetter
from types import MethodType
from typing import Any, ClassVar, NoReturn, cast

from dtn_wire.errors import InputError, RunError, is_out_of_memory
from dtn_wire.values import Bundle, State
from node_agent.routers.base import EVENTS, Router
from node_agent.routers.context import Context
from node_agent.routers.loading import describe_fault
from node_agent.routers.planner import Planner

_METHODS = [
    name for name, member in vars(Router).items() if callable(member) and not name.startswith("__")
]
"""Class methods are not among them."""
_ADDED_LATER = (*EVENTS, "should_accept", "choose_drop", "why_kept")
"""A router that was written before these hooks may use their names for something else."""
_SET_BY_INIT = ("context", "node", "copies")


class _WrongResultError(Exception):
    def __init__(self, wanted: str, found: str) -> None:
        super().__init__(f"must return {wanted}, not {found}")


class CheckedRouter(Router):
    """Each user's class gets a subclass that overrides the same methods, as `overrides` needs."""

    user_class: ClassVar[type[Router]]

    def __init__(self, context: Context, wrapped: Router | None = None) -> None:
        self._own = context._own
        self._own.may_delete = False
        self.wrapped = _build(self.user_class, context) if wrapped is None else wrapped
        for name in (vars(self.wrapped).keys() & _METHODS).difference(_ADDED_LATER):
            setattr(self, name, MethodType(_checked_method(name), self))

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "wrapped"), name)


# `__getattr__` would miss the attributes for which `Router` has a default.
for _name in (*vars(Router), *_SET_BY_INIT):
    if _name not in _METHODS and not _name.startswith("__"):
        setattr(CheckedRouter, _name, property(attrgetter(f"wrapped.{_name}")))


def hooks_of(user_class: type) -> list[str]:
    """Return the names of the methods that a class overrides."""
    own = [name for name in _METHODS if getattr(user_class, name) is not getattr(Router, name)]
    return [name for name in own if name not in _ADDED_LATER or _fits(user_class, name)]


def misfits(user_class: type) -> list[str]:
    """Return a sentence for each method that has a hook's name, but not its arguments."""
    return [
        f"{user_class.__name__}.{name} is never called, since it does not take the arguments "
        f"({', '.join(signature(getattr(Router, name)).parameters)})"
        for name in _ADDED_LATER
        if isfunction(getattr(user_class, name)) and not _fits(user_class, name)
    ]


def _fits(user_class: type, name: str) -> bool:
    arguments, member = [*signature(getattr(Router, name)).parameters], getattr(user_class, name)
    # A compiled or decorated method is no function, but binds as one does.
    kind = type(getattr_static(user_class, name))
    takes_self = hasattr(kind, "__get__") and not issubclass(kind, staticmethod | classmethod)
    try:
        signature(member).bind(*arguments[0 if takes_self else 1 :])
    except (TypeError, ValueError):
        return False
    return True


@cache
def _checked_class(user_class: type) -> type[CheckedRouter]:
    members = {name: _checked_method(name) for name in hooks_of(user_class)}
    return type(user_class.__name__, (CheckedRouter,), {"user_class": user_class, **members})


def with_checks(user_class: type[Router]) -> type[Router]:
    """A planner stays as it is: the node knows it by its class, and its methods are internal."""
    return user_class if issubclass(user_class, Planner) else _checked_class(cast(type, user_class))


def wrap(router: Router) -> Router:
    return _checked_class(cast(type, type(router)))(router.context, router)


def unwrap(router: Router) -> Router:
    return router.wrapped if isinstance(router, CheckedRouter) else router


def fail(user_class: type[Router], method: str, error: BaseException) -> NoReturn:
    """Turn an exception that came from a user's method into a `RunError`."""
    if is_out_of_memory(error) or isinstance(error, InputError | RunError):
        raise error
    cause = error if isinstance(error, _WrongResultError) else f"raised {describe_fault(error)}"
    raise RunError(f"the router failed: {user_class.__name__}.{method}() {cause}") from error


def _build(user_class: type[Router], context: Context) -> Router:
    try:
        router = user_class(context)
    except (Exception, SystemExit) as error:
        fail(user_class, "__init__", error)
    if not all(hasattr(router, name) for name in _SET_BY_INIT):
        method = f"{user_class.__name__}.__init__()"
        raise RunError(f"the router failed: {method} must call super().__init__(context)")
    return router


def _checked_method(name: str) -> Callable[..., Any]:
    check = _CHECKS.get(name)

    def method(self: CheckedRouter, *arguments: Any) -> Any:
        try:
            own = getattr(self.wrapped, name)
            return check(own, *arguments) if check else own(*arguments)
        except (Exception, SystemExit) as error:
            fail(self.user_class, name, error)

    def method_that_may_delete(self: CheckedRouter, *arguments: Any) -> None:
        self._own.may_delete = True
        method(self, *arguments)
        self._own.may_delete = False

    return method_that_may_delete if name in ("learn", *EVENTS) else method


# Each check calls the user's method, and returns the result in the form that the node needs.
Method = Callable[..., Any]


def _tell(method: Method, *arguments: object) -> bytes:
    if type(told := method(*arguments)) is not bytes:
        raise _WrongResultError("bytes", _shown(told))
    return told


def _relays_for(method: Method, peer: int, given: Collection[int], now: float) -> object:
    if (result := method(peer, given, now)) is given:
        return given
    wanted = "some of the destinations that it was given, which are numbers"
    chosen = _listed(result, wanted)
    for item in chosen:
        # The node ignores None, and numbers that it did not ask about.
        if type(item) is int or item is None:
            continue
        if isinstance(item, bool) or not _is_real(item):
            raise _WrongResultError(wanted, _shown(item))
    return chosen


def _offer(method: Method, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
    given = {bundle.serial for bundle in bundles}
    return _bundles(method(peer, bundles, now), given, "some of the bundles that it was given")


def _order(method: Method, peer: int, bundles: list[Bundle], *more: object) -> list[Bundle]:
    given, wanted = {bundle.serial for bundle in bundles}, "all the bundles that it was given"
    ordered = _bundles(method(peer, bundles, *more), given, wanted)
    if len(ordered) < len(given):
        found = f"{len(ordered)} of {len(given)}; offer() is the place to leave some out"
        raise _WrongResultError(wanted, found)
    return ordered


def _should_accept(method: Method, *arguments: object) -> bool:
    answer = method(*arguments)
    # NumPy's booleans have no common base class with Python's.
    if not (isinstance(answer, int) or type(answer).__name__ in ("bool", "bool_")):
        raise _WrongResultError("True or False", _shown(answer))
    return bool(answer)


def _choose_drop(method: Method, candidates: list[Bundle], now: float) -> Bundle:
    by_serial, wanted = {bundle.serial: bundle for bundle in candidates}, "one of the candidates"
    return by_serial[_bundles([method(candidates, now)], set(by_serial), wanted)[0].serial]


def _copies_for_peer(method: Method, peer: int, bundle: Bundle, now: float) -> object:
    copies = method(peer, bundle, now)
    if not (_is_real(copies) and 1 <= copies <= bundle.copies and copies % 1 == 0):
        raise _WrongResultError(f"1 to {bundle.copies} copies", _shown(copies))
    return copies


def _copy_states(method: Method, *arguments: object) -> tuple[State, State]:
    wanted, result = "two sequences of numbers", method(*arguments)
    states = _listed(result, wanted)
    try:
        kept, given = (tuple(map(float, state)) for state in states)
    except (TypeError, ValueError):
        raise _WrongResultError(wanted, _shown(result)) from None
    return kept, given


def _cost(method: Method, *arguments: object) -> object:
    """Whatever can be sorted will do, such as a tuple that breaks ties."""
    cost = method(*arguments)
    try:
        min(cost, cost)
    except (TypeError, ValueError):
        raise _WrongResultError("a number", _shown(cost)) from None
    return cost


def _text(method: Method, *arguments: object) -> str:
    if not isinstance(text := method(*arguments), str | None):
        raise _WrongResultError("a string", _shown(text))
    return text or ""


def _inspect(method: Method) -> Mapping[str, object]:
    if not isinstance(state := method(), Mapping):
        raise _WrongResultError("a dict", _shown(state))
    return state


def _reborn(method: Method) -> Router:
    if not isinstance(router := method(), Router):
        raise _WrongResultError("a router", _shown(router))
    return wrap(router)


_CHECKS: dict[str, Method] = {
    "tell": _tell,
    "relays_for": _relays_for,
    "offer": _offer,
    "order": _order,
    "copies_for_peer": _copies_for_peer,
    "copy_states": _copy_states,
    "cost": _cost,
    "should_accept": _should_accept,
    "choose_drop": _choose_drop,
    "explain": _text,
    "why_kept": _text,
    "describe_meeting": _text,
    "inspect": _inspect,
    "reborn": _reborn,
}


def _bundles(result: object, serials: set[int], wanted: str) -> list[Bundle]:
    """A bundle that is listed twice counts once, in its first place."""
    found: dict[int, Bundle] = {}
    for item in _listed(result, wanted):
        if not isinstance(item, Bundle):
            raise _WrongResultError(wanted, _shown(item))
        if item.serial not in serials:
            raise _WrongResultError(wanted, f"another one, of message {item.id!r}")
        found.setdefault(item.serial, item)
    return list(found.values())


def _listed(items: Any, wanted: str) -> list[Any]:
    try:
        iterator = iter(items)
    except TypeError:
        raise _WrongResultError(wanted, _shown(items)) from None
    return list(iterator)


def _is_real(value: object) -> bool:
    return isinstance(value, Real)


def _shown(value: object) -> str:
    return f"{value!r:.60}"
