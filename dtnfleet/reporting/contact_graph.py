"""Who met whom in a run, and how often."""

import heapq
import math
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

from dtnfleet.network import Network
from dtnfleet.result import Result


class ContactGraph(NamedTuple):
    names: list[str]
    meetings: Counter[tuple[int, int]]
    """By pair of positions in `names`, the lesser first."""


def contact_graph(network: Network, result: Result) -> ContactGraph:
    """Count the meetings that the run reached, injected ones included."""
    end = result.summary["end"]
    last = end if network.until is None else min(end, network.until)
    # Contacts as listed make the same meetings as tidied ones, and tidying takes longer.
    own = network.contacts() if network.listed is None else sorted(network.listed)
    streams = [takewhile(lambda contact: contact.start <= last, own)]
    if journal := result.scenario.injections:
        from dtnfleet.journal import read_journal

        injections = read_journal(journal, network.names, result.summary["start"])
        injected = sorted(contact for injection in injections for contact in injection.contacts)
        streams.append(takewhile(lambda contact: contact.start <= end, injected))
    position = {name: at for at, name in enumerate(network.names)}
    meetings: Counter[tuple[int, int]] = Counter()
    linked_until: dict[tuple[int, int], float] = {}
    for start, stop, name_a, name_b, _, _ in heapq.merge(*streams):
        a, b = position[name_a], position[name_b]
        pair = (a, b) if a < b else (b, a)
        until = linked_until.get(pair, -math.inf)
        if start > until:
            meetings[pair] += 1
        if stop > until:
            linked_until[pair] = stop
    return ContactGraph(network.names, meetings)
