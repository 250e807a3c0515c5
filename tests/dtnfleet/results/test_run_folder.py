import csv
import json
import shutil
from pathlib import Path

import pytest

from support.processes import flags

EXAMPLES = sorted((Path(__file__).parents[3] / "examples").glob("*.toml"))
ODD_NAMES = ['<b>&"/+#', "=SUM(A1)", "[red]x", "../up", "é 中"]


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_delivers_and_its_folder_repeats_it_anywhere(cli, example):
    summary = json.loads(cli("simulate", example, "--out", "first", "--json").out)
    assert summary["delivered"] > 0
    shutil.move("first", "moved")
    cli("simulate", "moved/scenario.toml", "--out", "second")
    assert Path("second/messages.csv").read_bytes() == Path("moved/messages.csv").read_bytes()


def test_flag_overrides_the_scenario(cli):
    Path("s.toml").write_text('router = "direct"\nuntil = 9e4\n[graph]\n[traffic]\ncount = 5')
    done = cli("simulate", "s.toml", "--router", "epidemic", "--set", "traffic.count=7", "--json")
    assert {"router": "epidemic", "created": 7}.items() <= json.loads(done.out).items()


def test_messages_csv_has_empty_cells_where_there_is_none(cli, tmp_path):
    tables = {
        "contacts": [("a", "b", 2, 3)],
        "messages": [("x", 4, "a", "b"), ("y", 0.5, "b", "a")],
    }
    cli("simulate", *flags(tmp_path, **tables), "--out", "out")
    assert Path("out/messages.csv").read_text() == (
        "id,source,destination,created,outcome,delivered,latency,hops\n"
        "y,b,a,0.5,delivered,2.0,1.5,1\n"
        "x,a,b,4.0,buffered,,,\n"
    )


def test_odd_names_stay_text(cli, tmp_path):
    tables = {
        "contacts": [("hub", name, 1, 2) for name in ODD_NAMES],
        "messages": [(f"m{n}", 0, "hub", name) for n, name in enumerate(ODD_NAMES)],
    }
    done = cli("simulate", *flags(tmp_path, **tables), "--out", "out", "--log", "meetings")
    with Path("out/messages.csv").open(encoding="utf-8") as file:
        cells = [row["destination"] for row in csv.DictReader(file)]
    assert cells == [f"'{name}" if name[0] == "=" else name for name in ODD_NAMES]
    assert all(f"delivered to {name} after" in done.err for name in ODD_NAMES)


def test_results_are_replaced_only_on_request_and_inputs_never(cli, tmp_path):
    cli("simulate", "--out", "out")
    assert "add --overwrite" in cli("simulate", "--out", "out", "--seed", 2, status=2).err
    cli("simulate", "--out", "out", "--router", "direct", "--overwrite")
    assert not Path("out/latencies.csv").exists()
    inputs = flags(tmp_path, contacts=[("a", "b", 1, 2)], messages=[("m", 0, "a", "b")])
    done = cli("simulate", *inputs, "--out", ".", "--overwrite", status=2)
    assert "would replace this input" in done.err


def test_event_levels_nest(cli):
    kinds = []
    for level in ("none", "outcomes", "transfers", "meetings"):
        cli("simulate", "--out", level, "--events", level)
        lines = Path(level, "events.jsonl").read_text().splitlines()
        kinds.append({json.loads(line)["event"] for line in lines})
    outcomes = {"created", "delivered"}
    assert kinds == [set(), outcomes, outcomes | {"forwarded"}, outcomes | {"forwarded", "met"}]
