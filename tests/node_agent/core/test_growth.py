"""Work follows the traffic. These count it; benchmarks/growth.py times it."""

import pytest

from dtn_wire.codec import decode
from dtn_wire.frames import Transfer
from dtnfleet.engines.simulator import Simulator
from dtnfleet.results.run_folder import RunFolder
from node_agent.core import offers
from node_agent.process.store import Store
from node_agent.routers import find_router
from support.chaos import MortalFleet
from support.network import Fleet
from support.scenarios import recording, setup_of, simulate_setup, tangle
from support.timed import hard_case


@pytest.fixture
def looked_at(monkeypatch):
    """Every serial that a node looks at in making offers."""
    serials, oldest_first = [], offers.oldest_first
    monkeypatch.setattr(
        offers, "oldest_first", lambda them: (serials.append(s) or s for s in oldest_first(them))
    )
    return serials


def payloads(count, destination="b"):
    return [(f"m{n}", 0, "a", destination, 1000, "", f"{n:x>1000}") for n in range(count)]


def one_by_one(count):
    return [("a", "b", time, time) for time in range(1, count + 1)]


@pytest.mark.parametrize(
    "keys",
    [
        {"router": "spray-and-wait"},
        {"router": "spray-and-wait", "router_options": {"copies": 2}},
        {"router": "minlat-t", "router_options": {"copies": 2}},
        {"router": "prophet", "router_options": {"keep_copy": True}},
        {"router": "first-contact"},
    ],
)
def test_new_message_does_not_rescan_the_buffer(looked_at, keys):
    contacts = [("a", peer, 0, 1000) for peer in "bc"]
    messages = [(f"m{n}", n, "a", "z") for n in range(500)]
    simulate_setup(setup_of(contacts=contacts, messages=messages, nodes=["z"], **keys))
    assert len(looked_at) <= 10 * 500


@pytest.mark.parametrize("links", [{"bandwidth": "1kB/s"}, {}], ids=["timed", "instant"])
@pytest.mark.parametrize("router", ["spray-and-focus", "ebr", "delegation", "bubble-rap"])
def test_backlog_is_not_shown_to_the_router_again_and_again(monkeypatch, router, links):
    shown, offer = [], (kind := find_router(router)).offer
    monkeypatch.setattr(kind, "offer", lambda *it: shown.extend(it[2]) or offer(*it))
    contacts = [
        ("b", "c", 0, 1),
        ("a", "b", 100, 2000),
        ("b", "c", 100, 2000),
        ("b", "x", 100, 2000),
    ]
    messages = [(f"m{n}", 100 + n / 2, "a", "c", 1000) for n in range(400)]
    result = simulate_setup(setup_of(contacts=contacts, messages=messages, router=router, **links))[
        0
    ]
    assert result.summary["delivered"] == 400
    assert len(shown) <= 8 * 400


@pytest.mark.parametrize("router", ["spray-and-focus", "ebr", "delegation", "bubble-rap"])
@pytest.mark.parametrize("seed", range(5))
def test_asking_a_router_only_once_changes_nothing(monkeypatch, router, seed):
    options = {"spray-and-focus": {"margin": 1}, "ebr": {"window": 2}}.get(router, {})
    keys = {"router": router, "router_options": options}
    setups = [setup_of(**case, **keys) for case in (hard_case(seed), tangle(seed))]
    asked_once = list(map(simulate_setup, setups))
    monkeypatch.setattr(find_router(router), "_judges_each_bundle", False)
    assert list(map(simulate_setup, setups)) == asked_once


def test_summary_vector_forgets_what_has_expired():
    messages = [(f"m{n}", n, "a", "b") for n in range(5000)]
    setup = setup_of(contacts=[("a", "b", 0, 5000)], messages=messages, router="maxprop", ttl=30)
    simulator = Simulator(recording(setup)[0])
    simulator.run()
    for node in simulator.nodes:
        custody, (link,) = node.store, node.links.values()
        known = (
            custody.summary_vector.messages,
            custody.acknowledged.messages,
            link.peer_summary_vector,
        )
        assert [list(blocks) for blocks in known] == [[2]] * 3


@pytest.mark.parametrize("router", ["direct", "epidemic", "maxprop"])
def test_each_payload_crosses_once_under_an_exchange_limit(router):
    setup = setup_of(
        contacts=one_by_one(100), messages=payloads(100), exchange_limit=1, router=router
    )
    fleet = Fleet(setup)
    assert fleet.run()[0].summary["delivered"] == 100
    items = [
        item
        for topic, packet in fleet.published
        if topic.startswith("agents/") and not packet.startswith(b"#")
        for item in decode(packet)[1]
    ]
    transfers = {(i.token.step, i.token.tick): i for i in items if isinstance(i, Transfer)}
    assert sum(len(transfer.bundles) for transfer in transfers.values()) == 100


@pytest.mark.parametrize("limit", [{"buffer": 200}, {"buffer_bytes": 200_500}])
def test_full_peer_is_not_offered_the_whole_buffer_again(looked_at, limit):
    own = [(f"b{n}", 0, "b", "z", 1000) for n in range(200)]
    messages = payloads(200, "z") + own
    simulate_setup(
        setup_of(
            contacts=one_by_one(50), messages=messages, nodes=["z"], router="epidemic", **limit
        )
    )
    assert len(looked_at) <= 50 * 60


def test_checkpoints_write_each_payload_once_at_each_node(tmp_path, monkeypatch):
    written, save = [], Store.save

    def counted(store, steps, snapshots, recorded_steps):
        written.extend(len(each.state) + len(each.messages) for each in snapshots)
        save(store, steps, snapshots, recorded_steps)

    monkeypatch.setattr(Store, "save", counted)
    setup = setup_of(
        contacts=one_by_one(100), messages=payloads(100), exchange_limit=1, router="direct"
    )
    assert MortalFleet(setup, tmp_path, speed=2.0).run() == simulate_setup(setup)
    assert len(written) > 150
    # The rest of a snapshot is largest uncompiled, yet still smaller than one payload.
    assert sum(written) < 2 * 100 * 1100 + 900 * len(written)


def test_large_idle_fleet_does_not_rewrite_its_results_for_each_send(tmp_path, monkeypatch):
    written = []
    monkeypatch.setattr(RunFolder, "write", lambda _, result, final: written.append(result))
    setup = setup_of(nodes=["a", "b"], traffic={"count": 10_000}, router="direct")
    with RunFolder(tmp_path) as folder:
        folder.begin(setup.scenario)
        fleet = Fleet(setup, folder=folder, keep_alive=True)
        fleet.run(until=lambda: written)
        for _ in range(20):
            fleet.ask("send", source="a", destination="b")
            fleet.run(until=lambda: fleet.broker.state == "idle")
            fleet.wait(0.05)
        fleet.wait(3)
    assert len(written) < 6
    assert written[-1].summary["created"] == 10_020
