"""A whole fleet in memory, on a network that loses, repeats and reorders packets."""

import heapq
import json
import random
from itertools import count

from contact_broker.service.settings import Settings
from dtnfleet.engines.fleet.serving import make_broker
from dtnfleet.results.event_log import Level
from dtnfleet.results.payload_files import PayloadsInMemory
from dtnfleet.undelivered.live import Inquiries
from node_agent.process.agent import Agent
from node_agent.process.store import Store
from support.scenarios import recording


class Fleet:
    def __init__(
        self,
        setup,
        seed=0,
        loss=0.0,
        repeat=0.0,
        folder=None,
        event_store=None,
        stores=None,
        **settings,
    ):
        self.folder, self.payloads, self.said = folder, PayloadsInMemory(), []
        self.record(setup)
        self.broker = make_broker(
            self.recorder,
            Inquiries(self.recorder),
            Settings(**settings),
            self.said.append,
            event_store,
            self.payloads,
        )
        self.stores = stores
        self.agents = [self.new_agent() for _ in range(self.broker.membership.size)]
        self.spare = []
        self.wall = 1.0
        self.published = []
        self.rng = random.Random(seed)
        self.loss, self.repeat = loss, repeat
        self.drops = lambda topic, payload: False
        self._flying = []
        self._order = count()
        self._next_tick = 0.0

    def record(self, setup):
        self.recorder, self.log = recording(setup)
        if self.folder:
            self.recorder.write_to(self.folder, Level.NONE)

    def new_agent(self, number=None):
        identity = None if number is None else (self.broker.run_id, number)
        return Agent(identity, self.stores and Store(self.stores), self.said.append)

    def run(self, until=lambda: False):
        while not self.broker.finished and not until():
            self.step()
            assert self.wall < 10_000, f"the fleet hangs after {self.said[-3:]}"
        return self.recorder.result(partial=self.broker.partial), self.log

    def step(self):
        endpoints = [
            endpoint
            for endpoint in (self.broker, *self.agents, *self.spare)
            if not endpoint.finished
        ]
        if self._flying and self._flying[0][0] < self._next_tick:
            self.wall, _, topic, payload = heapq.heappop(self._flying)
            filters = {topic, f"{topic.rpartition('/')[0]}/+"}
            endpoints = [endpoint for endpoint in endpoints if filters & endpoint.subscriptions]
            for endpoint in endpoints:
                endpoint.receive(topic, payload, self.wall)
        else:
            self.wall = max(self.wall, self._next_tick)
            self._next_tick = self.wall + 0.05
            for endpoint in endpoints:
                endpoint.tick(self.wall)
        for endpoint in endpoints:
            for topic, payload in endpoint.take_outbox():
                self.publish(topic, payload)

    def publish(self, topic, payload):
        self.published.append((topic, payload))
        rng = self.rng
        if self.drops(topic, payload):
            return
        for _ in range((rng.random() >= self.loss) + (rng.random() < self.repeat)):
            late = rng.random() < self.repeat / 4
            delay = rng.uniform(0, 2) if late else rng.expovariate(1000)
            heapq.heappush(self._flying, (self.wall + delay, next(self._order), topic, payload))

    def ask(self, command, **fields):
        """Give the broker a command, and run on until it has replied."""
        request_id = fields.setdefault("id", f"r{next(self._order)}")
        payload = json.dumps({"command": command} | fields).encode()
        seen = len(self.published)
        self.broker.receive("control", payload, self.wall)
        for topic, payload in self.broker.take_outbox():
            self.publish(topic, payload)
        while True:
            for topic, reply in self.published[seen:]:
                if topic == f"replies/{request_id}":
                    return json.loads(reply)
            seen = len(self.published)
            self.step()
            assert self.wall < 10_000, "no reply"

    def wait(self, seconds):
        deadline = self.wall + seconds
        self.run(until=lambda: self.wall >= deadline)
