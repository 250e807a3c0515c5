"""Random edits to a live fleet, and a model of what they leave that shares no code with it.

A moment is a time and a round. What was scheduled has round 0. What a command does at once has the
number of that command, since it follows all that came before it in the same instant.
"""

import heapq
from dataclasses import dataclass
from math import inf

NEVER = (inf, 0)


@dataclass
class Period:
    """A contact, or a time in which some pairs are kept apart."""

    id: str
    origin: str
    pairs: list[set]
    begins: tuple
    ends: tuple

    def holds(self, pair, moment):
        return pair in self.pairs and self.begins <= moment < self.ends


def contact(name, origin, a, b, begins, end):
    ends = (end, inf) if end == begins[0] else (end, -1)
    return Period(name, origin, [{a, b}], begins, ends)


class Editor:
    def __init__(self, fleet, rng, *, with_faults=True):
        setup = fleet.recorder.setup
        self.fleet, self.rng, self.names = fleet, rng, list(setup.config.names)
        self.with_faults = with_faults
        self.given, self.blocks, self.downs, self.commands = [], [], [], 0
        for number, it in enumerate(setup.network.contacts(), start=1):
            if it.start > setup.end:
                break
            self.given.append(contact(f"c{number}", "schedule", it.a, it.b, (it.start, 0), it.end))
        self.messages = [(m.id, (m.time, 0), m.source, m.destination, "") for m in setup.messages]

    def ask(self, command, **fields):
        while (reply := self.fleet.ask(command, **fields)).get("retry"):
            self.fleet.wait(0.1)
        return reply

    def edit(self, command, **fields):
        """Return the id, and a function from seconds from now to a moment."""
        reply = self.ask(command, **fields)
        assert reply["ok"], reply
        self.commands += 1
        at, number = reply["at"], self.commands
        self.now = (at, number - 0.5)
        return reply["injection"], lambda later: (at + later, 0 if later else number)

    @property
    def contacts(self):
        """Apply the `down` rows, each of which ends what its pair has just then."""
        left = [Period(**vars(it)) for it in self.given]
        for _, pair, moment in self.downs:
            for it in left:
                it.ends = moment if it.holds(pair, moment) else it.ends
        return left

    def withdraw(self, periods):
        for it in periods:
            it.ends = min(it.ends, self.now)

    def at_random(self):
        kinds = [self.inject, self.inject, self.link_up, self.link_down, self.outage, self.down_row]
        kinds += [self.cancel] * 4 + [self.send] * 3 + [self.fault] * self.with_faults
        self.rng.choice(kinds)(*self.rng.sample(self.names, 2))

    def inject(self, a, b):
        rng, c = self.rng, self.rng.choice([it for it in self.names if it not in (a, b)])
        replace, first, second = rng.random() < 0.15, rng.choice((0, 1.25)), rng.choice((2.5, 7.75))
        rows = [
            (a, b, first, first + rng.choice((1, 9))),
            (b, c, second, second + rng.choice((0, 4))),
        ]
        fields = {
            "contacts": [dict(zip(("a", "b", "start", "end"), row, strict=True)) for row in rows],
            "messages": [
                {"id": (mail := f"x{self.commands}"), "source": a, "destination": c, "time": 2}
            ],
            "replace": replace,
        }
        before = self.fleet.recorder.setup.injections.copy()
        assert self.ask("inject", **fields, dry_run=True)["ok"]
        assert self.fleet.recorder.setup.injections == before
        name, after = self.edit("inject", **fields)
        if replace:
            self.withdraw([*self.given, *(it for it in self.blocks if it.id == "outage")])
            self.downs = [it for it in self.downs if it[2] < self.now]
        for number, (x, y, start, end) in enumerate(rows, start=1):
            self.given.append(contact(f"{name}.{number}", name, x, y, after(start), after(end)[0]))
        self.messages.append((mail, after(2), a, c, name))

    def link_up(self, a, b):
        duration = self.rng.choice((None, 3.5))
        name, after = self.edit("link-up", a=a, b=b, duration=duration)
        self.withdraw(it for it in self.blocks if it.id == "outage" and {a, b} in it.pairs)
        self.given.append(contact(f"{name}.1", name, a, b, after(0), after(duration or inf)[0]))

    def linked_pair(self, a, b):
        links = self.ask("status")["links"]
        return self.rng.choice(links) if links and self.rng.random() < 0.8 else (a, b)

    def link_down(self, a, b):
        a, b = self.linked_pair(a, b)
        name, _ = self.edit("link-down", a=a, b=b)
        self.downs.append((name, {a, b}, self.now))

    def down_row(self, a, b):
        a, b = self.linked_pair(a, b)
        name, after = self.edit("inject", text=f"a,b,time,state\n{a},{b},1.75,down\n")
        self.downs.append((name, {a, b}, (after(1.75)[0], -0.5)))

    def outage(self, a, b):
        a, b = self.linked_pair(a, b)
        name, after = self.edit("link-down", a=a, b=b, duration=4.25)
        self.blocks.append(Period("outage", name, [{a, b}], self.now, (after(4.25)[0], -1)))

    def fault(self, a, _):
        start, end = self.rng.choice((0, 1.5)), self.rng.choice((None, 6.5))
        fault = {"kind": "down", "nodes": [a], "start": start, "end": end}
        name, after = self.edit("inject", faults=[fault])
        begins = (after(start)[0], -0.5) if start else self.now
        pairs = [{a, other} for other in self.names]
        self.blocks.append(Period("fault", name, pairs, begins, (after(end or inf)[0], -1)))

    def send(self, a, b):
        name, after = self.edit(
            "inject", messages=[{"id": f"x{self.commands}", "source": a, "destination": b}]
        )
        self.messages.append((f"x{self.commands - 1}", after(0), a, b, name))

    def cancel(self, *_):
        """An id is refused exactly when nothing of it is left."""
        clock = self.ask("status")["clock"]
        near = [it.id for it in self.given if it.ends[0] > clock - 1 and it.begins[0] < clock + 3]
        recent = [f"i{n}" for n in range(max(1, self.commands - 3), self.commands + 1)]
        name = self.rng.choice(self.rng.choice([it for it in (near, recent, ["c1"]) if it][:2]))
        its = [it for it in (*self.contacts, *self.blocks) if name in (it.id, it.origin)]
        times = [it.ends[0] for it in its] + [it[2][0] for it in self.downs if it[0] == name]
        times += [it[1][0] for it in self.messages if it[4] == name]
        if self.fleet.broker.state == "waiting":
            # The clock would move on before the command was taken.
            return
        if max(times, default=-inf) <= clock:
            assert "the past cannot change" in self.ask("cancel", ids=[name])["error"], name
            return
        self.edit("cancel", ids=[name])
        self.withdraw(it for it in (*self.given, *self.blocks) if name in (it.id, it.origin))
        self.downs = [it for it in self.downs if it[0] != name or it[2] < self.now]
        self.messages = [it for it in self.messages if it[4] != name or it[1] < self.now]

    def check_listing(self):
        reply, expected = self.ask("contacts"), {}
        clock = reply["clock"]
        outages = sorted((it for it in self.blocks if it.id == "outage"), key=lambda it: it.begins)
        for it in self.contacts:
            start, end = it.begins[0], it.ends[0]
            is_left = end > clock and it.begins < it.ends
            for outage in outages:
                if outage.holds(it.pairs[0], (max(start, clock), inf)):
                    start = outage.ends[0]
                    is_left &= start < end
            if is_left:
                expected[it.id] = (start, None if end == inf else end)
        assert {row["id"]: (row["start"], row["end"]) for row in reply["contacts"]} == expected

    def earliest_arrivals(self, last, delay=0.0):
        """Search by Dijkstra's method, trying each moment at which a link may have opened."""
        contacts, arrivals = self.contacts, {}
        for name, created, source, destination, _ in self.messages:
            heap, reached = [(created, source)], {}
            while heap:
                moment, node = heapq.heappop(heap)
                if node in reached or moment[0] > last:
                    continue
                reached[node] = moment
                for it in (it for it in contacts if node in it.pairs[0]):
                    (pair,) = it.pairs
                    openings = {it.begins, *(block.ends for block in self.blocks)}
                    for when in sorted(
                        {moment, *(opening for opening in openings if opening > moment)}
                    ):
                        if it.holds(pair, when) and not any(
                            b.holds(pair, when) for b in self.blocks
                        ):
                            arrival = (when[0] + delay, 0) if delay else when
                            heapq.heappush(heap, (arrival, *(pair - {node})))
                            break
            if created[0] <= last:
                arrival = reached.get(destination, NEVER)[0]
                arrivals[name] = arrival if arrival <= last else None
        return arrivals
