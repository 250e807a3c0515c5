"""The commands that `trace convert` prints do repeat the scenario's run."""

import re
import shlex
from pathlib import Path

import pytest

RADIO = """
until = 600
router = "epidemic"
[mobility]
size = [200, 200]
[mobility.radios.short]
range = 30
bandwidth = "1kB/s"
[[groups]]
count = 5
movement = "random-waypoint"
[traffic]
count = 20
size = 20000
"""
FLOWS = """
until = "15min"
router = "spray-and-wait"
buffer = 4
drop = "oldest"
radio = "shared"
router_options = { copies = 3 }
[mobility]
size = [200, 200]
range = 10
radios = { short = { range = 25, bandwidth = "5kB/s" }, long = { range = 40, bandwidth = "1kB/s" } }
[[groups]]
name = "it's"
count = 6
movement = "random-walk"
speed = [1, 3]
ttl = 500
[[groups]]
count = 1
movement = "stationary"
at = [5000, 5000]
[[traffic.flows]]
interval = [20, 40]
size = ["1kB", "9kB"]
[[faults]]
kind = "miss"
share = 0.2
"""
POSITIONS = """
router = "minlat"
[mobility]
positions = "positions.csv"
range = 10
[reading]
time_unit = "min"
[traffic]
count = 30
"""
RATES = 'rates = "rates.csv"\nuntil = 900\nrouter = "minlat"\ntraffic.count = 20'
SCENARIOS = {
    "radio": RADIO,
    "instant": RADIO.replace('bandwidth = "1kB/s"', ""),
    "planned": RADIO.replace("epidemic", "cgr"),
    "nobody-meets": RADIO.replace("200, 200", "1e6, 1e6"),
    "flows": FLOWS,
    "positions": POSITIONS,
    "stopped": "stopped_at = 1300\n" + POSITIONS,
    "rates": RATES,
}


@pytest.fixture(autouse=True)
def files(cli):
    places = {"a": (0, 0, 0), "b": (100, 0, 100), "c": (100, 50, 100), "hermit": (900, 900, 900)}
    rows = [f"{n},{10 * (t + 1)},{x},0" for n, xs in places.items() for t, x in enumerate(xs)]
    Path("positions.csv").write_text("\n".join(["node,time,x,y", *rows]))
    Path("rates.csv").write_text("a,b,rate\na,b,0.01\nb,c,0.02\n")


def messages_of(cli, *arguments):
    done = cli(*arguments, "--out", "results", "--overwrite")
    return Path("results/messages.csv").read_text(), done.err


@pytest.mark.parametrize("seed", [(), ("--seed", 2)])
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_printed_commands_give_the_same_messages(cli, name, seed):
    Path("s.toml").write_text(SCENARIOS[name])
    expected, _ = messages_of(cli, "simulate", "s.toml", *seed)
    assert (",delivered," in expected.partition("\n")[2]) != (name == "nobody-meets")
    printed = cli("trace", "convert", "s.toml", "my contacts.csv", *seed).err
    with_file, alone = map(shlex.split, re.findall(r": dtnfleet (simulate .*)", printed))
    assert ("s.toml" in with_file, "s.toml" in alone) == (True, False)
    for command in (with_file, alone):
        found, warnings = messages_of(cli, *command)
        assert found == expected
        assert "replaces [mobility]" not in warnings


@pytest.mark.parametrize("name", ["radio", "instant", "flows"])
def test_a_run_on_the_saved_contacts_names_the_flags_that_it_lacks(cli, name):
    Path("s.toml").write_text(SCENARIOS[name])
    expected, _ = messages_of(cli, "simulate", "s.toml")
    cli("trace", "convert", "s.toml", "out.csv")
    command = ("simulate", "s.toml", "--contacts", "out.csv")
    (flags,) = re.findall(r"warning: --contacts replaces .*, add (.*)", cli(*command).err)
    assert messages_of(cli, *command, *shlex.split(flags))[0] == expected
    if name == "radio":
        assert flags == "--links timed --set traffic.start=0 --set traffic.end=300"


def test_a_run_does_not_read_the_positions_that_it_replaces(cli):
    Path("s.toml").write_text(POSITIONS)
    cli("trace", "convert", "s.toml", "out.csv")
    Path("positions.csv").unlink()
    warning = cli("simulate", "s.toml", "--contacts", "out.csv").err
    assert "add the flags that `dtnfleet trace convert` printed" in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('until = 9000\nrouter = "minlat"\n[graph]', "minlat would estimate the rates"),
        (f'rates = "rates.csv"\n{POSITIONS}', "[reading] would apply to that file"),
        (
            f'links = "instant"\n{RADIO}[[groups]]\nnodes = ["n0"]\nlinks = "timed"',
            "a bandwidth in a file also limits",
        ),
    ],
)
def test_no_command_is_promised_where_none_would_do(cli, text, cause):
    Path("s.toml").write_text(text)
    printed = cli("trace", "convert", "s.toml", "out.csv").err
    assert f"may differ from the scenario's own, since {cause}" in printed
    assert "dtnfleet simulate" not in printed
