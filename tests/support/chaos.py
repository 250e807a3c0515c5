"""An in-memory fleet with real stores, whose processes can be killed and frozen."""

from contact_broker.service.event_store import EventStore
from dtnfleet.engines.fleet.serving import make_broker
from dtnfleet.undelivered.live import Inquiries
from support.network import Fleet


class MortalFleet(Fleet):
    def __init__(self, setup, folder, seed=0, run_folder=None, **settings):
        self.event_store = EventStore(folder)
        settings |= {"folder": run_folder, "event_store": self.event_store, "stores": folder}
        super().__init__(setup, seed, **settings)
        self.agents = [self.new_agent(number) for number in range(len(self.agents))]
        self.frozen = []
        self.broker.membership.start_agents = self.start_agents

    def start_agents(self, numbers):
        for number in numbers:
            self.agents[number : number + 1] = [self.new_agent(number)]

    def kill_agent(self, number):
        self.agents[number]._store.close()
        self.start_agents([number])

    def freeze_agent(self, number):
        self.frozen.append(self.agents[number])
        self.start_agents([number])

    def wake_frozen(self):
        """They come back as spare processes, still listening on their old topics."""
        self.spare += self.frozen
        self.frozen = []

    def kill_broker(self):
        self.event_store.close()
        self.event_store = EventStore(self.stores)
        self.record(self.recorder.setup)
        settings = self.broker.settings
        self.broker = make_broker(
            self.recorder,
            Inquiries(self.recorder),
            settings,
            self.said.append,
            self.event_store,
            self.payloads,
        )
        self.broker.membership.start_agents = self.start_agents

    def restart_server(self):
        self._flying.clear()

    def kill_after(self, packets, victim):
        """The sender is the first agent, and the receiver the second."""
        self.run(until=lambda: len(self.published) >= packets)
        if victim == "broker":
            self.kill_broker()
        else:
            self.kill_agent(int(victim == "receiver"))

    def strike_now_and_then(self, times, most_packets_between):
        for _ in range(times):
            moment = len(self.published) + self.rng.randrange(most_packets_between)
            self.run(until=lambda moment=moment: len(self.published) > moment)
            if self.broker.state != "ended":
                self.strike()

    def strike(self):
        agent = self.rng.randrange(len(self.agents))
        self.rng.choice(
            [
                lambda: self.kill_agent(agent),
                lambda: self.kill_agent(agent),
                lambda: self.freeze_agent(agent),
                self.wake_frozen,
                self.kill_broker,
                self.restart_server,
            ]
        )()
