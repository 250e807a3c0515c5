"""Options after a router's name, keys of one group, and traffic that names a group."""

import pytest

from dtnfleet import InputError, load_scenario, simulate
from dtnfleet.scenario.overrides import split_router
from dtnfleet.scenario.run_setup import set_up

PARK = """
until = 300
[mobility]
size = [100, 100]
range = 20
movement = "random-waypoint"
[[groups]]
name = "dog-walkers"
prefix = "w"
count = 2
[[groups]]
name = "v1.0"
prefix = "k"
count = 1
[[traffic.flows]]
sources = ["dog-walkers"]
destinations = ["v1.0"]
interval = 5
"""


@pytest.fixture
def park(tmp_path):
    (tmp_path / "park.toml").write_text(PARK)
    return tmp_path / "park.toml"


@pytest.mark.parametrize(
    ("choice", "name", "options"),
    [
        ("prophet", "prophet", {}),
        ("ebr+copies=8+window=1e+3", "ebr", {"copies": 8, "window": 1000.0}),
        ("delegation+raise-at-holders", "delegation", {"raise_at_holders": True}),
        ("c++/a+b.py:Mine+mode=a:b", "c++/a+b.py:Mine", {"mode": "a:b"}),
    ],
)
def test_options_follow_a_routers_name(choice, name, options):
    assert split_router(choice) == (name, options)


@pytest.mark.parametrize("walkers", [1, 5])
def test_flow_follows_its_group_when_the_count_changes(park, walkers):
    result = simulate(load_scenario(park, **{"groups.dog_walkers.count": walkers}))
    assert {row.source for row in result.messages} == {f"w{n}" for n in range(walkers)}
    assert {row.destination for row in result.messages} == {f"k{walkers}"}
    assert result.summary["format_version"] == 2


def test_entries_are_picked_by_name_or_number_and_the_callers_tables_stay(park):
    keys = {"groups.v1.0.buffer": 3, "groups.1.router": "direct", "traffic.flows.1.interval": 9}
    scenario = load_scenario(park, **keys)
    assert [(it.buffer, it.router) for it in scenario.groups] == [(None, "direct"), (3, None)]
    assert scenario.traffic.flows[0].interval == (9, 9)
    groups = [{"nodes": ["a"], "router_options": {}}]
    load_scenario(router="ebr", groups=groups, **{"groups.1.router_options.copies": 2})
    assert groups == [{"nodes": ["a"], "router_options": {}}]


def test_node_comes_before_a_group_of_its_name():
    groups = [{"name": "a", "nodes": ["b", "c"]}]
    traffic = {"count": 20, "sources": ["a"]}
    result = simulate(load_scenario(nodes=["a", "b", "c"], groups=groups, traffic=traffic))
    assert {row.source for row in result.messages} == {"a"}
    assert result.summary["format_version"] == 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"groups.dog_walker.count": 1}, "did you mean 'dog_walkers'"),
        ({"groups.3.count": 1}, "none of the scenario's 2 groups"),
        ({"groups.count": 1}, "say which of the groups"),
        ({"groups.1.cont": 1}, "did you mean 'count'"),
        ({"groups.1.count": -1}, "count"),
        ({"groups.1.count": 0, "groups.2.count": 2}, "flow 1 has no sources"),
        ({"traffic.flows.1.sources": ["dog-walker"]}, "did you mean 'dog-walkers'"),
        ({"router": "ebr+copies=2+copies=3"}, "has the option copies twice"),
        ({"router": "ebr+copie=2"}, "did you mean 'copies'"),
        ({"router": "ebr+copies"}, "takes a value like"),
    ],
)
def test_mistakes_are_named(park, keys, cause):
    with pytest.raises(InputError, match=cause) as caught:
        set_up(load_scenario(park, **keys))
    assert "park.toml" not in str(caught.value)
