"""Every flag, key and router option that is a time takes a unit."""

import dataclasses
import inspect
import re
import typing
from datetime import timedelta
from pathlib import Path

import pytest
from pydantic import BaseModel, TypeAdapter, ValidationError

import dtnfleet
from contact_broker.schedule.read_options import ReadOptions
from dtn_wire.values import Fault
from dtnfleet.cli import faults
from dtnfleet.cli.commands import make_app
from dtnfleet.experiments.inputs import Inputs
from node_agent.routers import ROUTERS, find_router

FLAGS_THAT_ARE_NO_TIMES = {"share", "speed", "value", "rates"}
KEYS_THAT_ARE_NO_TIMES = {
    *("loss", "share", "mean_rate", "night", "night_rate", "shape"),
    *("size", "range", "radius", "speed", "Group.at"),
}
OPTIONS_THAT_ARE_NO_TIMES = {"alpha", "beta", "gamma", "p_init", "p_max", "share"}

SCENARIO = """
router = "ebr"
until = {1.1h}
warmup = {90s}
refresh = {2min}
ttl = {0.7h}
[router_options]
window = {1min}
[mobility]
size = [100, 100]
range = 20
warmup = {1min}
wait = [{500ms}, {2min}]
[[groups]]
count = 3
movement = "random-waypoint"
ttl = {0.7h}
wait = {90s}
router_options = { window = {2min} }
[traffic]
start = {-1min}
end = {0.7h}
count = 5
[[traffic.flows]]
interval = [{90s}, {2min}]
start = {1min}
end = {0.7h}
ttl = {2min}
[[faults]]
kind = "down"
nodes = ["n0"]
start = {90s}
end = {0.7h}
"""
SECONDS = {"1.1h": 3960, "0.7h": 2520, "2min": 120, "1min": 60, "-1min": -60, "90s": 90}
SECONDS["500ms"] = 0.5


def parameters(app):
    for command in app.registered_commands:
        yield from inspect.signature(command.callback).parameters.values()
    for group in app.registered_groups:
        yield from parameters(group.typer_instance)


def test_every_flag_of_seconds_takes_a_unit():
    checked = set()
    for param in parameters(make_app([])):
        kind, *about = typing.get_args(param.annotation) or [param.annotation]
        words = " ".join(
            [str(kind), *(f"{it.metavar} {it.help}" for it in about if it is not type(None))]
        )
        if param.name in FLAGS_THAT_ARE_NO_TIMES or not re.search("(?i)float|seconds", words):
            continue
        assert "SECONDS" in words, param.name
        if param.name == "delay":
            assert dtnfleet.load_scenario(delay="2min").delay == 120
        else:
            assert about[0].parser, f"make {param.name} with time_flag"
            assert about[0].parser("2min") == 120
        checked.add(param.name)
    assert checked >= {"ttl", "until", "delay", "patience", "start", "end", "tick", "cut_from"}


def kinds_in(hint):
    yield hint
    for inner in typing.get_args(hint):
        yield from kinds_in(inner)


def float_keys(table):
    """Yield each key that holds floats, with its table and a function that validates a value."""
    for key, field in table.model_fields.items():
        validate = TypeAdapter(field.rebuild_annotation()).validate_python
        kinds = list(kinds_in(field.annotation))
        if float in kinds and key != "router_options":
            yield table, key, validate
        for kind in (kind for kind in kinds if isinstance(kind, type)):
            if issubclass(kind, BaseModel):
                yield from float_keys(kind)
            elif validator := {ReadOptions: in_reading, Fault: in_fault}.get(kind):
                floats = [it.name for it in dataclasses.fields(kind) if float in kinds_in(it.type)]
                yield from ((kind, name, validator(name)) for name in floats)


def in_reading(key):
    return lambda value: getattr(dtnfleet.Scenario(reading={key: value}).reading, key)


def in_fault(key):
    return lambda it: getattr(dtnfleet.Scenario(faults=[{"kind": "down", key: it}]).faults[0], key)


@pytest.mark.parametrize("time", ["30min", timedelta(minutes=30)])
def test_keys_take_a_unit_exactly_if_they_are_times(time):
    for table, key, validate in float_keys(dtnfleet.Scenario):
        if {key, f"{table.__name__}.{key}"} & KEYS_THAT_ARE_NO_TIMES:
            for value in (time, [time, time]):
                with pytest.raises(ValidationError):
                    validate(value)
        else:
            assert validate(time) in ((0.5,) if key == "slot_hours" else (1800, (1800, 1800))), key


@pytest.mark.parametrize("router", ROUTERS)
def test_router_options_of_seconds_take_a_unit(router):
    for key, default in find_router(router).defaults.items():
        if isinstance(default, float) and key not in OPTIONS_THAT_ARE_NO_TIMES:
            scenario = dtnfleet.load_scenario(router=router, router_options={key: "2min"})
            assert scenario.router_options == {key: 120}


def test_equal_times_give_the_same_folder_and_fingerprint(cli):
    forms = {"units": lambda it: f'"{it[1]}"', "numbers": lambda it: str(SECONDS[it[1]])}
    fingerprints = set()
    for name, form in forms.items():
        Path(f"{name}.toml").write_text(re.sub(r"\{([-\w.]+)\}", form, SCENARIO))
        cli("simulate", f"{name}.toml", "--out", name)
        fingerprints.add(Inputs({}, {}).fingerprint(dtnfleet.load_scenario(f"{name}.toml")))
    assert len(fingerprints) == 1
    for file in ("scenario.toml", "messages.csv"):
        assert Path("units", file).read_text() == Path("numbers", file).read_text()


def test_set_and_vary_take_units(cli):
    Path("c.csv").write_text("a,b,start,end\na,b,100,110\n")
    Path("m.csv").write_text("id,time,source,destination\nm,0,a,b\n")
    files = ("--contacts", "c.csv", "--messages", "m.csv", "--workers", 1)
    cli("sweep", *files, "--vary", "ttl=1min,2min", "--set", "until=1h", "--out", "out")
    header, *rows = (line.split(",") for line in Path("out/results.csv").read_text().split())
    cells = [[row[header.index(key)] for key in ("ttl", "end", "delivered")] for row in rows]
    assert cells == [["1min", "3600.0", "0"], ["2min", "3600.0", "1"]]


def test_the_same_until_in_another_unit_keeps_a_stop(tmp_path):
    (file := tmp_path / "s.toml").write_text("until = 600\nstopped_at = 50")
    assert dtnfleet.load_scenario(file, until="10min").stopped_at == 50
    assert dtnfleet.load_scenario(file, until="11min").stopped_at is None


def test_a_delay_keeps_its_last_bit():
    assert dtnfleet.load_scenario(delay="1.1h").delay == 1.1 * 3600 != 3960


def test_a_fault_is_sent_in_seconds(cli, monkeypatch):
    sent = []
    reply = {"at": 0, "injection": "i1"}
    monkeypatch.setattr(faults, "ask", lambda *_, **fields: sent.append(fields) or reply)
    cli("fault", "down", "a", "--start", "1min", "--end", "1h")
    assert sent[0]["faults"] == [{"kind": "down", "nodes": ["a"], "start": 60, "end": 3600}]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ('\nttl = "5 weeks"', "line 2: ttl should be a number, or a time such as 150ms"),
        ('ttl = "-5min"', "line 1: ttl should be greater than or equal to 0"),
        ('refresh = "0h"', "line 1: refresh should be greater than 0"),
        ('until = "inf"', "line 1: until should be a finite number"),
        ('[[faults]]\nkind = "down"\nend = "5x"', "line 3: faults.end should be a number, or"),
        ('[reading]\ntick = "5x"', "line 2: reading.tick should be a number, or"),
        ('router = "ebr"\nrouter_options.window = "5x"', "line 2: option window of router ebr"),
    ],
)
def test_a_bad_time_names_its_line(cli, text, error):
    Path("s.toml").write_text(text)
    assert f"error: s.toml, {error}" in cli("simulate", "s.toml", status=2).err


@pytest.mark.parametrize(("flag", "value"), [("--ttl", "5x"), ("--patience", "500ms")])
def test_a_bad_time_names_its_flag(cli, flag, value):
    assert re.search(f"'{flag}': it should be .*'{value}'", cli("run", flag, value, status=2).err)
