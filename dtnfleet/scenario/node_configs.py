"""Which router each node runs, and what it is told before the run."""

from dataclasses import replace

from dtn_wire.errors import InputError
from dtn_wire.values import Decisions, GroupRouter, Leg, NodeConfig, RunConfig
from dtnfleet.scenario.groups import Groups
from dtnfleet.scenario.network import Network
from node_agent.core.bundle_store import rejects_duplicates
from node_agent.routers import SIMULATE_ONLY, blaming, find_router
from node_agent.routers.base import Router
from node_agent.routers.factory import make_routers
from node_agent.routers.minlat.solver import rate_rows, solve


def group_routers(groups: Groups, names: list[str]) -> tuple[GroupRouter, ...]:
    nodes: dict[str, list[int]] = {}
    for number, name in enumerate(names):
        if router := groups.router_of(name):
            nodes.setdefault(router, []).append(number)
    return tuple(GroupRouter(it, find_router(it).__module__, nodes[it]) for it in nodes)


def node_configs(config: RunConfig, network: Network, groups: Groups) -> list[NodeConfig]:
    if config.group_routers and SIMULATE_ONLY in config.routers:
        raise InputError(f"{SIMULATE_ONLY} needs all nodes' state, so no other router can join it")
    configs = _told_to_routers(config.router, network, config.destinations)
    for name, _, nodes in config.group_routers:
        told = _told_to_routers(name, network, config.destinations)
        for node in nodes:
            configs[node] = told[node]
    return [groups.configure(own, config.names[own.node], config.settings) for own in configs]


def one_router_of_each_kind(config: RunConfig, configs: list[NodeConfig]) -> list[Router]:
    """Raise `RunError` if a user's router cannot be built."""
    names = {node: it.name for it in config.group_routers for node in it.nodes}
    kinds = {repr((names.get(own.node), own.options, own.settings)): own for own in configs}
    with blaming(*config.routers):
        return make_routers(config, kinds.values())


def any_rejects_duplicates(config: RunConfig, configs: list[NodeConfig]) -> bool:
    is_mixed = len({repr((own.options, own.settings)) for own in configs}) > 1
    if not (is_mixed or config.group_routers):
        return False
    return any(map(rejects_duplicates, one_router_of_each_kind(config, configs)))


def _told_to_routers(name: str, network: Network, destinations: list[int]) -> list[NodeConfig]:
    router, nodes = find_router(name), range(len(network.names))
    if router.most_nodes and len(nodes) > router.most_nodes:
        raise InputError(f"router {name} takes up to {router.most_nodes} nodes, not {len(nodes)}")
    configs = [NodeConfig(node) for node in nodes]
    if router.needs_rates:
        rows = rate_rows(network.given_rates(), network.names)
        configs = [NodeConfig(node, rows[node]) for node in nodes]
    elif router.needs_decisions:
        configs = [NodeConfig(it.node, decisions=it) for it in _decisions(network, destinations)]
    if router.needs_position:
        legs = _legs(name, network)
        configs = [replace(it, legs=tuple(legs.get(network.names[it.node], ()))) for it in configs]
    return configs


def _decisions(network: Network, destinations: list[int]) -> list[Decisions]:
    rows = rate_rows(network.given_rates(), network.names)
    decisions = [Decisions(node, {}, {}) for node in range(len(network.names))]
    for destination in destinations:
        for own, latency, relays in zip(decisions, *solve(rows, destination), strict=True):
            own.latency[destination], own.relays[destination] = latency, relays
    return decisions


def _legs(router: str, network: Network) -> dict[str, list[Leg]]:
    if not (world := network.world):
        raise InputError(f"router {router} needs positions, but the scenario has no [mobility]")
    columns = world.legs.take((world.legs.end >= world.start) & (world.legs.start <= world.end))
    legs: dict[str, list[Leg]] = {}
    for node, start, end, x, y, vx, vy in zip(*(it.tolist() for it in columns), strict=True):
        legs.setdefault(world.names[node], []).append((start, end, x, y, vx, vy))
    return legs
