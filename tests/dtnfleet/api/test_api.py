"""The Python API, and a user's own router."""

import re
import shutil
from pathlib import Path

import pytest

import dtnfleet
from support import processes
from support.network import Fleet
from support.scenarios import setup_of, write_table

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "examples/last_seen.py"


def test_public_names_resolve():
    for module in (dtnfleet, dtnfleet.routers):
        for name in module.__all__:
            assert getattr(module, name).__name__.removeprefix("dtnfleet.") == name


def test_results_read_back_as_they_were(tmp_path):
    rates = write_table(
        tmp_path / "r.csv", "rates", [("=a", "-1", 0.01), ("-1", "c", 0.001), ("x", "y", 1e-9)]
    )
    scenario = dtnfleet.load_scenario(rates=rates, until=9000, traffic={"count": 30})
    result = dtnfleet.simulate(scenario, out=tmp_path / "out")
    again = dtnfleet.read_results(tmp_path / "out")
    assert (again.summary, again.messages) == (result.summary, result.messages)
    assert again.latencies == result.latencies != []
    assert dtnfleet.simulate(again.scenario).messages == result.messages
    (tmp_path / "out/messages.csv").write_text("id\n")
    with pytest.raises(dtnfleet.InputError, match=r"messages\.csv: .* 0 messages"):
        dtnfleet.read_results(tmp_path / "out")


def test_code_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    (notebook,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    exec(notebook, {})
    assert "minlat" in capsys.readouterr().out


def test_example_router_runs_in_both_engines_and_travels_with_its_folder(tmp_path, mqtt):
    shutil.copy(EXAMPLE, tmp_path / "mine.py")
    processes.dtnfleet(
        "run", "--router", "mine.py:LastSeen", "--out", "run", "--mqtt", mqtt, cwd=tmp_path
    )
    (tmp_path / "mine.py").unlink()
    fleet = dtnfleet.read_results(tmp_path / "run")
    assert dtnfleet.simulate(fleet.scenario).messages == fleet.messages
    assert fleet.summary["hops_mean"] > 1


def test_router_from_a_package(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLE.parent)
    results = [
        dtnfleet.simulate(dtnfleet.load_scenario(ROOT / "examples/diamond.toml", router=name))
        for name in ("last_seen:LastSeen", f"{EXAMPLE}:LastSeen")
    ]
    assert results[0].messages == results[1].messages


@pytest.mark.parametrize("command", ["simulate", "run"])
def test_fault_in_a_router_is_one_message_with_its_line(tmp_path, command):
    (tmp_path / "bad.py").write_text(
        "from dtnfleet import Router\nclass Bad(Router):\n  def learn(self, *_):\n    1 / 0\n"
    )
    done = processes.dtnfleet(command, "--router", tmp_path / "bad.py:Bad", status=1)
    assert "ZeroDivisionError: division by zero (bad.py, line 4)" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (f"{EXAMPLE}:LastSen", "did you mean 'LastSeen'"),
        (str(EXAMPLE), "FILE.py:Class"),
        ("nowhere.py:X", "no such router file"),
        ("nowhere:X", "No module named 'nowhere'"),
    ],
)
def test_router_that_cannot_be_found(name, message):
    with pytest.raises(dtnfleet.InputError, match=message):
        dtnfleet.load_scenario(router=name)


def test_agent_refuses_a_router_file_that_differs_from_the_brokers(tmp_path):
    file = shutil.copy(EXAMPLE, tmp_path / "mine.py")
    setup = setup_of(contacts=[("a", "b", 0, 1)], router=f"{file}:LastSeen")
    file.write_text(file.read_text().replace(" > ", " < "))
    fleet = Fleet(setup)
    fleet.run()
    assert "is not the same here" in fleet.broker.failure


def test_router_file_is_not_sought_in_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLE, "r.py")
    with pytest.raises(dtnfleet.InputError, match=r"v2/r\.py: there is no such router file"):
        dtnfleet.load_scenario(router="v2/r.py:LastSeen")


def test_agent_elsewhere_finds_the_same_router_in_its_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("v2").mkdir()
    file = shutil.copy(EXAMPLE, "v2/r.py")
    fleet = Fleet(setup_of(contacts=[("a", "b", 0, 1)], router=f"{file}:LastSeen"))
    shutil.move(file, "r.py")
    assert fleet.run()[0].summary["meetings"] == 1


@pytest.mark.slow
def test_notebook_runs(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples/notebook.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=120)
    outputs = [output.data for cell in notebook.cells for output in cell.get("outputs", ())]
    messages, means, chart = outputs
    assert messages["text/plain"].count(" delivered ") == 3
    latencies = dict(re.findall(r"^(by bus|epidemic) +(\S+)", means["text/plain"], re.M))
    assert latencies["by bus"] == latencies["epidemic"]
    assert "image/png" in chart
