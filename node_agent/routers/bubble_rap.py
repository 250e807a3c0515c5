"""BUBBLE Rap (Hui, Crowcroft and Yoneki, 2008), with distributed k-clique communities.

A message climbs the global ranks until it reaches a node whose community holds its destination,
and from there it climbs the local ranks.

A peer becomes familiar after enough time together, and so joins the node's community. A peer also
joins if k - 1 of its familiars are members, and then brings those of its own community of whom the
same is true. With `always_merge`, a member brings those at every meeting.

A rank is the mean number of distinct peers in a window; a local one counts members.
"""

import math
import struct
from collections.abc import Collection, Iterable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dtn_wire.values import Bundle, Option
from node_agent.routers.base import Router
from node_agent.routers.context import Context

_RANKS = struct.Struct("<II")
_SHORTEST_WINDOW = 0.001
_MOST_WINDOWS = 1000
_HANDED_IN = (1.0,)
"""The state of a copy whose holder has passed the message into the destination's community."""


class Standing(NamedTuple):
    """Ranks are sums over the windows, since whole numbers compare exactly."""

    global_rank: int
    local_rank: int
    community: bytes
    """By node, 1 for a member."""

    def towards(self, destination: int) -> tuple[bool, int]:
        """Return a key that is higher for the better carrier."""
        if self.community[destination]:
            return True, self.local_rank
        return False, self.global_rank


class BubbleRap(Router):
    defaults: ClassVar[Mapping[str, Option]] = {
        "k": 5,
        "familiar": 700.0,
        "window": 21600.0,
        "windows": 5,
        "keep_copy": True,
        "always_merge": False,
    }
    most_nodes = 500
    _judges_each_bundle = True

    @classmethod
    def check_options(cls, options: Mapping[str, Option]) -> None:
        if int(options["k"]) < 2:
            raise ValueError("k must be at least 2")
        if not float(options["familiar"]) >= 0:
            raise ValueError("familiar must be 0 or more seconds")
        if not _SHORTEST_WINDOW <= float(options["window"]) < math.inf:
            raise ValueError(f"window must be at least {_SHORTEST_WINDOW} seconds, and finite")
        if not 1 <= int(options["windows"]) <= _MOST_WINDOWS:
            raise ValueError(f"windows must be between 1 and {_MOST_WINDOWS}")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        options, nodes = context.options, len(context.names)
        self.k, self.windows = int(options["k"]), int(options["windows"])
        self.familiar_after = float(options["familiar"])
        self.window_length = float(options["window"])
        self.replicates = bool(options["keep_copy"])
        self.always_merge = bool(options["always_merge"])
        self.time_together: dict[int, float] = {}
        """By peer, in the meetings that are over."""
        self.familiar = np.zeros(nodes, np.bool_)
        self.familiars_of = np.zeros((nodes, (nodes + 7) // 8), np.uint8)
        """By node, its familiars as far as we have heard, in packed bits."""
        self.community = np.zeros(nodes, np.bool_)
        self.community[self.node] = True
        self.seen_in: dict[int, NDArray[np.bool_]] = {}
        """By the number of a recent window, the peers that were linked in it."""
        self.since: dict[int, float] = {}
        """When each meeting under way began."""
        self.told = self.standing()
        self.linked: dict[int, tuple[Standing, Standing]] = {}
        """Ours and the peer's as they were told. Both ends compare the same two, and so agree."""

    def tell(self, peer: int, now: float) -> bytes:
        self.since[peer] = now
        # Meetings under way count too, for some links never close.
        for other, start in self.since.items():
            self.count_meeting(other, start, now)
        oldest = int(now // self.window_length) - self.windows + 1
        self.seen_in = {window: seen for window, seen in self.seen_in.items() if window >= oldest}
        self.familiars_of[self.node] = np.packbits(self.familiar)
        global_rank, local_rank, community = self.told = self.standing()
        return _RANKS.pack(global_rank, local_rank) + community + self.familiars_of.tobytes()

    def learn(self, peer: int, told: bytes, now: float) -> None:
        nodes = len(self.community)
        global_rank, local_rank = _RANKS.unpack_from(told)
        community = told[_RANKS.size : _RANKS.size + nodes]
        self.linked[peer] = self.told, Standing(global_rank, local_rank, community)
        heard = np.frombuffer(told, np.uint8, offset=_RANKS.size + nodes).reshape(nodes, -1)
        self.familiars_of |= heard
        merges = self.always_merge if self.community[peer] else self.fit_in(heard[peer])
        if merges:
            self.community[peer] = True
            # All are tested against the same community, so their order does not matter.
            self.community |= np.frombuffer(community, np.bool_) & self.fit_in(self.familiars_of)

    def meeting_lasted(self, peer: int, start: float, end: float) -> None:
        self.count_meeting(peer, start, end)
        self.time_together[peer] = self.time_together.get(peer, 0.0) + (end - start)

    def part(self, peer: int, bytes_moved: int) -> None:
        self.since.pop(peer, None)
        self.linked.pop(peer, None)

    def count_meeting(self, peer: int, start: float, end: float) -> None:
        """Count a meeting as far as it has got. To do so again changes nothing."""
        if self.time_together.get(peer, 0.0) + (end - start) >= self.familiar_after:
            self.familiar[peer] = self.community[peer] = True
        first, last = int(start // self.window_length), int(end // self.window_length)
        for window in range(max(first, last - self.windows + 1), last + 1):
            if window not in self.seen_in:
                self.seen_in[window] = np.zeros_like(self.community)
            self.seen_in[window][peer] = True

    def fit_in(self, familiars: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Tell, for each row of packed familiars, whether k - 1 of them are in our community."""
        members = np.unpackbits(familiars & np.packbits(self.community), axis=-1)
        return np.asarray(members.sum(axis=-1) >= self.k - 1)

    def standing(self) -> Standing:
        windows = self.seen_in.values()
        return Standing(
            sum(int(np.count_nonzero(seen)) for seen in windows),
            sum(int(np.count_nonzero(seen & self.community)) for seen in windows),
            self.community.tobytes(),
        )

    def relays_for(self, peer: int, destinations: Collection[int], now: float) -> Iterable[int]:
        if peer not in self.linked:
            return ()
        ours, theirs = self.linked[peer]
        return [d for d in destinations if theirs.towards(d) > ours.towards(d)]

    def offer(self, peer: int, bundles: list[Bundle], now: float) -> list[Bundle]:
        return [bundle for bundle in bundles if bundle.state != _HANDED_IN]

    def copy_states(
        self, peer: int, bundle: Bundle, now: float
    ) -> tuple[Iterable[float], Iterable[float]]:
        ours, theirs = (side.community[bundle.destination] for side in self.linked[peer])
        return (_HANDED_IN if self.replicates and theirs and not ours else ()), ()

    def cost(self, peer: int, destination: int) -> float:
        is_inside, rank = self.linked[peer][1].towards(destination)
        # Costs inside the community are negative, and those outside it positive.
        return -1.0 - rank if is_inside else 1 / (1 + rank)

    def explain(self, peer: int, bundle: Bundle) -> str:
        to, them, us = (self.context.names[n] for n in (bundle.destination, peer, self.node))
        (we_hold, ours), (they_hold, theirs) = (
            side.towards(bundle.destination) for side in self.linked[peer]
        )
        if they_hold and not we_hold:
            return f"{to} is in the community of {them}, and not of {us}"
        ranks = f"{theirs / self.windows:g} at {them}, {ours / self.windows:g} at {us}"
        return f"{'local' if they_hold else 'global'} rank is {ranks}"

    def inspect(self) -> dict[str, object]:
        """Show the node as of its latest meeting."""
        names, standing = self.context.names, self.standing()
        return {
            "familiar": [names[node] for node in np.flatnonzero(self.familiar)],
            "community": [names[node] for node in np.flatnonzero(self.community)],
            "global_rank": standing.global_rank / self.windows,
            "local_rank": standing.local_rank / self.windows,
        }
