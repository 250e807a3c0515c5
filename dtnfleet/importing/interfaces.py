"""The ONE's network interfaces: their speeds, and the order in which a host tries them."""

from collections import Counter
from itertools import combinations

from dtnfleet.importing.draft import Draft, Remark, with_unit
from dtnfleet.importing.hosts import HostGroup, Interface, put_shared, queue_rule
from dtnfleet.importing.settings import number

_MANY_PAIRS = 0.05
"""A difference is a warning if it affects at least this share of all pairs of hosts."""


def bandwidth(interface: Interface) -> object:
    if speed := number(interface.speed):
        return with_unit(speed, "/s")
    if interface.unknown_type:
        raise interface.unknown_type.error(
            f"dtnfleet has no such interface, and cannot use a fixed speed in its place, since "
            f"{interface.speed.key} is 0; set that to a speed in a further file"
        )
    raise interface.speed.error("would carry nothing")


def put_bandwidth(groups: list[HostGroup], draft: Draft) -> None:
    """Give each group the speed of its first interface."""
    firsts = [(group, group.interfaces[0]) for group in groups if group.interfaces]
    if firsts:
        put_shared("bandwidth", [(g, bandwidth(it), it.speed) for g, it in firsts], draft.top)


def put_order(groups: list[HostGroup], draft: Draft) -> None:
    """Write `bandwidth_order` for each group that has several interfaces.

    The ONE tries a host's connections in the order of its interfaces, whatever their speeds.
    """
    several = [(group, usable) for group, usable in _usable(groups) if len(usable) > 1]
    for group, usable in several:
        order = list(dict.fromkeys(map(bandwidth, usable)))
        group.table.put("bandwidth_order", order, "The ONE tries the interfaces in their order")
    _warn_of_orders_not_expressed(several, draft)
    _remark_on_random_queues(several, sum(len(group.names) for group in groups), draft)


def _usable(groups: list[HostGroup]) -> list[tuple[HostGroup, list[Interface]]]:
    """Return each group with those of its interfaces that have a range and a possible peer."""
    hosts = Counter[str]()
    for group in groups:
        hosts.update({interface.name: len(group.names) for interface in group.interfaces})
    return [
        (group, [it for it in group.interfaces if number(it.range) and hosts[it.name] > 1])
        for group in groups
    ]


def _warn_of_orders_not_expressed(
    several: list[tuple[HostGroup, list[Interface]]], draft: Draft
) -> None:
    orders: set[tuple[str, str]] = set()
    for group, usable in several:
        for earlier, later in combinations(usable, 2):
            orders.add((earlier.name, later.name))
            if number(earlier.speed) == number(later.speed):
                draft.cannot_honour(
                    later.speed,
                    f"the ONE tries {earlier.name} before {later.name}, but dtnfleet orders "
                    "interfaces by their speeds, and these two have the same speed",
                )
            elif (later.name, earlier.name) in orders:
                draft.cannot_honour(
                    group.section.need("nrofInterfaces"),
                    f"{group.section.names[0]} has {earlier.name} before {later.name}, and another "
                    "group has the opposite order; the ONE may use the receiver's order for a "
                    "delivery, but dtnfleet always uses the sender's",
                )


def _remark_on_random_queues(
    several: list[tuple[HostGroup, list[Interface]]], hosts: int, draft: Draft
) -> None:
    """Tell that the ONE's random queue shuffles the connections too, for a host's deliveries."""
    shuffling = [
        group
        for group, usable in several
        if queue_rule(group) == "random" and len({number(it.speed) for it in usable}) > 1
    ]
    senders = sum(len(group.names) for group in shuffling)
    receivers = sum(len(group.names) for group, _ in several) - 1
    text = (
        "with a random sendQueue, the ONE delivers over any of the interfaces that reach the "
        "destination, but dtnfleet uses the first"
    )
    for group in shuffling if receivers else ():
        setting = group.section.need("nrofInterfaces")
        if senders * receivers >= _MANY_PAIRS * hosts * (hosts - 1):
            draft.cannot_honour(setting, text)
        else:
            draft.minor.append(Remark(setting, f"{text}; this affects few pairs of hosts"))
