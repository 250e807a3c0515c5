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
    flag(
        f"Read the contacts as {', '.join(sorted(FORMATS))} (default: detected).",
        "Input",
        metavar="NAME",
    ),
]
Out = Annotated[Path | None, flag("Write the results to this folder.", "Output", metavar="DIR")]
Overwrite = Annotated[bool, flag("Replace earlier results in --out.", "Output", "--overwrite")]
LEVELS = ", ".join(Level)
Events = Annotated[
    Level,
    flag(
        f"Choose what events.jsonl holds: {LEVELS} (default outcomes).", "Output", metavar="LEVEL"
    ),
]
LogLevel = Annotated[
    Level | None,
    flag(
        "Choose what is logged, as for --events. `simulate` defaults to none, and `run` to "
        "outcomes, or routes when paced or kept alive.",
        "Output",
        metavar="LEVEL",
    ),
]
LogForm = Annotated[
    Literal["text", "json"],
    flag("Log sentences (default) or JSON lines.", "Output", metavar="text|json"),
]
Speed = Annotated[
    str, flag("Play X emulated seconds per second (default max).", "Fleet", metavar="X|max")
]
Mqtt = Annotated[
    str | None,
    flag(
        "Use this MQTT server. By default `run` starts its own (Mosquitto, or else the slower "
        "amqtt), and other commands use 127.0.0.1:1883.",
        "Fleet",
        metavar="URL",
        envvar="DTNFLEET_MQTT",
    ),
]
FleetName = Annotated[
    str | None,
    flag(
        "Name the fleet, if several share a server.",
        "Fleet",
        metavar="NAME",
        envvar="DTNFLEET_FLEET",
    ),
]

_SCENARIO_FLAGS: dict[str, Any] = {
    "contacts": Annotated[
        Path | None,
        flag("Read contacts from a trace or a CSV file (a,b,start,end).", "Input", metavar="FILE"),
    ],
    "format": Format,
    "rates": Annotated[
        Path | None,
        flag(
            "Give MinLat the meetings per second in this CSV file (a,b,rate). "
            "Without --contacts, contacts are drawn from them.",
            "Input",
            metavar="FILE",
        ),
    ],
    "messages": Annotated[
        Path | None,
        flag(
            "Read messages from this CSV file (id,time,source,destination).",
            "Input",
            metavar="FILE",
        ),
    ],
    "plan": Annotated[
        Path | None,
        flag("Give cgr this contact plan (default --contacts).", "Input", metavar="FILE"),
    ],
    "router": Annotated[
        str | None,
        flag(
            f"Route with {', '.join(ROUTERS)}, or FILE.py:Class (default minlat-e). "
            "Add options as in spray-and-wait+copies=8.",
            "Run",
            metavar="NAME",
        ),
    ],
    "copies": Annotated[
        int | None, flag("Give a spraying router L copies of each message.", "Run", metavar="L")
    ],
    "seed": Annotated[
        int | None, flag("Seed every random choice (default 1).", "Run", metavar="N")
    ],
    "until": Annotated[float | None, time_flag("End at this time on the schedule's clock.", "Run")],
    "warmup": Annotated[
        float | None,
        time_flag("Measure only messages created from this time on.", "Run"),
    ],
    "meetings": Annotated[
        Literal["interval", "instant"] | None,
        flag(
            "With instant, each meeting shrinks to its start (default interval).",
            "Run",
            metavar="interval|instant",
        ),
    ],
    "refresh": Annotated[
        float | None, time_flag("Count an open link as a new meeting this often.", "Run")
    ],
    "links": Annotated[
        Literal["instant", "timed"] | None,
        flag(
            "With timed, transfers take time and can fail (default instant). "
            "The next four flags imply timed.",
            "Links",
            metavar="instant|timed",
        ),
    ],
    "bandwidth": Annotated[
        str | None,
        flag("Set the contacts' default bandwidth, such as 250kB/s.", "Links", metavar="RATE"),
    ],
    "delay": Annotated[
        str | None, flag("Set the contacts' default one-way delay.", "Links", metavar="SECONDS")
    ],
    "loss": Annotated[
        str | None,
        flag("Set the default chance of losing a transfer.", "Links", metavar="SHARE"),
    ],
    "radio": Annotated[
        Literal["per-link", "shared"] | None,
        flag(
            "With shared, a node makes one transfer at a time (default per-link).",
            "Links",
            metavar="per-link|shared",
        ),
    ],
    "ttl": Annotated[float | None, time_flag("Limit each message's lifetime.", "Limits")],
    "buffer": Annotated[
        int | None, flag("Limit each buffer to N messages.", "Limits", metavar="N")
    ],
    "buffer_bytes": Annotated[
        str | None, flag("Limit each buffer's size, such as 50MB.", "Limits", metavar="SIZE")
    ],
    "exchange_limit": Annotated[
        int | None,
        flag("Limit each meeting to N messages, counting both directions.", "Limits", metavar="N"),
    ],
    "drop": Annotated[
        DropRule | None,
        flag(
            f"Choose the drop policy: {', '.join(get_args(DropRule))} (default refuse).",
            "Limits",
            metavar="RULE",
        ),
    ],
}
_SET = Annotated[
    list[str] | None,
    flag("Set any scenario key, as in traffic.count=50.", "Run", "--set", metavar="KEY=VALUE"),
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
