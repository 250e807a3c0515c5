"""Routers as users might write them, each leaning on something that the machinery could disturb."""

import math
from typing import ClassVar

import numpy as np

from dtnfleet import Router
from node_agent.routers.spray_and_wait import SprayAndWait

NOBODY = object()
NEVER = float("-inf")
STATES = {"first": "not yet met"}


class Moody(Router):
    """Decides by the time, by the order in which it is shown things, and by when meetings end."""

    def __init__(self, context):
        super().__init__(context)
        self.mood = 0

    def part(self, peer, bytes_moved):
        self.mood = (3 * self.mood + peer + bytes_moved) % 7

    def relays_for(self, peer, destinations, now):
        return [d for d in destinations if (d + peer + self.mood + int(now)) % 3]

    def offer(self, peer, bundles, now):
        return bundles[:2]


class Counting(Router):
    """Relays at every other meeting. Its subclasses keep that count in different ways."""

    def __init__(self, context):
        super().__init__(context)
        self.meetings = 0

    def learn(self, peer, told, now):
        self.meetings += 1

    def relays_for(self, peer, destinations, now):
        return destinations if self.count() % 2 else ()

    def count(self):
        return self.meetings


class Adviser:
    def __init__(self, router):
        self.router = router


class Advised(Counting):
    def __init__(self, context):
        super().__init__(context)
        self.adviser = Adviser(self)

    def count(self):
        return self.adviser.router.meetings


class BoundMethod(Counting):
    def __init__(self, context):
        super().__init__(context)
        self.count = self.read

    def read(self):
        return self.meetings


class Slotted(Counting):
    __slots__ = ("meetings",)


class Closure(Counting):
    def __init__(self, context):
        super().__init__(context)
        self.count = lambda: self.meetings


class ArrayView(Counting):
    def __init__(self, context):
        super().__init__(context)
        self.table = np.zeros((2, 2))
        self.row = self.table[0]

    def learn(self, peer, told, now):
        self.row += 1

    def count(self):
        return self.table[0, 0]


class Sentinel(Counting):
    def __init__(self, context):
        super().__init__(context)
        self.favourite = NOBODY

    def count(self):
        return self.meetings + (self.favourite is NOBODY)


class Constants(Counting):
    def __init__(self, context):
        super().__init__(context)
        self.marks = [NEVER, STATES["first"], math.inf]

    def count(self):
        marks = (NEVER, STATES["first"], math.inf)
        return self.meetings + all(a is b for a, b in zip(self.marks, marks, strict=True))


class InOptions(Counting):
    def learn(self, peer, told, now):
        self.context.options["met"] = self.count() + 1

    def count(self):
        return self.context.options.get("met", 0)


class Popping(Counting):
    """A set remembers where `pop` left off, and its copy does not."""

    def __init__(self, context):
        super().__init__(context)
        self.round_robin = {0, 1, 2}

    def learn(self, peer, told, now):
        self.meetings = self.round_robin.pop()
        self.round_robin.add(self.meetings)


class OneWay(Counting):
    def __setstate__(self, state):
        raise TypeError("it cannot be unpickled")


class SprayAndFocus(SprayAndWait):
    """Builds on one of ours: its own `offer` passes a last copy on to a later node."""

    def offer(self, peer, bundles, now):
        return bundles if peer > self.node else super().offer(peer, bundles, now)


class HotPotato(Router):
    """Hands its single copy to anyone."""


class Busybody(Router):
    """Uses every hook, and folds all that it sees into a mood that sways each of its decisions."""

    acknowledges = True

    def __init__(self, context):
        super().__init__(context)
        self.generator = context.random
        self.mood, self.calls = 0, {}

    def note(self, hook, *seen):
        context = self.context
        self.calls[hook] = self.calls.get(hook, 0) + 1
        seen = (*seen, self.mood, self.generator.random(), *(it.id for it in context.buffer))
        self.mood = int(1000 * context.draw(*seen))
        if self.mood % 11 == 0 and (held := context.buffer):
            context.delete(context.random.choice(held))

    def tell(self, peer, now):
        return str(self.mood).encode()

    def learn(self, peer, told, now):
        self.note("learn", int(told))

    def on_created(self, bundle, now):
        self.note("created", bundle.id, now)

    def on_received(self, peer, bundle, now):
        self.note("received", peer, bundle.id, now)

    def on_sent(self, peer, bundle, now):
        self.note("sent", peer, bundle.id, now)

    def on_dropped(self, bundle, reason, now):
        self.note(reason, bundle.id, now)

    def on_acknowledged(self, peer, bundle, now):
        self.note("acknowledged", peer, bundle.id, now)

    def should_accept(self, peer, bundle, now):
        return self.context.draw(self.mood, bundle.id) < 0.8

    def choose_drop(self, candidates, now):
        return candidates[self.mood % len(candidates)]

    def relays_for(self, peer, destinations, now):
        return [it for it in destinations if (it + peer + self.mood) % 4]


class CopyingBusybody(Busybody):
    replicates = True


class SprayingBusybody(Busybody):
    defaults: ClassVar = {"copies": 4}
    acknowledges = False
