import json
import math
import random
from array import array

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from dtnfleet.results import loop_latency
from dtnfleet.results.optimum import achieved
from node_agent.routers.minlat.numpy_table import NumpyTable, least_latency
from node_agent.routers.minlat.solver import solve
from node_agent.routers.minlat.sorted_table import SortedTable
from support.oracles import best_subset_latency
from support.processes import dtnfleet

rate = st.floats(1e-6, 10)
latency = st.floats(0, 1e6) | st.sampled_from([0.0, 100.0, math.inf])
FORMS = (NumpyTable, SortedTable)


def table_of(form, vectors, columns):
    table = form(columns)
    for neighbour, vector in enumerate(vectors):
        table.add_neighbour()
        table.note(neighbour, array("d", vector))
    return table


@pytest.mark.parametrize("form", FORMS)
@given(st.lists(st.tuples(rate, latency, latency), max_size=7))
def test_prefix_rule_matches_brute_force(form, neighbours):
    rates, *columns = np.array(neighbours).reshape(-1, 3).T
    table = table_of(form, [row[1:] for row in neighbours], 2)
    table.minimise(array("d", rates), None)
    expected = [best_subset_latency(rates, column) for column in columns]
    assert table.own.tolist() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("form", FORMS)
def test_meeting_the_destination_itself_by_hand(form):
    table = table_of(form, [(1.0, 5.0)], 2)
    table.minimise(array("d", [3.0]), array("d", [0.5, 0.25]))
    assert table.own.tolist() == [(1 + 3 * 1) / (0.5 + 3), 1 / 0.25]


@pytest.mark.parametrize("seed", range(40))
def test_both_forms_and_partial_updates_give_the_same_bits(seed):
    rng, columns = random.Random(seed), 6

    def vector():
        ties = [0.0, 10.0, 10.0 * (1 - 1e-12), math.inf]
        return array("d", [rng.choice([*ties, *[rng.uniform(0, 30)] * 4]) for _ in range(columns)])

    tables, rates, told = [form(columns) for form in FORMS], array("d"), []
    for _ in range(150):
        neighbour = rng.randrange(min(len(told) + 1, 25))
        if neighbour == len(told):
            told.append(None)
            rates.append(0)
            for table in tables:
                table.add_neighbour()
        told[neighbour], rates[neighbour] = vector(), rng.uniform(1e-4, 0.1)
        for table in tables:
            table.take_in(neighbour, told[neighbour], rates)
        afresh = least_latency(np.array(rates), np.array(told).T).tobytes()
        assert [table.own.tobytes() for table in tables] == [afresh, afresh]
    direct = array("d", [rng.uniform(1e-4, 0.1) for _ in range(columns)])
    for table in tables:
        table.minimise(rates, direct)
    assert tables[0].own.tobytes() == tables[1].own.tobytes() != afresh


def test_the_compiled_form_refuses_what_does_not_fit():
    table, one, two = table_of(SortedTable, [(1.0, 2.0)], 2), array("d", [1]), array("d", [1, 2])
    for call, arguments in (
        (table.note, (0, one)),
        (table.note, (1, two)),
        (table.note, (-1, two)),
        (table.take_in, (0, one, one)),
        (table.take_in, (0, two, two)),
        (table.minimise, (two, None)),
        (table.minimise, (one, one)),
    ):
        with pytest.raises(ValueError, match="do not fit"):
            call(*arguments)


@pytest.mark.parametrize("seed", range(30))
def test_prefix_rule_matches_the_linear_programme_of_lemma_2(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 40)
    rates, latencies = rng.uniform(0.001, 0.1, n), rng.uniform(0, 200, n)
    programme = linprog(
        np.append(rates * latencies, 1),
        A_ub=np.hstack([np.eye(n), -np.ones((n, 1))]),
        b_ub=np.zeros(n),
        A_eq=[np.append(rates, 0)],
        b_eq=[1],
    )
    assert least_latency(rates, latencies[None])[0] == pytest.approx(programme.fun, rel=1e-7)


@pytest.mark.parametrize("name", ["diamond.csv", "ties.csv", "sixty.csv"])
def test_solve_matches_value_iteration(data, name):
    expected = json.loads((data / "solver" / "expected.json").read_text())[name]
    arguments = ("--rates", data / "solver" / name, "--destination", expected["destination"])
    answer = json.loads(dtnfleet("solve", *arguments, "--json").stdout)
    assert answer["latency"] == {
        node: None if seconds is None else pytest.approx(seconds, rel=0, abs=1e-9)
        for node, seconds in expected["latency"].items()
    }
    if name == "ties.csv":
        assert answer["relays"] == {"a": ["d"], "b": ["d"], "c": ["a", "b"], "d": []}


def test_achieved_latency_through_a_loop_and_into_a_trap():
    rows = [{1: 1.0}, {0: 1.0, 2: 1.0}, {1: 1.0, 3: 1.0}, {2: 1.0, 4: 1.0}, {3: 1.0}]
    # L1 = (1 + L2) / 2 and L2 = 1 + L1; nodes 3 and 4 only pass messages to each other.
    assert achieved(rows, [[], [2], [1], [4], [3]], 0) == pytest.approx(
        [0, 2, 3, math.inf, math.inf]
    )


@pytest.mark.parametrize("converges", [True, False])
def test_achieved_latency_in_a_large_loop_is_that_of_the_direct_solution(monkeypatch, converges):
    rng, nodes = random.Random(1), 300
    rows = [{} for _ in range(nodes)]
    for a in range(1, nodes):
        for b in {a - 1, *rng.choices(range(a), k=3)}:
            rows[a][b] = rows[b][a] = 10 ** rng.uniform(-5, -2)
    relays = [list(row) for row in rows]
    direct = achieved(rows, relays, 0)
    monkeypatch.setattr(loop_latency, "_MOST_SOLVED_DIRECTLY", 10)
    if converges:
        monkeypatch.delattr(np.linalg, "solve")
    else:
        monkeypatch.setattr(loop_latency, "_TOLERANCE", 0)
    assert achieved(rows, relays, 0) == pytest.approx(direct, rel=1e-9)


def test_no_random_decisions_beat_the_optimum():
    rng = random.Random(1)
    for _ in range(100):
        rows = [{} for _ in range(6)]
        for a, b in (rng.sample(range(6), 2) for _ in range(10)):
            rows[a][b] = rows[b][a] = rng.random()
        best = solve(rows, 0)
        assert achieved(rows, best.relays, 0) == pytest.approx(best.latency)
        other = achieved(rows, [[p for p in row if rng.random() < 0.6] for row in rows], 0)
        assert all(x >= y * (1 - 1e-9) for x, y in zip(other, best.latency, strict=True))
