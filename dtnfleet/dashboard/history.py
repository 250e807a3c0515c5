"""What the dashboard remembers of one run. It does no I/O, and each part has a bound."""

import json
import math
import secrets
from collections import OrderedDict, deque
from heapq import merge
from operator import itemgetter
from typing import Any

from contact_broker.schedule.values import Pair, pair_of
from dtnfleet.dashboard.convergence import Convergence
from dtnfleet.dashboard.journeys import Journeys, told
from dtnfleet.dashboard.movement import Movement
from dtnfleet.dashboard.time_series import TimeSeries
from dtnfleet.dashboard.windows import Windows
from dtnfleet.reports.graph_layout import lay_out, strongest
from dtnfleet.results.event_log import Level, Record
from dtnfleet.results.text import preview

Reply = dict[str, Any]

_RECENT = 100
_PAIRS_DRAWN = 600
_FEW_PAIRS = 60
"""A network with more is thinned to the three most frequent pairs of each node, or two."""
_INSPECTION_BYTES = 32 * 2**20


class History:
    def __init__(self, network: Reply | None = None) -> None:
        self.set_network(network or {"nodes": [], "destinations": [], "rates": []})
        self.status: Reply | None = None
        self.movement: Movement | None = None
        self.cursor = self.remarks_cursor = 0
        """Where to go on in the fleet's events, and in the contact broker's own lines."""
        self.windows = Windows()
        self._new_pairs: set[Pair] = set()
        """Those that have met though the scenario has no rate for them, as after a join."""
        self.journeys = Journeys()
        self.verdicts: OrderedDict[str, Reply] = OrderedDict()
        """By message, what `why` last said of it."""
        self.progress = TimeSeries()
        """Messages created, messages delivered and their mean latency."""
        # Meetings far outnumber the rest, and would push it out of a common queue.
        self._meetings: deque[tuple[int, Record]] = deque(maxlen=_RECENT)
        self._new_routes: deque[tuple[int, Record]] = deque(maxlen=_RECENT)
        self._happenings: deque[tuple[int, Record]] = deque(maxlen=_RECENT)
        self._remarks: deque[tuple[int, Record]] = deque(maxlen=_RECENT)
        self._seen = self._created = self._delivered = 0
        self._latency_sum = 0.0
        self._skipped = self._has_copies = False
        self._inspections: OrderedDict[str, str] = OrderedDict()

    def set_network(self, network: Reply) -> None:
        self.view = secrets.token_hex(8)
        """Tells a page that what it holds is of another run, network or dashboard."""
        self.network = _with_layout(network)
        self.convergence = Convergence(self.network)
        self._rated_pairs = {pair_of(a, b) for a, b, _ in network["rates"]}

    def add_events(self, reply: Reply) -> None:
        self.cursor = reply["next"]
        self._skipped |= reply["skipped"] > 0
        self.remarks_cursor = reply.get("next_remark", 0)
        for record in merge(reply.get("remarks", ()), reply["events"], key=itemgetter("time")):
            self._seen += 1
            if record["event"] == "met" and len(self._new_pairs) < _PAIRS_DRAWN:
                self._new_pairs |= {pair_of(record["node"], record["peer"])} - self._rated_pairs
            if "text" in record:
                self._remarks.append((self._seen, record))
                continue
            if "message" not in record:
                queue = self._new_routes if Level.ROUTES.tells(record) else self._meetings
                queue.append((self._seen, record))
                continue
            self._has_copies |= record["event"] == "copied"
            if "payload" in record:
                record |= told(record) | {"payload": preview(record["payload"])}
            self._happenings.append((self._seen, record))
            if self.journeys.add(record):
                self._delivered += 1
                self._latency_sum += record["latency"]
            elif record["event"] == "created":
                self._created += 1
            else:
                continue
            if self._counts_all:
                mean = self._latency_sum / self._delivered if self._delivered else None
                self.progress.add((record["time"], self._created, self._delivered, mean))

    def mark_progress(self, status: Reply) -> None:
        """Extend the curves to a status, unless events that are still to be read come before it."""
        counts = status["created"], status["delivered"]
        caught_up = counts == (self._created, self._delivered) or not self._counts_all
        if caught_up and status["created"]:
            self.progress.add((status["settled"], *counts, status["latency_mean"]))

    @property
    def _counts_all(self) -> bool:
        """Events give the finer curves, but after a gap only the fleet's own counts are right."""
        return self.journeys.complete and not self._skipped

    def add_routes(self, reply: Reply) -> None:
        # The clock can run far ahead of busy nodes, so it would misdate what they say.
        if self.status:
            self.convergence.add(self.status["settled"], reply["routes"])

    def add_inspection(self, reply: Reply) -> None:
        inspections = self._inspections
        for row in reply.get("inbox", ()):
            row["payload"] = preview(row["payload"])
        inspections[reply["node"]] = json.dumps(reply)
        inspections.move_to_end(reply["node"])
        while len(inspections) > 1 and sum(map(len, inspections.values())) > _INSPECTION_BYTES:
            inspections.popitem(last=False)

    def add_verdicts(self, reply: Reply) -> None:
        for verdict in reply["messages"]:
            self.verdicts[verdict["id"]] = verdict | {"clock": reply["clock"]}
            self.verdicts.move_to_end(verdict["id"])
        while len(self.verdicts) > _RECENT:
            self.verdicts.popitem(last=False)

    def inspection(self, node: str) -> Reply | None:
        reply: Reply | None = json.loads(self._inspections.get(node, "null"))
        return reply

    def state(self, view: str, after: int, destination: str, tracks: int = 0) -> Reply:
        """Return the present state, less the events, network and tracks that a page already has."""
        if view != self.view:
            after = 0
        kept = (*self._meetings, *self._new_routes, *self._happenings, *self._remarks)
        recent = sorted(entry for entry in kept if entry[0] > after)
        moves = (
            self.movement.news(has_map=view == self.view, serial=tracks) if self.movement else {}
        )
        return moves | {
            "view": self.view,
            "network": None if view == self.view else self.network,
            "status": self.status,
            "events": [told(record) for _, record in recent],
            "next": self._seen,
            "has_copies": self._has_copies,
            "new_pairs": sorted(self._new_pairs),
            "progress": self.progress.points,
            "routes": self.convergence.describe(destination),
        }


def _with_layout(network: Reply) -> Reply:
    """Add each node's place, and the pairs that are worth drawing, the most frequent first."""
    number = {name: at for at, name in enumerate(network["nodes"])}
    rates = {(number[a], number[b]): rate for a, b, rate in network["rates"]}
    per_node = 3 if 3 * len(number) <= _PAIRS_DRAWN else 2
    drawn = strongest(rates, per_node if len(rates) > _FEW_PAIRS else math.inf)
    places = [(place.real, place.imag) for place in lay_out(len(number), rates).tolist()]
    return network | {"places": places, "drawn": [(*pair, rates[pair]) for pair in drawn]}
