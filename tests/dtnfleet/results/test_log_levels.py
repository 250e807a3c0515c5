"""What the live log tells by default."""

import json
from pathlib import Path

from support.processes import flags


def test_routes_level_tells_all_of_messages_and_little_of_meetings(cli):
    options = ("--log-format", "json", "--events", "meetings", "--out", "out")
    told = [
        json.loads(line) for line in cli("simulate", "--log", "routes", *options).err.splitlines()
    ]
    told = [record for record in told if "time" in record]
    kept = list(map(json.loads, Path("out/events.jsonl").read_text().splitlines()))
    assert told == [record for record in kept if record["event"] != "met" or "new_routes" in record]
    assert 0 < sum(record["event"] == "met" for record in told) < len(told) / 4
    meetings = json.loads(Path("out/summary.json").read_text())["meetings"]
    assert sum(record["event"] == "met" for record in kept) == 2 * meetings


def test_only_generated_traffic_is_announced(cli, tmp_path):
    contacts = [("a", "b", 0, 10)]
    for command in ("simulate", "compare"):
        generated = cli(command, *flags(tmp_path, contacts=contacts), "--router", "direct")
        assert "1,000 messages between random nodes; give your own with --messages" in generated.err
    given = flags(tmp_path, contacts=contacts, messages=[("m", 0, "a", "b")])
    assert "generated" not in cli("simulate", *given).err
