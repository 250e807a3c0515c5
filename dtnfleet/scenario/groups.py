"""What `[[groups]]` and the keys of timed links make of each node."""

import math
from dataclasses import fields, replace
from typing import Any

from contact_broker.schedule.notices import InputWarning
from contact_broker.timeline.channels import Radio, Radios
from dtn_wire.errors import InputError, suggestion
from dtn_wire.values import NodeConfig, NodeSettings
from dtnfleet.scenario.keys import LINK_KEYS, OF_A_NODE, Scenario
from dtnfleet.scenario.members import members_of
from dtnfleet.scenario.units import bytes_per_second
from node_agent.routers import resolve_options

_SETTINGS = {field.name for field in fields(NodeSettings)} & Scenario.model_fields.keys()


class Groups:
    """A node may be in several groups, if they set different keys."""

    def __init__(self, scenario: Scenario, names: list[str], notices: list[str]) -> None:
        self._scenario = scenario
        self._usual = {key: getattr(scenario, key) for key in LINK_KEYS}
        self._usual["links"] = scenario.links or ("timed" if scenario._is_timed() else "instant")
        self._own: dict[str, dict[str, Any]] = {}
        known = set(names)
        for place, group, nodes in members_of(scenario):
            keys = group.model_dump(include=OF_A_NODE, exclude_none=True)
            for node in nodes:
                if node not in known:
                    cause = f"{place} names node {node!r}, which the run does not have"
                    raise InputError(cause + suggestion(node, names))
                own = self._own.setdefault(node, {})
                for key in (key for key in keys if own.get(key, keys[key]) != keys[key]):
                    raise InputError(f"{place} and an earlier one give node {node!r} another {key}")
                own |= keys
        if not scenario._is_timed():
            given = [self._usual, *self._own.values()]
            unused = (key for key in LINK_KEYS[1:] if any(it.get(key) is not None for it in given))
            notices += (
                InputWarning(f"--{key} was not used, since links are instant") for key in unused
            )
            if scenario.bandwidth_order or any("bandwidth_order" in own for own in given):
                notices.append(
                    InputWarning("bandwidth_order was not used, since links are instant")
                )
        given = [self._usual, *(self._usual | own for own in self._own.values())]
        if scenario.turns and not any(map(_shares_radio, given)):
            notices.append(InputWarning("turns was not used, since no node has a shared radio"))

    def settings(self) -> NodeSettings:
        """Return those of the nodes that are in no group."""
        bound = any(own.keys() & {"buffer", "buffer_bytes"} for own in self._own.values())
        given = self._scenario.model_dump(include=_SETTINGS, exclude_none=True)
        return _capped(NodeSettings(others_are_bound=bound, **given))

    def router_of(self, name: str) -> str | None:
        """Return the router that a node's group names, if one does."""
        return self._own.get(name, {}).get("router")

    def radios(self) -> Radios:
        return Radios(
            _radio(self._usual),
            {node: _radio(self._usual | own) for node, own in self._own.items()},
        )

    def configure(self, config: NodeConfig, name: str, usual: NodeSettings) -> NodeConfig:
        scenario, own = self._scenario, self._own.get(name, {})
        if _shares_radio(self._usual | own):
            config = replace(config, shares_radio=True)
        if order := own.get("bandwidth_order", scenario.bandwidth_order):
            config = replace(config, bandwidth_order=tuple(map(bytes_per_second, order)))
        if settings := {key: own[key] for key in own.keys() & _SETTINGS}:
            config = replace(config, settings=_capped(replace(usual, **settings)))
        if "router" in own:
            options = resolve_options(own["router"], own.get("router_options", {}))
            config = replace(config, options=options)
        elif "router_options" in own:
            given = scenario.router_options | own["router_options"]
            config = replace(config, options=resolve_options(scenario.router, given))
        return config


def _shares_radio(keys: dict[str, Any]) -> bool:
    return bool(keys["radio"] == "shared" and keys["links"] == "timed")


def _radio(keys: dict[str, Any]) -> Radio:
    if keys["links"] == "instant":
        return Radio(timed=False)
    bandwidth = bytes_per_second(keys["bandwidth"]) if keys["bandwidth"] else math.inf
    return Radio(True, bandwidth, keys["delay"] or 0.0, keys["loss"] or 0.0)


def _capped(settings: NodeSettings) -> NodeSettings:
    """Nodes need limits that fit in a float. No run can reach one that is cut here."""
    given = (settings.buffer, settings.buffer_bytes, settings.exchange_limit)
    count, size, exchange = (limit and min(limit, 2**100) for limit in given)
    return replace(settings, buffer=count, buffer_bytes=size, exchange_limit=exchange)
