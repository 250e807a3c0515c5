"""Running out of memory ends any command with one line."""

import resource
import subprocess
import sys
from functools import partial

import pytest

from dtn_wire.errors import InputError, is_out_of_memory
from dtnfleet.results.recorder import Recorder
from support.processes import Background, dtnfleet

needs_limit = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
LIMIT = partial(resource.setrlimit, resource.RLIMIT_AS, (600 * 2**20,) * 2)
GREEDY = """
from dtnfleet import Router

class Greedy(Router):
    def learn(self, peer, told, now):
        self.kept = []
        while True:
            self.kept.append(bytes(2**20))

class Starved(Router):
    def learn(self, peer, told, now):
        raise MemoryError
"""


@pytest.fixture(autouse=True)
def _files(cli, tmp_path):
    (tmp_path / "greedy.py").write_text(GREEDY)
    (tmp_path / "c.csv").write_text("a,b,start,end\nann,bob,0,10\n")


@needs_limit
@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("simulate", "error: ran out of memory"),
        ("compare --seeds 2 --workers 2", "error: a worker ran out of memory"),
        ("sweep --seeds 2 --workers 2 --out out", "error: a worker ran out of memory"),
        pytest.param("run", "failed: ran out of memory", marks=pytest.mark.slow),
    ],
)
def test_under_a_limit(command, words):
    flags = ("--contacts", "c.csv", "--router", "greedy.py:Greedy")
    done = dtnfleet(*command.split(), *flags, status=1, preexec_fn=LIMIT)
    assert words in done.stderr.splitlines()[-1]


@pytest.mark.slow
def test_in_the_broker(cli, monkeypatch):
    def record(*_):
        raise MemoryError

    monkeypatch.setattr(Recorder, "record", record)
    error = cli("run", "--contacts", "c.csv", status=1).err
    assert error.splitlines()[-1].startswith("error: ran out of memory")


@pytest.mark.slow
def test_in_an_agent_of_its_own(mqtt, tmp_path):
    fleet = ("--mqtt", mqtt, "--fleet", "starved")
    flags = ("--contacts", "c.csv", "--router", "greedy.py:Starved", "--nodes-per-process", 2)
    with Background(tmp_path / "log", "agent", *fleet) as agent:
        assert "failed: ran out of memory" in dtnfleet("broker", *fleet, *flags, status=1).stderr
        agent.finish(status=1)
        assert agent.log.endswith("error: ran out of memory\n")


@needs_limit
def test_a_packet_that_cannot_be_parsed_in_memory_aborts_nothing():
    code = "from dtn_wire.codec import decode; decode(b'[\"\",[' + b'[1],' * 20_000_000 + b'1]]')"
    done = subprocess.run([sys.executable, "-c", code], preexec_fn=LIMIT, capture_output=True)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (1, b"MemoryError")


def test_other_errors_can_mean_the_same():
    hidden = InputError("is not a workbook")
    hidden.__context__ = MemoryError()
    assert is_out_of_memory(hidden)
    assert is_out_of_memory(ImportError("x.so: failed to map segment from shared object"))
    assert is_out_of_memory(OSError(12, "Cannot allocate memory"))
    assert not is_out_of_memory(InputError("there is no node 'Cannot allocate memory'"))
    assert not is_out_of_memory(OSError(28, "No space left on device"))
