"""Hand a message to a peer that has met its destination more recently than we have."""

import json

from dtnfleet import Router


class LastSeen(Router):
    def __init__(self, context):
        super().__init__(context)
        self.mine = {}  # node -> when we last met it
        self.theirs = {}  # peer -> its own such table

    def tell(self, peer, now):
        return json.dumps(list(self.mine.items())).encode()

    def learn(self, peer, told, now):
        self.theirs[peer] = dict(json.loads(told))
        self.mine[peer] = now

    def relays_for(self, peer, destinations, now):
        theirs, never = self.theirs.get(peer, {}), float("-inf")
        return [d for d in destinations if theirs.get(d, never) > self.mine.get(d, never)]

    def explain(self, peer, bundle):
        return f"peer met the destination at {self.theirs[peer][bundle.destination]:.0f} s"
