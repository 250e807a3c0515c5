"""Learn from acknowledgements which peer is the best next hop to each destination."""

import json

from dtnfleet import Router


class QLearning(Router):
    """`q[destination][peer]` is the reward that this node expects from handing a message over."""

    defaults = {"alpha": 0.3, "gamma": 0.8, "epsilon": 0.01, "patience": 3600.0}
    acknowledges = True

    def __init__(self, context):
        super().__init__(context)
        self.q = {}
        self.values_of = {}  # peer -> the best reward that it expects for each destination
        self.waiting = {}  # message id -> when it was handed over, its destination, and to whom

    def value(self, destination):
        return max(self.q.get(destination, {}).values(), default=0.0)

    def update(self, destination, peer, reward):
        row = self.q.setdefault(destination, {})
        old = row.get(peer, 0.0)
        row[peer] = old + self.context.options["alpha"] * (reward - old)

    def tell(self, peer, now):
        return json.dumps([(it, self.value(it)) for it in self.q]).encode()

    def learn(self, peer, told, now):
        options = self.context.options
        self.values_of[peer] = dict(json.loads(told))
        self.update(peer, peer, 1.0)
        for destination, value in self.values_of[peer].items():
            if destination not in (self.node, peer):
                self.update(destination, peer, options["gamma"] * value)
        # A message that has not been acknowledged in time earns its next hop nothing.
        for name, (since, destination, relay) in list(self.waiting.items()):
            if now - since > options["patience"]:
                del self.waiting[name]
                self.update(destination, relay, 0.0)

    def on_sent(self, peer, bundle, now):
        self.waiting[bundle.id] = now, bundle.destination, peer

    def on_acknowledged(self, peer, bundle, now):
        if bundle.id in self.waiting:
            since, destination, relay = self.waiting.pop(bundle.id)
            lateness = (now - since) / self.context.options["patience"]
            self.update(destination, relay, max(0.0, 1 - lateness))

    def relays_for(self, peer, destinations, now):
        theirs, epsilon = self.values_of[peer], self.context.options["epsilon"]
        return [
            it
            for it in destinations
            if theirs.get(it, 0.0) > self.value(it) or self.context.draw(peer, it, now) < epsilon
        ]

    def cost(self, peer, destination):
        return -self.values_of[peer].get(destination, 0.0)

    def why_kept(self, peer, bundle):
        theirs, ours = -self.cost(peer, bundle.destination), self.value(bundle.destination)
        return f"the peer expected a reward of {theirs:.2f}, and the holder {ours:.2f}"
