import signal
import sys
from types import SimpleNamespace

import pytest

from dtnfleet.cli import main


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
