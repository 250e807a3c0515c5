"""The routers, a file each. To add one, name it in `ROUTERS`."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module

from dtn_wire.errors import InputError, RunError, is_out_of_memory, suggestion
from dtn_wire.values import Option
from node_agent.routers.base import Router

ROUTERS = {
    "minlat-e": "minlat.minlat_e:MinLatE",
    "minlat": "minlat.minlat:MinLat",
    "minlat-t": "minlat.minlat_t:MinLatT",
    "minlat-c": "minlat.minlat_c:MinLatC",
    "direct": "direct:Direct",
    "epidemic": "epidemic:Epidemic",
    "prophet": "prophet:Prophet",
    "prophet-paper": "prophet:ProphetPaper",
    "prophet-v1": "prophet_v1:ProphetV1",
    "prophet-v2-one": "prophet_v2_one:ProphetV2One",
    "maxprop": "maxprop:MaxProp",
    "spray-and-wait": "spray_and_wait:SprayAndWait",
    "source-spray-and-wait": "spray_and_wait:SourceSprayAndWait",
    "spray-and-focus": "spray_and_focus:SprayAndFocus",
    "ebr": "ebr:Ebr",
    "delegation": "delegation:Delegation",
    "simbet": "simbet:SimBet",
    "bubble-rap": "bubble_rap:BubbleRap",
    "first-contact": "first_contact:FirstContact",
    "cgr": "cgr.cgr:Cgr",
    "central": "minlat.central:Central",
    "central-e": "minlat.central:CentralE",
    "passive": "passive:Passive",
}
"""Named by module, so that a run imports only the router that it uses."""

SIMULATE_ONLY = "central-e"

OPTIONS_IN_SECONDS = ("familiar", "margin", "unit", "window")
"""The options of these routers that a scenario may give with a unit of time."""


def are_built_in(names: Iterable[str]) -> bool:
    return all(name in ROUTERS for name in names)


def find_router(name: str) -> type[Router]:
    """Find one of ours by name, or a user's by `FILE.py:Class` or `module:Class`."""
    if ":" in name or name.endswith(".py"):
        from node_agent.routers.loading import load_router

        return load_router(name)
    if name not in ROUTERS:
        raise InputError(f"unknown router {name!r}{suggestion(name, ROUTERS)}")
    module, attribute = ROUTERS[name].split(":")
    router: type[Router] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return router


def resolve_options(name: str, given: Mapping[str, Option]) -> dict[str, Option]:
    """Return the router's defaults, overridden by the options given.

    A default such as None is left out, since no scenario file or packet could hold it.
    `make_routers` puts it back.
    """
    options = options_of(find_router(name), name, given)
    return {key: value for key, value in options.items() if isinstance(value, Option)}


def defaults_of(router: type[Router]) -> dict[str, Option]:
    """A subclass of a built-in router keeps that router's options, which its code relies on."""
    built_in = next(it for it in router.__mro__ if it.__module__.startswith(f"{__name__}."))
    try:
        return {**getattr(built_in, "defaults", {}), **dict(router.defaults)}
    except (TypeError, ValueError):
        cause = "must be a dict of the options and their default values"
        raise RunError(f"the router failed: {router.__name__}.defaults {cause}") from None


def options_of(router: type[Router], name: str, given: Mapping[str, Option]) -> dict[str, Option]:
    options = defaults_of(router)
    for key, value in given.items():
        if key not in options:
            raise InputError(f"router {name} has no option {key!r}{suggestion(key, options)}")
        expected = type(value if options[key] is None else options[key])
        if type(value) is not expected and (type(value), expected) != (int, float):
            raise InputError(
                f"option {key} of router {name} takes a value like {options[key]!r}, not {value!r}"
            )
        options[key] = expected(value)
    try:
        if int(options.get("copies", 1) or 0) < 1:
            raise ValueError("copies must be at least 1")
        router.check_options(options)
    except ValueError as error:
        raise InputError(f"router {name}: {error}") from None
    except (Exception, SystemExit) as error:
        from node_agent.routers.checked import fail

        fail(router, "check_options", error)
    return options


@contextmanager
def blaming(*routers: str) -> Iterator[None]:
    """Put in one line any fault of a user's router that `checked` has not caught."""
    try:
        yield
    except Exception as error:
        if (
            are_built_in(routers)
            or is_out_of_memory(error)
            or isinstance(error, InputError | RunError)
        ):
            raise
        from node_agent.routers.loading import describe_fault

        raise RunError(f"the router failed: {describe_fault(error)}") from error
