"""Flags that several commands share."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from typer import Argument, BadParameter, Option

from contact_broker.schedule.read_options import FORMATS, TIME_OPTIONS, ReadOptions
from dtn_wire.errors import InputError
from dtn_wire.mqtt.server import Server
from dtn_wire.values import DropRule
from dtnfleet.results.event_log import Level
from node_agent.routers import ROUTERS

if TYPE_CHECKING:
    from dtnfleet.scenario.keys import Scenario


def flag(text: str, panel: str | None, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, show_default=False, **more)


def time_flag(text: str, panel: str | None, *names: str, least: float = -math.inf) -> Any:
    """Make a flag whose value is a number of seconds, or a time with a unit."""

    def parse(value: str) -> float:
        if (seconds := _seconds(value)) < least:
            raise BadParameter(f"it should be at least {least:g} s, not {value!r}")
        return seconds

    return flag(text, panel, *names, metavar="SECONDS", parser=parse)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        return float(text)
    # This loads the readers of files, which a command such as `agent` does not need.
    from dtnfleet.scenario.units import parse_time

    try:
        return parse_time(text)
    except ValueError as error:
        raise BadParameter(f"it {error}, not {text!r}") from None


Json = Annotated[bool, Option("--json", help="Print JSON.")]
Format = Annotated[
    str | None,
    flag(f"{', '.join(sorted(FORMATS))}; by default it is detected.", "Input", metavar="NAME"),
]
Out = Annotated[
    Path | None, flag("The folder for the results; created if absent.", "Output", metavar="DIR")
]
Overwrite = Annotated[
    bool, flag("Replace results that are already in --out.", "Output", "--overwrite")
]
LEVELS = ", ".join(Level)
Events = Annotated[
    Level, flag(f"What events.jsonl holds: {LEVELS}; default outcomes.", "Output", metavar="LEVEL")
]
LogLevel = Annotated[
    Level | None,
    flag(f"What the live log on standard error tells: {LEVELS}.", "Output", metavar="LEVEL"),
]
LogForm = Annotated[
    Literal["text", "json"],
    flag("Log sentences (the default) or JSON lines.", "Output", metavar="text|json"),
]
Speed = Annotated[str, flag("Emulated seconds per second; default max.", "Fleet", metavar="X|max")]
Mqtt = Annotated[
    str | None,
    flag(
        "The MQTT server; default 127.0.0.1:1883, but `run` starts its own.",
        "Fleet",
        metavar="URL",
        envvar="DTNFLEET_MQTT",
    ),
]
FleetName = Annotated[
    str | None,
    flag("Tells apart fleets on one server.", "Fleet", metavar="NAME", envvar="DTNFLEET_FLEET"),
]

_SCENARIO_FLAGS: dict[str, Any] = {
    "contacts": Annotated[
        Path | None,
        flag("A trace, or a schedule as CSV: a,b,start,end.", "Input", metavar="FILE"),
    ],
    "format": Format,
    "rates": Annotated[
        Path | None,
        flag(
            "CSV a,b,rate (per second): MinLat's given rates, and without --contacts, "
            "the rates that contacts are drawn from.",
            "Input",
            metavar="FILE",
        ),
    ],
    "messages": Annotated[
        Path | None,
        flag(
            "Traffic as CSV: id,time,source,destination. Otherwise it is generated.",
            "Input",
            metavar="FILE",
        ),
    ],
    "plan": Annotated[
        Path | None,
        flag("The contact plan that cgr is given; by default --contacts.", "Input", metavar="FILE"),
    ],
    "router": Annotated[
        str | None,
        flag(
            f"{', '.join(ROUTERS)}, or FILE.py:Class. The default is minlat-e. "
            "Options may follow the name, as in spray-and-wait+copies=8.",
            "Run",
            metavar="NAME",
        ),
    ],
    "copies": Annotated[
        int | None, flag("Copies of a message, for a router that sprays.", "Run", metavar="L")
    ],
    "seed": Annotated[int | None, flag("Seeds all that is random; default 1.", "Run", metavar="N")],
    "until": Annotated[float | None, time_flag("End at this time on the schedule's clock.", "Run")],
    "warmup": Annotated[
        float | None, time_flag("Leave messages from before this time out of the results.", "Run")
    ],
    "meetings": Annotated[
        Literal["interval", "instant"] | None,
        flag(
            "instant shrinks each meeting to its start; default interval.",
            "Run",
            metavar="interval|instant",
        ),
    ],
    "refresh": Annotated[
        float | None, time_flag("A link that stays up counts as a new meeting this often.", "Run")
    ],
    "links": Annotated[
        Literal["instant", "timed"] | None,
        flag(
            "timed uses the contacts' rates, delays and loss; default instant. "
            "Any of the next four implies it.",
            "Links",
            metavar="instant|timed",
        ),
    ],
    "bandwidth": Annotated[
        str | None,
        flag("For contacts that give none, as in 250kB/s or 2mbit.", "Links", metavar="RATE"),
    ],
    "delay": Annotated[
        str | None, flag("One way, for contacts that give none.", "Links", metavar="SECONDS")
    ],
    "loss": Annotated[
        str | None,
        flag("The chance that a transfer is lost, likewise.", "Links", metavar="SHARE"),
    ],
    "radio": Annotated[
        Literal["per-link", "shared"] | None,
        flag(
            "shared keeps a node to one transfer at a time; default per-link.",
            "Links",
            metavar="per-link|shared",
        ),
    ],
    "ttl": Annotated[float | None, time_flag("A message's lifetime.", "Limits")],
    "buffer": Annotated[int | None, flag("Messages that a node holds.", "Limits", metavar="N")],
    "buffer_bytes": Annotated[
        str | None, flag("Bytes that a node holds, such as 50MB.", "Limits", metavar="SIZE")
    ],
    "exchange_limit": Annotated[
        int | None, flag("Messages per meeting, both ways together.", "Limits", metavar="N")
    ],
    "drop": Annotated[
        DropRule | None,
        flag(
            f"What a full node does: {', '.join(get_args(DropRule))}; default refuse.",
            "Limits",
            metavar="RULE",
        ),
    ],
}
_SET = Annotated[
    list[str] | None,
    flag("Any scenario key, as in traffic.count=50.", "Run", "--set", metavar="KEY=VALUE"),
]
_FILE = Annotated[Path | None, Argument(metavar="SCENARIO.toml")]


def _reading_flags() -> dict[str, Any]:
    def annotation(field: dataclasses.Field[Any]) -> Any:
        name, about = "--" + field.name.replace("_", "-"), field.metadata
        if field.name in TIME_OPTIONS:
            option = time_flag(about["help"], "Reading files", name)
        else:
            option = flag(about["help"], "Reading files", name, metavar=about.get("value"))
        return Annotated[field.type | None, option]  # type: ignore[operator]

    return {field.name: annotation(field) for field in dataclasses.fields(ReadOptions)}


@dataclass(frozen=True, slots=True)
class Given:
    """A scenario as the command line gives it."""

    file: Path | None
    overrides: dict[str, object]
    files: Sequence[Path] = ()
    """All the files, for a command that takes several."""

    def load(self, **more: object) -> "Scenario":
        from dtnfleet.scenario.file import DEMO, load_scenario

        overrides = self.overrides | more
        tables = {key.partition(".")[0] for key in overrides}
        own_network = self.file or {"contacts", "rates", "nodes", "mobility"} & tables
        return load_scenario(self.file if own_network else DEMO, overrides)


def _with_flags(
    command: Callable[..., None], flags: dict[str, Any], gather: Callable[[dict[str, Any]], object]
) -> Callable[..., None]:
    """Show Typer the flags in place of the command's first parameter, which gets what they say."""
    kind = inspect.Parameter.KEYWORD_ONLY
    own = [p.replace(kind=kind) for p in inspect.signature(command).parameters.values()][1:]
    added = [inspect.Parameter(n, kind, default=None, annotation=a) for n, a in flags.items()]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        given = {name: value for name in flags if (value := values.pop(name)) is not None}
        command(gather(given), **values)

    wrapper.__signature__ = inspect.Signature([*added, *own])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in (*added, *own)}
    return wrapper


def takes_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command its `ReadOptions` as the first argument."""
    return _with_flags(command, _reading_flags(), lambda given: ReadOptions(**given))


def takes_scenario(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command its `Given` as the first argument."""
    reading = _reading_flags()

    def gather(given: dict[str, Any]) -> Given:
        from dtnfleet.scenario.toml_text import parse_value

        file, settings = given.pop("scenario", None), given.pop("settings", ())
        overrides = {f"reading.{k}" if k in reading else k: value for k, value in given.items()}
        if "copies" in overrides:
            overrides["router_options.copies"] = overrides.pop("copies")
        for setting in settings:
            key, value = key_and_value(setting, "--set")
            overrides[key] = parse_value(value)
        if isinstance(file, list | tuple):
            return Given(None, overrides, [*map(Path, file)])
        return Given(file, overrides)

    flags = {"scenario": _FILE, **_SCENARIO_FLAGS, "settings": _SET, **reading}
    return _with_flags(command, flags, gather)


def with_flag(
    name: str, annotation: object
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Change one of the flags that `takes_scenario` gave a command, as to make it take a list."""

    def change(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        parameters = dict(signature.parameters)
        parameters[name] = parameters[name].replace(annotation=annotation)
        vars(command)["__signature__"] = signature.replace(parameters=list(parameters.values()))
        command.__annotations__[name] = annotation
        return command

    return change


def key_and_value(setting: str, flag_name: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{flag_name} takes KEY=VALUE, not {setting!r}")
    return key.strip().replace("-", "_"), value.strip()


def parsed(name: str, text: str | None, parse: Callable[[Any], object]) -> object:
    """Read the value of the flag of that name, if it was given."""
    try:
        return None if text is None else parse(text)
    except ValueError as error:
        raise InputError(f"--{name} {error}, not {text!r}") from None


def server_at(url: str | None) -> Server:
    return Server.parse(url or "mqtt://127.0.0.1")


def parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise InputError(f"the speed is a number above 0, or max, not {text!r}")
    return speed
