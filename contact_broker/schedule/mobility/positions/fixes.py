"""The rules that hold for positions in every format."""

import math

from contact_broker.schedule import input_limits
from contact_broker.schedule.formats.parsing.errors import CellError
from contact_broker.schedule.formats.parsing.names import Names
from contact_broker.schedule.formats.parsing.sheet import Sheet, shown
from contact_broker.schedule.mobility.positions.samples import (
    Samples,
    check_fix,
    too_many_positions,
)
from contact_broker.schedule.mobility.tracks import FOREVER, Track

_TIMELESS = -FOREVER
_INSTANT = 1e-9
"""A quicker move is a jump, since its speed might overflow."""
NO_HEIGHTS = "heights were left out"


class Fixes:
    """Takes what a reader finds. Between two fixes a node goes straight, at one speed."""

    def __init__(self, sheet: Sheet, form: str, *, is_detected: bool = False) -> None:
        self.sheet, self.format, self.is_detected = sheet, form, is_detected
        self.is_projected = False
        """Whether the file has latitude and longitude."""
        self.last_order = 0.0
        """When the last trip starts, in a file that tells nodes where to go."""
        self.tracks: dict[str, Track] = {}
        self.first, self.last = math.inf, -math.inf
        """The file's span. It has none if all its nodes stand still."""
        self.samples = Samples()
        """For the formats whose positions need sorting or projecting."""
        self.absences = 0
        """How often a node leaves and comes back."""
        self._names = Names()
        self._count = 0

    def add(self, node: str, time: float, x: float, y: float) -> None:
        """Each node's fixes come in order of time. Two at one time make a jump."""
        check_fix(time, x, y)
        if (track := self.tracks.get(node)) is None:
            track = self.tracks[self._names[node]] = Track()
        elif time < track.waypoints[-3]:
            before = f"{track.waypoints[-3]:.10g}"
            raise CellError(f"node {shown(node)} is at time {time:.10g} after it was at {before}")
        elif time - track.waypoints[-3] < _INSTANT:
            time = track.waypoints[-3]
        if (count := self._count + 1) > input_limits.LEGS:
            raise too_many_positions()
        self._count, self.first, self.last = count, min(self.first, time), max(self.last, time)
        track.add(time, x, y)

    def leave(self, node: str, until: float) -> None:
        """Make a node absent from its last fix, if it has one, until its next.

        The leg between them starts at NaN, and whoever makes legs of the tracks must drop it.
        """
        if (track := self.tracks.get(node)) is None:
            return
        last = track.waypoints[-3]
        if until < last:
            raise CellError(
                f"a track of node {shown(node)} starts here, {last - until:,.10g} s before another "
                "of its tracks ends; if they are two nodes, give them their own names or files"
            )
        if until > last:
            track.add(last, math.nan, math.nan)
            self.absences += 1

    def fix_for_good(self, node: str, x: float, y: float) -> None:
        track = self.tracks[self._names[node]] = Track()
        track.add(_TIMELESS, x, y)
        track.stay()

    def stay_at_the_ends(self) -> None:
        """Have each node stand at its first place before its track, and at its last after it."""
        for track in self.tracks.values():
            first = track.waypoints[:3]
            first[0] = _TIMELESS
            track.waypoints = first + track.waypoints
            track.stay()
