"""Each agent logs its own nodes' events, exactly once."""

import json
from collections import Counter

import pytest

from dtnfleet.results.event_log import Level, records
from support.chaos import MortalFleet
from support.scenarios import FLEET_ROUTERS, random_limits, setup_of, tangle


class LoggedFleet(MortalFleet):
    def __init__(self, *arguments, **settings):
        self.told = []
        super().__init__(*arguments, **settings)

    def new_agent(self, number=None):
        agent = super().new_agent(number)

        def listen(batch):
            events, level, names, creations = batch
            assert {event.node for event in events} <= agent.host.nodes.keys()
            self.told += records(events, Level(level), names, creations.__getitem__)

        agent.listener = listen
        return agent


@pytest.mark.parametrize("seed", range(20))
def test_agents_logs_add_up_to_the_runs_through_crashes(tmp_path, seed):
    setup = setup_of(
        **tangle(seed, nodes=4, contacts=40),
        **(random_limits(seed) if seed % 2 else {}),
        router=FLEET_ROUTERS[seed % len(FLEET_ROUTERS)],
    )
    settings = {"batch_steps": 3, "log": Level.MEETINGS, "durable": seed % 3 > 0}
    fleet = LoggedFleet(setup, tmp_path, seed, loss=0.03, repeat=0.05, **settings)
    for _ in range(4):
        moment = len(fleet.published) + fleet.rng.randrange(300)
        fleet.run(until=lambda moment=moment: len(fleet.published) > moment)
        if fleet.broker.state != "ended":
            fleet.rng.choice((fleet.kill_broker, lambda: fleet.kill_agent(seed % 4)))()
    _, log = fleet.run()
    assert len(log) > 80
    assert Counter(map(json.dumps, fleet.told)) == Counter(map(json.dumps, log))
