"""The layout of `--help`. Typer's own shows Python's types, and changes between its releases."""

import inspect
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

_WIDEST_TERM = 26


class _Help:
    """Goes before one of Typer's classes, and uses only what that has kept of Click's interface."""

    def collect_usage_pieces(self: Any, ctx: Any) -> list[str]:
        arguments = [_in_usage(param) for param in self.get_params(ctx) if _is_argument(param)]
        return ["[OPTIONS]", *arguments, *["COMMAND"] * isinstance(self, TyperGroup)]

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        for paragraph in inspect.cleandoc(self.help or "").split("\n\n"):
            formatter.write_paragraph()
            if paragraph.startswith(" "):
                # Commands to paste must not be wrapped.
                formatter.write(f"{paragraph}\n")
            else:
                with formatter.indentation():
                    formatter.write_text(paragraph)
        sections: dict[str, list[tuple[str, str]]] = {}
        for title, term, text in _entries(self, ctx):
            sections.setdefault(title, []).append((term, text))
        for title in sorted(sections, key=lambda title: title == "Options"):
            with formatter.section(title):
                formatter.write_dl(sections[title], col_max=_WIDEST_TERM)
        if any(param.metavar == "SECONDS" for param in self.get_params(ctx)):
            formatter.write_paragraph()
            formatter.write_text("SECONDS may have a unit, as in 90min: us, ms, s, min or h.")


class Command(_Help, TyperCommand):
    pass


class Group(_Help, TyperGroup):
    pass


def _entries(command: Any, ctx: Any) -> Iterable[tuple[str, str, str]]:
    """Yield each line of the help as its section, its term and what that means."""
    for name, inner in getattr(command, "commands", {}).items():
        summary = inspect.cleandoc(inner.help).split("\n\n")[0]
        yield _section(inner, "Commands"), name, summary
    for param in command.get_params(ctx):
        if _is_argument(param):
            if param.help:
                yield "Arguments", _value(param), param.help
        elif not param.hidden:
            names = ", ".join([*param.opts, *param.secondary_opts])
            variable = f" Also ${param.envvar}." if param.envvar else ""
            term = names if param.is_flag else f"{names} {_value(param)}"
            yield _section(param, "Options"), term, param.help + variable


def _section(part: Any, default: str) -> str:
    return panel if isinstance(panel := getattr(part, "rich_help_panel", None), str) else default


def _is_argument(param: Any) -> bool:
    return bool(param.param_type_name == "argument")


def _value(param: Any) -> str:
    return str(param.metavar or param.name.upper())


def _in_usage(argument: Any) -> str:
    name = _value(argument) + "..." * (argument.nargs != 1)
    return name if argument.required else f"[{name}]"
