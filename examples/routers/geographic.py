"""Hand a message to a peer that is heading nearer to where its destination was last seen."""

import json
import math

from dtnfleet import Router


class Geographic(Router):
    defaults = {"lookahead": 60.0}
    needs_position = True

    def __init__(self, context):
        super().__init__(context)
        self.sightings = {}  # node -> the time, x and y of the latest news of it
        self.headings = {}  # peer -> where we two would soon be, as it seemed when we met

    def heading(self):
        if self.context.position is None:
            return None
        (x, y), (vx, vy) = self.context.position, self.context.velocity
        seconds = self.context.options["lookahead"]
        return x + vx * seconds, y + vy * seconds

    def tell(self, peer, now):
        if self.context.position is not None:
            self.sightings[self.node] = [now, *self.context.position]
        return json.dumps([self.heading(), list(self.sightings.items())]).encode()

    def learn(self, peer, told, now):
        theirs, sightings = json.loads(told)
        self.headings[peer] = self.heading(), theirs
        for node, sighting in sightings:
            self.sightings[node] = max(sighting, self.sightings.get(node, sighting))

    def distances(self, peer, destination):
        """Return how far from the destination we and the peer will be, or None if unknown."""
        if destination not in self.sightings or None in self.headings[peer]:
            return None
        return [math.dist(it, self.sightings[destination][1:]) for it in self.headings[peer]]

    def relays_for(self, peer, destinations, now):
        for destination in destinations:
            distances = self.distances(peer, destination)
            if distances and distances[1] < distances[0]:
                yield destination

    def cost(self, peer, destination):
        return self.distances(peer, destination)[1]

    def explain(self, peer, bundle):
        if distances := self.distances(peer, bundle.destination):
            ours, theirs = distances
            return f"the peer will be {theirs:.0f} m from the destination, the holder {ours:.0f} m"
        return "the place of the destination, or of one of the two, was unknown"

    why_kept = explain
