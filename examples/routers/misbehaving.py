"""Two ways in which a node can misbehave, each added to some of the built-in routers."""

from dtnfleet import routers


class Selfish:
    """The node sends its own messages, and takes only those that are addressed to it."""

    def should_accept(self, peer, bundle, now):
        return bundle.destination == self.node


class BlackHole:
    """The node takes part in routing as usual, and then deletes all that it should relay."""

    def on_received(self, peer, bundle, now):
        self.context.delete(bundle)


class SelfishEpidemic(Selfish, routers.Epidemic):
    pass


class EpidemicHole(BlackHole, routers.Epidemic):
    pass


class SprayHole(BlackHole, routers.SprayAndWait):
    pass


class ProphetHole(BlackHole, routers.Prophet):
    pass
