"""Builds each node's router, and works out which routers of a run understand each other."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from dtn_wire.values import NodeConfig, RunConfig
from node_agent.routers import ROUTERS, find_router, options_of
from node_agent.routers.base import Router
from node_agent.routers.context import Context
from node_agent.routers.own_node import OwnNode


def are_related(one: type[Router], other: type[Router]) -> bool:
    """Tell whether two routers understand each other's state.

    They do if they descend from one router, and still have the same `tell` or the same `learn`.
    """
    ancestors = {*one.__mro__} & {*other.__mro__}
    has_common_base = any(it is not Router and issubclass(it, Router) for it in ancestors)
    return one is other or (
        has_common_base and (one.tell is other.tell or one.learn is other.learn)
    )


def make_routers(config: RunConfig, node_configs: Iterable[NodeConfig]) -> list[Router]:
    modules = [config.router_module, *(it.module for it in config.group_routers)]
    classes, builders = zip(*map(_load, config.routers, modules), strict=True)
    kinds = {n: at for at, it in enumerate(config.group_routers, start=1) for n in it.nodes}
    options, strangers = [], []
    for kind, (name, router) in enumerate(zip(config.routers, classes, strict=True)):
        options.append(options_of(router, name, {} if kind else config.options))
        unrelated = {at for at, other in enumerate(classes) if not are_related(router, other)}
        nodes = range(len(config.names)) if unrelated else ()
        strangers.append(frozenset(node for node in nodes if kinds.get(node, 0) in unrelated))
    column = {destination: at for at, destination in enumerate(config.destinations)}
    routers = []
    for node_config in node_configs:
        kind, own = (
            kinds.get(node_config.node, 0),
            OwnNode(config.seed, config.names[node_config.node]),
        )
        context = Context(
            node_config,
            config.names,
            config.destinations,
            column,
            node_config.settings or config.settings,
            # Each has its own, or a router that changed them would reach others in its process.
            options[kind] | (node_config.options or {}),
            config.contact_plan,
            own,
        )
        own.may_locate = classes[kind].needs_position
        if strangers[kind]:
            own.strangers = strangers[kind]
            own.blank_state = partial(_blank_state, builders[kind], context, config.seed)
        routers.append(builders[kind](context))
    return routers


def _load(name: str, module: str) -> tuple[type[Router], type[Router]]:
    """Return a router's class, and the class that builds it for a node."""
    if name in ROUTERS:
        return find_router(name), find_router(name)
    from node_agent.routers.checked import with_checks
    from node_agent.routers.loading import load_same_router

    router = load_same_router(name, module)
    return router, with_checks(router)


def _blank_state(build: type[Router], context: Context, seed: int, peer: int, now: float) -> bytes:
    own = OwnNode(seed, context.names[peer])
    newborn = build(
        replace(context, briefing=NodeConfig(peer), options={**context.options}, _own=own)
    )
    return newborn.tell(context.briefing.node, now)
