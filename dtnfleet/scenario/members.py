"""The nodes that a group or a flow stands for."""

import re
from collections.abc import Collection
from typing import NamedTuple

from contact_broker.schedule.input_limits import NODES, too_many
from dtn_wire.errors import InputError
from dtnfleet.scenario.keys import Group, Scenario

_RUN_OF_NAMES = re.compile(r"(.*?)(0|[1-9][0-9]{0,5})\.\.\1(0|[1-9][0-9]{0,5})")


class Members(NamedTuple):
    place: str
    """Names the group in an error."""
    group: Group
    nodes: list[str]


def members_of(scenario: Scenario) -> list[Members]:
    """As in the ONE, the nodes that `count` makes are numbered from 0, on through all groups."""
    groups = scenario.groups or ()
    if (total := sum(group.count or 0 for group in groups)) > NODES:
        raise InputError(f"the groups have {too_many(total, 'nodes', NODES)}")
    found, made = [], dict[str, None]()
    for at, group in enumerate(groups):
        prefix = group.name or "n" if group.prefix is None else group.prefix
        new = [f"{prefix}{len(made) + number}" for number in range(group.count or 0)]
        for name in (name for name in new if name in made):
            raise InputError(f"{group.place(at)} and an earlier one both make a node {name!r}")
        made |= dict.fromkeys(new)
        found.append(Members(group.place(at), group, new or [*dict.fromkeys(group.nodes or ())]))
    return found


def names_a_group(scenario: Scenario, known: Collection[str]) -> bool:
    """Tell whether the traffic has a group among its sources or destinations."""
    tables = (scenario.traffic, *(scenario.traffic.flows or ()))
    named = {name for it in tables for name in (*(it.sources or ()), *(it.destinations or ()))}
    return any(group.name in named and group.name not in known for group in scenario.groups or ())


def spelled_out(names: list[str], known: Collection[str], scenario: Scenario) -> list[str]:
    """Replace `p0..p39`, or a group's name, with its nodes, unless a node has that very name."""
    listed: list[str] = []
    for name in names:
        run = None if name in known else _RUN_OF_NAMES.fullmatch(name)
        numbers = range(int(run[2]), int(run[3]) + 1) if run else range(0)
        if run and 0 < len(numbers) <= len(known):
            listed += (f"{run[1]}{number}" for number in numbers)
        elif name not in known and any(group.name == name for group in scenario.groups or ()):
            members = members_of(scenario)
            listed += (node for it in members if it.group.name == name for node in it.nodes)
        else:
            listed.append(name)
    return listed
