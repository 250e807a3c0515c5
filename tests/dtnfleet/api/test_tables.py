"""Lists, data frames and classes as the input of the Python API."""

import pickle
from collections import namedtuple
from dataclasses import make_dataclass
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import dtnfleet
from support.scenarios import HEADERS, simulate, tangle

CONTACTS = [("a", "b", 0, 10), ("b", "c", 20.5, 30)]
MESSAGES = [("m", 1, "a", "c")]


def arrivals(**keys):
    keys = {"contacts": CONTACTS, "messages": MESSAGES, "router": "epidemic"} | keys
    return [m.delivered for m in dtnfleet.simulate(dtnfleet.load_scenario(**keys)).messages]


FORMS = {
    "tuples": lambda rows, names: rows,
    "generator": lambda rows, names: (list(row) for row in rows),
    "dicts": lambda rows, names: [dict(reversed([*zip(names, r, strict=True)])) for r in rows],
    "named tuples": lambda rows, names: [namedtuple("R", names[::-1])(*r[::-1]) for r in rows],
    "dataclasses": lambda rows, names: [make_dataclass("R", names[::-1])(*r[::-1]) for r in rows],
    "columns": lambda rows, names: dict(zip(names, zip(*rows, strict=True), strict=True)),
    "frame": lambda rows, names: pd.DataFrame(rows, columns=names).iloc[:, ::-1],
    "bare frame": lambda rows, names: pd.DataFrame(rows),
    "array": lambda rows, names: np.array(rows, dtype=object),
    "records": lambda rows, names: (
        pd.DataFrame(rows, columns=names).iloc[:, ::-1].to_records(False)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_result_of_a_file(form):
    schedule = tangle(3)
    tables = {
        key: FORMS[form](schedule[key], HEADERS[key][: len(schedule[key][0])])
        for key in ("contacts", "messages")
    }
    result = dtnfleet.simulate(dtnfleet.load_scenario(**tables))
    assert result.messages == simulate(**schedule).messages


def test_frames_with_dates_gaps_and_numbered_nodes():
    noon = pd.Timestamp("2024-03-01 12:00:00.25", tz="Europe/Paris")
    starts = [noon, noon + timedelta(minutes=1)]
    contacts = {
        "from": [1, 2],
        "to": [2.0, 3.0],
        "start": starts,
        "duration": pd.to_timedelta([5, 5], "s"),
    }
    messages = pd.DataFrame({"id": [7, 8], "time": noon, "source": 1, "destination": 3})
    messages["ttl"] = pd.array([pd.NA, 30], dtype="Int64")
    found = arrivals(contacts=pd.DataFrame(contacts), messages=messages)
    assert found == [noon.timestamp() + 60, None]


@pytest.mark.parametrize(
    "name", ["=1+1", "#x", " two\nlines ", "a,b;c", "Total", "'", "1.50", "nan"]
)
def test_names_stay_as_they_are(name):
    rows = {"contacts": [(name, "b", 0, 1)], "messages": [(name, 0, name, "b")]}
    (message,) = dtnfleet.simulate(dtnfleet.load_scenario(**rows)).messages
    assert (message.id, message.source, message.delivered) == (name, name, 0)


def test_numbers_stay_as_they_are_whatever_the_files_decimal_mark():
    for mark in (None, "comma", "point"):
        contacts = [("a", "c", 1.234, 2), ("a", "b", 1e-7, 1e22)]
        assert arrivals(contacts=contacts, reading={"decimal_mark": mark}) == [1.234]


def test_rates_by_pair_and_no_messages():
    scenario = dtnfleet.load_scenario(rates={("a", "b"): 0.01}, messages=[], until=5000)
    result = dtnfleet.simulate(scenario)
    assert (result.messages, {route.optimal for route in result.latencies}) == ([], {100})


def test_scenario_is_a_value_and_its_folder_repeats(tmp_path, cli):
    rows = list(CONTACTS)
    scenario = dtnfleet.load_scenario(contacts=rows, messages=MESSAGES, router="epidemic")
    rows.pop()
    assert scenario != dtnfleet.load_scenario(contacts=rows, messages=MESSAGES, router="epidemic")
    result = dtnfleet.simulate(pickle.loads(pickle.dumps(scenario)), out="out")
    assert dtnfleet.simulate(result.scenario).messages == result.messages
    cli("simulate", "out/scenario.toml", "--out", "again")
    assert dtnfleet.read_results("again").messages == result.messages
    assert result.messages[0].delivered == 20.5


def test_router_as_a_class_that_is_local_and_redefined(cli):
    def define(relays):
        class Mine(dtnfleet.Router):
            def relays_for(self, peer, destinations, now):
                return destinations if relays else []

        return dtnfleet.load_scenario(contacts=CONTACTS, messages=MESSAGES, router=Mine)

    eager, idle = define(True), define(False)
    assert dtnfleet.simulate(eager).summary["delivered"] == 1
    assert dtnfleet.simulate(idle, out="out").summary["delivered"] == 0
    assert "is held by a. It missed a path" in cli("why", "--results", "out").out


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"contacts": [*CONTACTS, ("a", "b", 5, 4)]}, "contacts[2]: end '4' is before start '5'"),
        ({"contacts": [("a", "b")]}, "contacts[0]: should be a dict or (a, b, start), which end"),
        ({"contacts": ("a", "b", 0, 1)}, "contacts[0]: should be a dict"),
        ({"contacts": [("a", "b", [1])]}, "contacts[0]: has [1], which is not text, a number or"),
        ({"contacts": [("a", "b", float("nan"))]}, "contacts[0]: "),
        ({"contacts": {"a": "x", "b": "y", "start": 1}}, "contacts: should be a list of rows"),
        ({"contacts": set(CONTACTS)}, "contacts: is a set"),
        ({"contacts": [], "messages": []}, "give `contacts` or `rates`"),
        ({"messages": MESSAGES * 2}, "messages[1]: message id 'm' is already used in messages[0]"),
        ({"messages": [("m", 0, "a", "--until")]}, "messages[0]: message 'm' names node '--until'"),
        ({"until": -5}, "`until=-5` is before the run's first event"),
        ({"refresh": 1e-9}, "`refresh=1e-09` would make"),
        ({"contacts": None, "rates": [("a", "c", 1)]}, "give `until`, in seconds"),
        ({"contacts": [("a", "c", "01/02/2024 10:00")]}, 'give `reading={"date_order": "dmy"}` ('),
        ({"reading": {"cut_from": 2, "cut_to": 1}}, '`reading={"cut_from": …}` must be'),
        ({"router": dict}, "router should be a name or a subclass of Router, not <class 'dict'>"),
    ],
)
def test_errors_name_arguments_and_rows(keys, message):
    with pytest.raises(dtnfleet.InputError) as raised:
        arrivals(**keys)
    assert message in str(raised.value)
    assert " --" not in str(raised.value)


def test_folder_in_use_names_the_argument(tmp_path):
    scenario = dtnfleet.load_scenario(contacts=CONTACTS, messages=MESSAGES)
    dtnfleet.simulate(scenario, out=tmp_path / "--out")
    with pytest.raises(
        dtnfleet.InputError, match=r"/--out: .*another `out`, or add `overwrite=True`$"
    ):
        dtnfleet.simulate(scenario, out=tmp_path / "--out")
