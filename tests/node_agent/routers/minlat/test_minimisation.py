import json
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from dtnfleet.results.optimum import achieved
from node_agent.routers.minlat import compiled, minimisation
from node_agent.routers.minlat.minimisation import least_latency
from node_agent.routers.minlat.solver import solve
from support.oracles import best_subset_latency
from support.processes import dtnfleet

rate = st.floats(1e-6, 10)
latency = st.floats(0, 1e6) | st.sampled_from([0.0, 100.0, math.inf])


@given(st.lists(st.tuples(rate, latency, latency), max_size=7))
def test_prefix_rule_matches_brute_force(neighbours):
    rates, *vectors = np.array(neighbours).reshape(-1, 3).T
    expected = [best_subset_latency(rates, vector) for vector in vectors]
    assert least_latency(rates, np.array(vectors)).tolist() == pytest.approx(expected, rel=1e-9)


@given(st.lists(st.tuples(rate, latency, latency, latency), min_size=1, max_size=9), st.data())
def test_compiled_and_partial_updates_give_the_same_bits(neighbours, data):
    rates, *vectors = np.array(neighbours).T.copy()
    neighbour = data.draw(st.integers(0, len(rates) - 1))
    told = np.frombuffer(np.array([data.draw(latency) for _ in vectors]).tobytes())
    new_rates = np.where(np.arange(len(rates)) == neighbour, data.draw(rate), rates)
    order = np.array([data.draw(st.permutations(range(len(rates)))) for _ in vectors], np.int32)
    for form in (minimisation, compiled):
        noted = np.array(vectors)
        own = least_latency(rates, noted)
        form.take_in(new_rates, noted, order, neighbour, told, own)
        assert noted[:, neighbour].tolist() == told.tolist()
        assert own.tolist() == least_latency(new_rates, noted).tolist()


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
