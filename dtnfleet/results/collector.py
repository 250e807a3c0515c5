"""Works out the fate of each message, and a run's metrics, from the nodes' events alone."""

import math
from array import array
from collections.abc import Iterable

from dtn_wire.values import Event
from dtnfleet.results.link_use import LinkMeter
from dtnfleet.results.metrics import Buffering, Holders, MessageResult, Metrics, Outcome
from dtnfleet.results.time_series import Sample, TimeSeries

_OF_TIMED_LINKS = frozenset({"started", "aborted", "lost", "opened", "closed"})


class Fate:
    def __init__(self, creation: Event, held_since: dict[int, float]) -> None:
        self.creation = creation
        self.held_since = held_since
        """By node, for each copy that is in a buffer."""
        self.arrival: Event | None = None
        self.last_loss: Outcome = "dropped"
        self.on_the_way = 0
        self.size = 0
        """In bytes. It is looked up only for a time series."""
        self.paths: dict[int, tuple[int, ...]] | None = None
        """Where they are wanted: by node, the way by which its latest copy came."""

    @property
    def outcome(self) -> Outcome:
        if self.arrival:
            return "delivered"
        # A transfer may outlive its sender's copy, but not the message's expiry.
        is_alive = self.held_since or (self.on_the_way and self.last_loss != "expired")
        return "buffered" if is_alive else self.last_loss


class MetricsCollector:
    """A message that is created in the warm-up counts only for the room that it takes after it."""

    def __init__(
        self,
        names: list[str],
        start: float,
        *,
        timed: bool = False,
        warmup: float | None = None,
        with_paths: bool = False,
    ) -> None:
        self.names = names
        self.links = LinkMeter() if timed else None
        self.fates: dict[int, Fate] = {}
        self.delivered = 0
        self.transmissions = 0
        self.held_at: list[int] = []
        self._warmup = -math.inf if warmup is None else warmup
        self._uncounted = 0
        """The messages of the warm-up, which have the first serials."""
        self._with_paths = with_paths
        self._failures = {"aborted": 0, "lost": 0}
        self._time = max(start, self._warmup)
        self._held = 0
        self._held_seconds = 0.0
        self._stays = array("d")
        self._stayed_at: list[float] = []
        self._discarded = 0
        self._joined_at: list[float] = []
        self.sizes: dict[str, int] = {}
        """By id, the bytes of each message. Only a time series needs them."""
        self._bytes_at: list[int] = []
        self._series = TimeSeries(start)
        self._next_sample = math.inf

    def keep_time_series(self) -> None:
        """Call this before any event is added."""
        self._next_sample = self._series.next_time

    def add_nodes(self, count: int, time: float) -> None:
        """Take note that the next so many of `names` join the run."""
        self._joined_at += [max(time, self._warmup)] * count
        self.held_at += [0] * count
        self._bytes_at += [0] * count
        self._stayed_at += [0.0] * count

    def _lifetimes(self, end: float) -> list[float]:
        return [max(0.0, end - since) for since in self._joined_at]

    def add(self, events: Iterable[Event]) -> None:
        """Take events in the run's order."""
        fates, held_at, links, warmup = self.fates, self.held_at, self.links, self._warmup
        bytes_at = self._bytes_at
        for event in events:
            time, _, _, kind, node, peer, serial, _, _, channel, _ = event
            if kind in ("met", "refused"):
                continue
            if links:
                if channel >= 0 and serial >= 0:
                    fate = fates[serial]
                    fate.on_the_way += 1 if kind == "started" else -1
                if kind in _OF_TIMED_LINKS:
                    links.add(event)
                    if kind in self._failures and serial >= self._uncounted:
                        self._failures[kind] += 1
                    continue
                if kind in ("copied", "forwarded"):
                    links.transmissions[node, peer] += 1
            if time > self._next_sample:
                self._series.fill_until(time, self._counts())
                self._next_sample = self._series.next_time
            if time != self._time and time > warmup:
                self._held_seconds += self._held * (time - self._time)
                self._time = time
            if kind == "created":
                fate = fates[serial] = Fate(event, {node: time})
                if self._with_paths:
                    fate.paths = {node: (node,)}
                if self.sizes:
                    fate.size = self.sizes[event.note]
                    bytes_at[node] += fate.size
                self._uncounted += time < warmup
                self._held += 1
                held_at[node] += 1
                continue
            fate, counts = fates[serial], serial >= self._uncounted
            if kind in ("copied", "forwarded"):
                self.transmissions += counts
                if fate.paths and not (fate.arrival and peer == fate.creation.peer):
                    fate.paths[peer] = (*fate.paths[node], peer)
                if peer != fate.creation.peer:
                    fate.held_since[peer] = time
                    held_at[peer] += 1
                    bytes_at[peer] += fate.size
                    self._held += 1
                if kind == "copied":
                    continue
            elif kind == "delivered":
                if fate.arrival is None:
                    fate.arrival = event
                    self.delivered += counts
                if peer >= 0:
                    continue
            else:
                self._discarded += counts and kind != "purged"
                fate.last_loss = "expired" if kind == "expired" else "dropped"
            held_at[node] -= 1
            bytes_at[node] -= fate.size
            self._held -= 1
            since = fate.held_since.pop(node)
            # A message that is addressed to its source was never in a buffer.
            if not counts:
                self._stayed_at[node] += max(0.0, time - max(since, warmup))
            elif kind != "delivered":
                self._stays.append(time - since)
                self._stayed_at[node] += time - since

    @property
    def created(self) -> int:
        return len(self.fates) - self._uncounted

    def counted(self) -> list[Fate]:
        """Return the fates of the messages after the warm-up, in order of creation."""
        return [self.fates[serial] for serial in sorted(self.fates)[self._uncounted :]]

    def buffering(self, end: float) -> Buffering:
        seconds = list(self._stayed_at)
        for fate in self.fates.values():
            for node, since in fate.held_since.items():
                seconds[node] += max(0.0, end - max(since, self._warmup))
        means = map(_ratio, seconds, self._lifetimes(end))
        occupancy = dict(zip(self.names, means, strict=True))
        links = self.links.rows(self.names, end) if self.links else None
        return Buffering(
            self._stays[:], self._discarded, occupancy, self.holders(), self.on_the_way(), links
        )

    def _counts(self) -> tuple[int, ...]:
        """Return the fields of a `Sample` that follow its time."""
        held = self._held, max(self.held_at), sum(self._bytes_at), max(self._bytes_at)
        return self.created, self.delivered, self.transmissions, *held

    def time_series(self, end: float) -> list[Sample]:
        return self._series.up_to(end, self._counts())

    def latency_until(self, end: float) -> float | None:
        """Return the mean latency of all messages, an undelivered one counting until `end`."""
        fates = self.counted()
        waits = [
            (fate.arrival.time if fate.arrival else end) - fate.creation.time for fate in fates
        ]
        return _ratio(math.fsum(waits), len(waits))

    def on_the_way(self) -> int:
        return sum(fate.on_the_way for fate in self.counted()) if self.links else 0

    def messages(self) -> list[MessageResult]:
        names = self.names
        rows = []
        for fate in self.counted():
            born, arrival = fate.creation, fate.arrival
            rows.append(
                MessageResult(
                    born.note,
                    names[born.node],
                    names[born.peer],
                    born.time,
                    fate.outcome,
                    arrival.time if arrival else None,
                    arrival.time - born.time if arrival else None,
                    arrival.hops if arrival else None,
                )
            )
        return rows

    def holders(self) -> Holders:
        return {
            fate.creation.note: [self.names[node] for node in sorted(fate.held_since)]
            for fate in self.counted()
            if fate.outcome == "buffered"
        }

    def up_to(self, end: float) -> Metrics:
        fates = self.counted() if self._uncounted else self.fates.values()
        outcomes = [fate.outcome for fate in fates]
        latencies = sorted(f.arrival.time - f.creation.time for f in fates if f.arrival)
        count = len(latencies)
        median = (latencies[(count - 1) // 2] + latencies[count // 2]) / 2 if count else None
        hops = [fate.arrival.hops for fate in fates if fate.arrival]
        held_seconds = self._held_seconds + self._held * max(0.0, end - self._time)
        metrics = Metrics(
            created=len(outcomes),
            delivered=count,
            expired=outcomes.count("expired"),
            dropped=outcomes.count("dropped"),
            buffered=outcomes.count("buffered"),
            delivery_rate=_ratio(count, len(outcomes)),
            latency_mean=_ratio(math.fsum(latencies), count),
            latency_median=median,
            hops_mean=_ratio(sum(hops), count),
            transmissions=self.transmissions,
            overhead_ratio=_ratio(self.transmissions - sum(h > 0 for h in hops), count),
            buffer_occupancy_mean=_ratio(held_seconds, math.fsum(self._lifetimes(end))),
        )
        if self.links:
            metrics["aborted"], metrics["lost"] = self._failures.values()
        return metrics


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
