"""The command that checks a user's router."""

from typing import Annotated, Any

from typer import Argument, Option

from dtn_wire.errors import InputError, RunError
from dtn_wire.words import count
from dtnfleet.results.text import plain


def check_router(
    router: Annotated[str, Argument(help="Name the router as FILE.py:Class or module:Class.")],
    option: Annotated[
        list[str] | None,
        Option(help="Set one of the router's options.", metavar="KEY=VALUE"),
    ] = None,
) -> None:
    """Check that your router's results are valid and repeatable."""
    from dtnfleet.experiments import router_check
    from dtnfleet.scenario.overrides import split_router
    from dtnfleet.scenario.toml_text import parse_value

    router, named = split_router(router)
    options: dict[str, Any] = {**named}
    for given in option or ():
        key, equals, text = given.partition("=")
        if not equals or not isinstance(value := parse_value(text), int | float | str):
            raise InputError(f"--option takes KEY=VALUE with one value, not {given!r}")
        options[key] = value
    errors = warnings = 0
    for is_error, text in router_check.check_router(router, options):
        print(plain(f"{'error' if is_error else 'warning'}: {text}"))
        errors += is_error
        warnings += not is_error
    if errors:
        raise RunError(f"{router} has {count(errors, 'errors')}")
    scenarios = count(len(router_check.SCENARIOS), "scenarios")
    but = f", but see the {count(warnings, 'warnings')} above" if warnings else ""
    print(plain(f"{router} gave valid and repeatable results in {scenarios}{but}."))
