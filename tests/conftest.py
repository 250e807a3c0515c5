import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

from contact_broker.schedule.formats import ReadOptions, parse_schedule
from dtnfleet.cli import main
from support.processes import mqtt_server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real traces, which may not be redistributed and so lies outside the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up(f"the real traces are not in {folder}")
    return folder


@pytest.fixture(autouse=True)
def _own_state_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state-home"))


@pytest.fixture(scope="session")
def mqtt():
    with mqtt_server() as url:
        yield url


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Call the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["dtnfleet", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capsys.readouterr()
        assert ending.value.code == status, err
        return SimpleNamespace(out=out, err=err)

    return call


@pytest.fixture(scope="session")
def parse():
    """Read text or bytes as the file `in.txt`, with reading options as keywords."""

    def parse(content, format_name=None, **options):
        data = content.encode() if isinstance(content, str) else content
        return parse_schedule(data, "in.txt", format_name, ReadOptions(**options))

    return parse
