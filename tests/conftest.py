import os
from pathlib import Path

import pytest
from hypothesis import settings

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
