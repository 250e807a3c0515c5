import pytest

import dtnfleet
from dtnfleet.engines import simulation
from dtnfleet.results.reading import read_time_series
from dtnfleet.scenario.keys import Scenario
from support.scenarios import random_limits, setup_of, simulate_setup, tangle, write_table


def test_samples_by_hand(tmp_path):
    scenario = dtnfleet.load_scenario(
        contacts=[("a", "b", 100, 100), ("b", "c", 600, 600)],
        messages=[("m", 0, "a", "c", 30), ("n", 50, "a", "b", 7, 20)],
        router="epidemic",
        until=1000,
    )
    dtnfleet.simulate(scenario, out=tmp_path)
    samples = {sample.time: sample[1:] for sample in read_time_series(tmp_path)}
    assert list(samples) == list(range(0, 1001, 2))
    assert samples[48] == (1, 0, 0, 1, 1, 30, 30)
    assert samples[50] == samples[68] == (2, 0, 0, 2, 2, 37, 37)
    assert samples[70] == samples[98] == (2, 0, 0, 1, 1, 30, 30)
    assert samples[100] == samples[598] == (2, 0, 1, 2, 1, 60, 30)
    assert samples[600] == samples[1000] == (2, 1, 2, 2, 1, 60, 30)


@pytest.mark.parametrize("seed", range(12))
def test_each_sample_agrees_with_the_event_log(tmp_path, seed):
    schedule = tangle(seed)
    router = ("epidemic", "minlat-c", "prophet")[seed % 3]
    keys = random_limits(seed) | {"router": router} | ({"bandwidth": "4B/s"} if seed % 2 else {})
    result, log = simulate_setup(setup_of(**schedule, **keys))
    files = {k: write_table(tmp_path / k, k, schedule[k]) for k in ("contacts", "messages")}
    simulation.simulate(Scenario(**schedule | files, **keys), out=tmp_path / "run")
    sizes = {row[0]: row[4] for row in schedule["messages"]}
    destinations = {row[0]: row[3] for row in schedule["messages"]}
    samples = read_time_series(tmp_path / "run")
    assert 250 < len(samples) <= 502
    assert samples[-1].time == result.summary["end"]
    for sample in samples[::7] + samples[-1:]:
        held, sent = {node: set() for node in schedule["nodes"]}, 0
        for record in (it for it in log if it["time"] <= sample.time):
            kind, message = record["event"], record.get("message")
            if kind == "created":
                held[record["node"]].add(message)
            if kind in ("copied", "forwarded"):
                sent += 1
                held[record["peer"]] |= (
                    {message} if record["peer"] != destinations[message] else set()
                )
            if kind in ("forwarded", "dropped", "expired", "purged"):
                held[record["node"]].remove(message)
        counts, weights = map(len, held.values()), [sum(map(sizes.get, it)) for it in held.values()]
        counts = list(counts)
        created = sum(row.created <= sample.time for row in result.messages)
        arrived = sum(
            r.delivered is not None and r.delivered <= sample.time for r in result.messages
        )
        expected = (created, arrived, sent, sum(counts), max(counts), sum(weights), max(weights))
        assert sample[1:] == expected
