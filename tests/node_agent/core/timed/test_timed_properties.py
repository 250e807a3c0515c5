"""What holds on timed links for every router, both radios, limits, loss and faults."""

import random
from collections import Counter, defaultdict
from itertools import pairwise

import pytest

from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.recorder import Recorder
from support.network import Fleet
from support.scenarios import (
    EVERY_ROUTER,
    FLEET_ROUTERS,
    SCALE,
    fates,
    recording,
    seeds_for,
    setup_of,
    simulate,
    simulate_setup,
)
from support.timed import directions, hard_case, lone_arrival, timed_tangle
from support.watching import watch_frames

every_router = pytest.mark.parametrize("router", EVERY_ROUTER.values(), ids=EVERY_ROUTER)


def periods_of_sending(events):
    """Return (start, end, event) for each transfer that took time, cut short if it was aborted."""
    periods, latest = [], {}
    for event in events:
        if event.kind == "started":
            periods.append([event.time, event.until, event])
            latest[event.channel] = periods[-1]
        elif event.kind == "aborted":
            latest[event.channel][1] = event.time
    return [period for period in periods if period[1] > period[0]]


def played(case):
    recorder, events = Recorder(setup_of(**case)), []
    record = recorder.record
    recorder.record = lambda more, *rest: (record(more, *rest), events.extend(more))
    simulator = Simulator(recorder)
    simulator.run()
    return recorder.result(partial=False), events, simulator


@every_router
def test_every_message_and_transfer_is_accounted_for(router):
    totals = Counter()
    for seed in seeds_for(router, 10):
        result, events, simulator = played(hard_case(seed) | router)
        summary, names = result.summary, simulator.recorder.setup.config.names
        outcomes = ("delivered", "expired", "dropped", "buffered")
        assert sum(summary[outcome] for outcome in outcomes) == len(result.messages) == 20
        held = defaultdict(list)
        for node in simulator.nodes:
            assert not node.in_transit(), seed
            claimed = node.store.buffer.reservations
            assert (claimed.count, claimed.bytes, claimed.pinned_bytes) == (0, 0, 0), seed
            assert claimed.pinned == claimed.expected == claimed.locked == {}, seed
            for bundle in node.store.buffer.bundles.values():
                held[bundle.id].append(names[node.number])
        counts = [len(node.store.buffer.bundles) for node in simulator.nodes]
        assert simulator.recorder.metrics.held_at == counts, seed
        copies = sum(len(fate.held_since) for fate in simulator.recorder.metrics.fates.values())
        assert copies == sum(counts), seed
        waiting = {row.id for row in result.messages if row.outcome != "delivered"}
        assert result._buffering.holders == {m: at for m, at in held.items() if m in waiting}, seed
        if not (first := simulator.nodes[0].router).replicates:
            assert all(len(at) <= first.copies for at in held.values()), seed
        timed = Counter(event.kind for event in events if event.channel >= 0)
        ended = sum(timed[kind] for kind in ("forwarded", "copied", "aborted", "lost"))
        assert timed["started"] == ended, seed
        totals += timed
    assert totals["lost"]
    assert totals["aborted"]


@every_router
def test_rates_radios_and_buffers_are_kept_to(router):
    for seed in seeds_for(router, 10):
        case = hard_case(seed) | router
        _, events, simulator = played(case)
        names, channels = simulator.recorder.setup.config.names, directions(case)
        sizes = [row[4] for row in sorted(case["messages"], key=lambda row: row[1])]
        by_direction, by_node = defaultdict(list), defaultdict(list)
        for start, end, event in periods_of_sending(events):
            speed = sizes[event.serial] / (event.until - start)
            by_direction[names[event.node], names[event.peer]].append((start, end, speed))
            by_node[event.node].append((start, end))
            by_node[event.peer].append((start, end))
        for pair, periods in by_direction.items():
            for time in {t for start, end, _ in periods for t in (start, end - 1e-6)}:
                used = sum(speed for start, end, speed in periods if start <= time < end)
                rates = [c[4] for c in channels if c[:2] == pair and c[2] <= time < c[3]]
                assert used <= sum(filter(None, rates)) + 1e-6, (seed, pair, time)
        for node, periods in by_node.items():
            if case["radio"] == "shared" or ("groups" in case and node in (1, 4)):
                assert all(x[1] <= y[0] for x, y in pairwise(sorted(periods))), seed


@every_router
def test_buffers_never_overflow(router, monkeypatch):
    fullest = Counter()

    def look(node, _frame, _following):
        buffer = node.store.buffer
        expected = [
            flight.bundle.size
            for flight in node.transit.flights()
            if not flight.is_outgoing and flight.bundle.destination != node.number
        ]
        held = [bundle.size for bundle in buffer.bundles.values()] + expected
        fullest["count"], fullest["bytes"] = (
            max(fullest["count"], len(held)),
            max(fullest["bytes"], sum(held)),
        )

    watch_frames(monkeypatch, look)
    for seed in seeds_for(router, 6):
        drop = ("refuse", "oldest", "maxprop")[seed % 3]
        simulate(**timed_tangle(seed, messages=40) | router, buffer=3, buffer_bytes=7, drop=drop)
    assert fullest == {"count": 3, "bytes": 7}


@every_router
def test_nothing_arrives_sooner_than_a_lone_message_could(router):
    delivered = 0
    for seed in seeds_for(router, 10):
        case = hard_case(seed) | router
        channels, got = directions(case), fates(**case)
        for message in case["messages"]:
            if not isinstance(arrival := got[message[0]], str):
                delivered += 1
                assert arrival >= lone_arrival(channels, message) - 1e-9, (seed, message)
    assert delivered


@pytest.mark.parametrize("seed", range(12 * SCALE))
def test_cgr_brings_a_lone_message_at_the_earliest_time(seed):
    case = timed_tangle(seed, messages=8, loss=False) | {"router": "cgr"}
    for message in case["messages"]:
        earliest = lone_arrival(directions(case), message)
        (got,) = fates(**case | {"messages": [message]}).values()
        assert got == ("buffered" if earliest is None else pytest.approx(earliest, abs=1e-8))


@every_router
def test_extra_steps_change_nothing(router):
    for seed in seeds_for(router, 4):
        setup, rng = setup_of(**hard_case(seed) | router), random.Random(seed)
        plain = simulate_setup(setup)
        recorder, log = recording(setup)
        simulator = Simulator(recorder)
        for time in sorted(rng.randrange(int(4 * setup.end)) / 4 for _ in range(80)):
            for _ in simulator.slices(max(time, setup.start), 1):
                pass
        simulator.run()
        assert (recorder.result(partial=False), log) == plain, seed


@every_router
def test_limits_that_never_bind_change_nothing(router):
    for seed in seeds_for(router, 5):
        case = timed_tangle(seed) | router | {"ttl": 9, "bandwidth": "2B/s"}
        free, limited = simulate(**case), simulate(**case, buffer=1000, exchange_limit=1000)
        assert (limited.messages, limited.summary) == (free.messages, free.summary), seed


@pytest.mark.slow
@pytest.mark.parametrize("name", FLEET_ROUTERS)
def test_fleet_equals_simulator_at_any_speed_on_a_bad_network(name):
    for seed in seeds_for(EVERY_ROUTER[name], 2):
        setup = setup_of(**hard_case(seed), router=name)
        settings = {"speed": 9} if seed % 2 else {"batch_steps": 7, "nodes_per_agent": 2}
        fleet = Fleet(setup, seed, loss=0.01, repeat=0.02, **settings)
        assert fleet.run() == simulate_setup(setup), seed
