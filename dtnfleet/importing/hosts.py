"""The ONE's groups of hosts: their names, interfaces, buffers and queues."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from contact_broker.schedule.input_limits import NODES
from dtnfleet.importing.draft import Draft, Table, with_unit
from dtnfleet.importing.properties import Setting
from dtnfleet.importing.settings import Section, Settings, truth, whole

_QUEUES = {"random": "random", "1": "random", "fifo": "fifo", "2": "fifo"}
_NO_LIMIT = 2**31 - 1
"""The ONE's default `bufferSize`. It never counts a buffer of exactly this size as full."""
_MOST_OF_A_KIND = 10_000


class Interface(NamedTuple):
    name: str
    range: Setting
    speed: Setting
    unknown_type: Setting | None = None
    """The setting that names its class, unless that is `SimpleBroadcastInterface`."""


@dataclass(slots=True)
class HostGroup:
    section: Section
    names: list[str]
    interfaces: list[Interface]
    table: Table


def read_groups(settings: Settings, draft: Draft) -> list[HostGroup]:
    """Return those that have hosts. Their tables are not yet in the draft."""
    groups, hosts, total = [], 0, settings.need("Scenario.nrofHostGroups")
    taken: dict[str, Setting] = {}
    for index in range(1, whole(total, _MOST_OF_A_KIND) + 1):
        section = Section(settings, f"Group{index}", "Group")
        if not (count := whole(size := section.need("nrofHosts"), NODES - hosts)):
            continue
        prefix, table = section.need("groupID"), Table("[[groups]]")
        if ".." in prefix.value or len(prefix.value) > 100:
            raise prefix.error("is no fit prefix for names: it has '..', or over 100 characters")
        names = [f"{prefix.value}{address}" for address in range(hosts, hosts + count)]
        for name in (name for name in names if name in taken):
            raise prefix.error(f"makes a host {name!r}, and so does {taken[name].key}")
        taken |= dict.fromkeys(names, prefix)
        hosts += count
        table.put("name", section.names[0])
        table.put("prefix", prefix.value, prefix)
        table.put(
            "count", count, f"{size.key}: {' to '.join(dict.fromkeys((names[0], names[-1])))}"
        )
        groups.append(HostGroup(section, names, _interfaces(section, draft), table))
    if not groups:
        raise total.error("makes no hosts")
    return groups


def _interfaces(group: Section, draft: Draft) -> list[Interface]:
    if not group.find("nrofInterfaces") and (reach := group.find("transmitRange")):
        # Before version 1.4, a group had one radio and set it itself.
        return [Interface("radio", reach, group.need("transmitSpeed"))]
    interfaces = {}
    for index in range(1, whole(group.need("nrofInterfaces"), _MOST_OF_A_KIND) + 1):
        name = group.need(f"interface{index}").value
        own = Section(group.settings, name)
        kind = own.need("type")
        interface = Interface(name, own.need("transmitRange"), own.need("transmitSpeed"))
        if kind.value != "SimpleBroadcastInterface":
            interface = interface._replace(unknown_type=kind)
            text = f"it is taken as a SimpleBroadcastInterface, always at {interface.speed.key}"
            draft.cannot_honour(kind, text)
            draft.cannot_honour_rest(group.settings.rest_of(name), kind)
        interfaces[name] = interface
    return list(interfaces.values())


def put_shared(
    key: str, values: Sequence[tuple[HostGroup, object, Setting | str | None]], usual: Table
) -> None:
    """Put the value of most hosts in `usual`, and any other in its group. None is "no value"."""
    hosts = Counter[str]()
    for group, value, _ in values:
        hosts[repr(value)] += len(group.names)
    common = "None" if "None" in hosts else hosts.most_common(1)[0][0]
    for group, value, source in reversed(values):
        (usual if repr(value) == common else group.table).put(key, value, source)


def put_buffers(groups: list[HostGroup], draft: Draft) -> None:
    def put(key: str, name: str, values: list[object]) -> None:
        sources = [group.section.find(name) or "the ONE's default" for group in groups]
        put_shared(key, list(zip(groups, values, sources, strict=True)), draft.top)

    limits = map(buffer_limit, groups)
    put("buffer_bytes", "bufferSize", [it and with_unit(it) for it in limits])
    put("ttl", "msgTtl", [lifetime(group) for group in groups])
    put("queue", "sendQueue", [queue_rule(group) for group in groups])
    deletes = (group.section.find("deleteDelivered") for group in groups)
    put(
        "after_delivery",
        "deleteDelivered",
        ["delete" if it and truth(it) else "keep" for it in deletes],
    )
    draft.top.put("drop", "oldest", "From here on: how every router of the ONE behaves")
    draft.top.put("retake", True, "A node takes again a message that it has dropped")
    draft.top.put("room_for_deliveries", True, "Even a destination makes room")
    draft.top.put("radio", "shared", "One transfer at a time, in or out")
    draft.top.put("turns", "keep", "A sender goes on, unless a peer has a delivery for it")


def buffer_limit(group: HostGroup) -> int | None:
    """Return the bytes that a host can hold, or None if there is no limit."""
    setting = group.section.find("bufferSize")
    return whole(setting) if setting and whole(setting) != _NO_LIMIT else None


def lifetime(group: HostGroup) -> int | None:
    """Return the seconds that a host's messages live, or None if they never expire."""
    setting = group.section.find("msgTtl")
    return 60 * whole(setting) if setting and setting.value != "-1" else None


def queue_rule(group: HostGroup) -> str:
    if not (setting := group.section.find("sendQueue")):
        return "random"
    if setting.value.lower() not in _QUEUES:
        raise setting.error("is neither RANDOM (1) nor FIFO (2)")
    return _QUEUES[setting.value.lower()]
