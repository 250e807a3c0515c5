"""An agent that a user or a container starts, apart from any contact broker."""

import signal
import time
from pathlib import Path
from typing import NamedTuple

from dtn_wire.direct.address import Place
from dtn_wire.errors import RunError
from dtn_wire.mqtt.server import Server
from dtnfleet.results.event_log import Level, records
from dtnfleet.results.live_log import Log
from node_agent.process.agent import Agent, agent_stamp
from node_agent.process.node_log import Batch
from node_agent.process.pool import Pool, keep_agents
from node_agent.process.running import run_agent
from node_agent.process.store import Store

_SECONDS_AFTER_A_FAILURE = 2.0


class LoneAgent(NamedTuple):
    server: Server
    fleet: str
    store: Path
    patience: float
    host_name: str
    as_json: bool
    place: Place | None
    """Where it listens for direct connections, unless it is to use only MQTT."""

    def play_one_run(self, pool: Pool | None = None) -> None:
        log = Log(as_json=self.as_json, by_node=True)

        def tell(batch: Batch) -> None:
            events, level, names, creations = batch
            log.events(records(events, Level(level), names, creations.__getitem__))

        agent = Agent(None, Store(self.store), log.info)
        agent.patience, agent.host_name = self.patience, self.host_name
        agent.listener, agent.pool = tell, pool
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: setattr(agent, "finished", True))
        run_agent(agent, self.server, self.fleet, self.place, log.warn, insist=pool is not None)
        if agent.failure:
            raise RunError(agent.failure)

    def serve(self) -> None:
        """Play run after run, with as many agents as each asks of this host."""
        agent_stamp()
        at_first = Store(self.store).count_orphans()
        keep_agents(self._play_in_pool, at_first, Log(as_json=self.as_json).info)

    def _play_in_pool(self, pool: Pool) -> None:
        try:
            self.play_one_run(pool)
        except RunError as error:
            Log(as_json=self.as_json).warn(str(error))
            time.sleep(_SECONDS_AFTER_A_FAILURE)
