from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def files(cli):
    Path("c.csv").write_text("a,b,start,end\nann,bob,10,20\n")
    Path("r.csv").write_text("a,b,rate\nann,bob,0.1\n")
    Path("m.csv").write_text("id,time,source,destination\nm,1,ann,bob\nn,2,ann,bobb\n")


@pytest.mark.parametrize("command", ["simulate", "run"])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--contacts none.csv", "none.csv: "),
        ("none.toml", "none.toml: "),
        ("c.csv", "a schedule goes after --contacts"),
        ("--contacts m.csv", "m.csv: holds messages but no contacts"),
        ("--contacts c.csv --messages c.csv", "c.csv: holds contacts but no messages"),
        ("--contacts c.csv --messages m.csv", "m.csv, line 3: message 'n' names node 'bobb'"),
        ("--contacts c.csv --until 5", "before the run's first event, at 10"),
        ("--contacts c.csv --format hagle", "did you mean 'haggle'?"),
        ("--rates r.csv", "give --until"),
        ("--router minlate", "unknown router 'minlate'; did you mean 'minlat-e'?"),
        ("--ttl nan", "ttl should be a finite number"),
        ("--buffer -1", "buffer should be greater than or equal to 0"),
        ("--buffer-bytes lots", "should be a size such as"),
        ("--set traffic.cuont=3", "did you mean 'count'?"),
        ("--set traffic.sources=['x']", "[traffic] names node 'x'"),
        ("--set router_options.x=1", "router minlat-e has no option 'x'"),
        ("--set seed", "--set takes KEY=VALUE"),
        ("--out c.csv", "c.csv: cannot write there"),
    ],
)
def test_bad_flag_or_file_is_one_message(cli, command, arguments, message):
    done = cli(command, "--out", "out", *arguments.split(), status=2)
    assert message in done.err
    assert (done.err.count("\n"), done.out) == (1, "")
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('seed = 1\nrouterr = "direct"', "line 2: unknown key 'routerr'; did you mean 'router'?"),
        ("seed = 1\n[graph]\nm = 2\nnode = 9", "line 4: unknown key 'graph.node'; did you mean"),
        ("[reading]\nmutal = true", "line 2: unknown key 'reading.mutal'; did you mean 'mutual'?"),
        ("\nseed = true", "line 2: seed should be a valid integer"),
        ("\n\nseed = ", "line 3: not valid TOML"),
        ("graph = 5", "line 1: graph should be a table"),
        ('\nrouter = "x"', "line 2: unknown router 'x'"),
        ("[graph]\nnodes = 3", "line 1: graph needs m ≤ m0 ≤ nodes"),
        ("format_version = 99\nnew = 1", "line 1: format_version 99 needs a newer dtnfleet"),
    ],
)
def test_bad_scenario_names_its_line(cli, text, message):
    Path("s.toml").write_text(text)
    assert f"error: s.toml, {message}" in cli("simulate", "s.toml", status=2).err


@pytest.mark.parametrize("arguments", ["--speed 0", "--speed fast", "--mqtt http://u:secret@x"])
def test_bad_fleet_flag(cli, arguments):
    err = cli("run", *arguments.split(), status=2).err
    assert err.startswith("error: ")
    assert "secret" not in err


def test_unknown_destination(cli):
    done = cli("solve", "--rates", "r.csv", "--destination", "an", status=2)
    assert done.err == "error: r.csv: has no node 'an'; did you mean 'ann'?\n"
