"""The compiled modules do what their source does, and stand in for no other source."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dtn_wire
from dtn_wire.compiled import SOURCES
from dtnfleet.engines import simulator
from node_agent.core.instant_node import InstantNode
from support.digests import digests
from support.scenarios import simulate, tangle

ROOT = Path(__file__).parents[2]
SEEDS = int(os.environ.get("DTNFLEET_COMPILED_SEEDS", 3))
WHERE = "import dtn_wire, node_agent.core.node as n; print(n.__file__, dtn_wire.WHY_NOT_COMPILED)"

pytestmark = pytest.mark.skipif(bool(dtn_wire.WHY_NOT_COMPILED), reason="nothing is compiled")


def python(*arguments, compiled, cwd=ROOT):
    env = os.environ | {"DTNFLEET_COMPILED": compiled, "PYTHONPATH": str(ROOT / "tests")}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=env, cwd=cwd, capture_output=True, text=True, check=False)


def test_every_router_does_the_same_as_plain_python():
    assert python("-c", WHERE, compiled="0").stdout.endswith("node.py DTNFLEET_COMPILED is 0\n")
    plain = python("-m", "support.digests", SEEDS, compiled="0")
    assert json.loads(plain.stdout) == digests(SEEDS)


def test_edited_source_is_run_and_not_what_was_compiled_before(tmp_path):
    for package in SOURCES:
        shutil.copytree(ROOT / package, tmp_path / package)
    assert python("-c", WHERE, compiled="", cwd=tmp_path).stdout.endswith(".so None\n")
    with (tmp_path / "node_agent/core/buffer.py").open("a") as file:
        file.write("EDITED = True\n")
    said = python("-c", WHERE, compiled="", cwd=tmp_path).stdout
    assert said.endswith("node.py its source has changed since it was installed\n")
    assert "is 1, but its source" in python("-c", WHERE, compiled="1", cwd=tmp_path).stderr


def test_a_python_subclass_overrides_a_private_method_of_a_compiled_node(monkeypatch):
    class Silent(InstantNode):
        def _take_turn(self, token):
            return None

    case = tangle(1) | {"router": "epidemic"}
    assert simulate(**case).summary["delivered"] > 0
    monkeypatch.setattr(simulator, "make_node", Silent)
    assert simulate(**case).summary["delivered"] == 0
