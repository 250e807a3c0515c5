"""Folders of format version 2. `test_stopped_runs.py` also reads, repeats and resumes them."""

import json
import shutil
from pathlib import Path

from support.processes import Background, dtnfleet

HERE = Path(__file__).parent


def test_resumed_run_has_the_messages_that_were_not_acknowledged(tmp_path, mqtt):
    """Of the three that had reached the service `photos` of `c`, the first was acknowledged."""
    run = shutil.copytree(HERE / "version-2/applications", tmp_path / "run")
    place = ("--mqtt", mqtt, "--fleet", "stored-applications")
    with Background(tmp_path / "log", "run", "--resume", run, "--keep-alive", *place) as fleet:
        dtnfleet("wait", *place)
        taken = dtnfleet("recv", "c", "--service", "photos", "--count", 2, "--json", *place).stdout
        dtnfleet("stop", *place)
        fleet.finish()
    rows = [json.loads(line) for line in taken.splitlines()]
    assert [(it["id"], it["name"], it["data"]) for it in rows] == [
        ("S2", "two.bin", "AP8="),
        ("S3", None, "dGhyZWU="),
    ]
