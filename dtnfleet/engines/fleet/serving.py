"""Runs the contact broker on a setup and a recorder, with or without its own agents."""

import asyncio
import signal
from collections.abc import Callable
from contextlib import AsyncExitStack
from pathlib import Path
from time import monotonic

from contact_broker.service.applications.handler import Applications
from contact_broker.service.broker import Broker
from contact_broker.service.control_handler import ControlHandler
from contact_broker.service.event_store import EventStore
from contact_broker.service.interfaces import Explainer, PayloadFiles
from contact_broker.service.schedule_editor import ScheduleEditor
from contact_broker.service.settings import Settings
from dtn_wire import topics
from dtn_wire.errors import RunError
from dtn_wire.mqtt.diagnosis import diagnose
from dtn_wire.mqtt.driver import drive
from dtn_wire.mqtt.server import Server
from dtn_wire.storage.stamp import code_stamp, stamp_of
from dtnfleet.engines.fleet.launcher import local_agents, local_dashboard, local_server
from dtnfleet.engines.steered_simulation import SteeredSimulation
from dtnfleet.results.live_log import Log
from dtnfleet.results.recorder import Recorder
from dtnfleet.scenario.run_setup import RunSetup
from node_agent.routers import find_router
from node_agent.routers.loading import router_stamp


def make_broker(
    recorder: Recorder,
    explainer: Explainer,
    settings: Settings,
    say: Callable[[str], None],
    store: EventStore | None,
    payloads: PayloadFiles,
) -> Broker:
    code = code_stamp("contact_broker", "dtn_wire", "dtnfleet", "node_agent")
    router = router_stamp(*map(find_router, recorder.setup.config.routers))
    stamp = stamp_of(code, router, store.fact("scenario") if store else None)
    broker = Broker(recorder.setup, recorder, stamp, settings, say, store)
    editor = ScheduleEditor(recorder.setup)

    def look_ahead() -> SteeredSimulation:
        return SteeredSimulation(Recorder(recorder.setup))

    broker.applications = Applications(broker, editor, broker.inboxes, payloads, look_ahead, store)
    broker.control = ControlHandler(broker, editor, explainer)
    return broker


async def serve(
    broker: Broker,
    setup: RunSetup,
    server: Server | None,
    log: Log,
    agents_store: Path,
    dashboard_port: int | None,
    *,
    launch_agents: bool,
) -> None:
    """Run the broker to its end. If that is not the run's end, `broker.failure` says why.

    The agents that start here keep their stores in `agents_store`.
    """
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN or number is signal.SIGINT:
            asyncio.get_running_loop().add_signal_handler(
                number, lambda: broker.interrupt(monotonic())
            )
    try:
        async with AsyncExitStack() as stack:
            meetings, started = setup.network.expected_meetings(), asyncio.Future[Server]()
            # The agents are ended first, so this stack is entered before theirs.
            services = await stack.enter_async_context(AsyncExitStack())
            await stack.enter_async_context(
                local_agents(broker, meetings, started, agents_store, whole_fleet=launch_agents)
            )
            server = server or await services.enter_async_context(local_server(log.info))
            started.set_result(server)
            if dashboard_port is not None:
                dashboard = local_dashboard(server, broker.fleet, dashboard_port)
                log.info(f"the dashboard is at {await services.enter_async_context(dashboard)}")
            if launch_agents and (broker.settings.keep_alive or broker.settings.lockstep):
                log.info(f"steer it with --mqtt {server} --fleet {broker.fleet}")
            await drive(broker, server, broker.fleet, log.warn)
            if broker.stalled:
                found = broker.watchdog.finding
                found = found or await diagnose(server, topics.prefix(broker.fleet))
                if found := broker.watchdog.believed(found):
                    broker.failure = f"{broker.failure}; {found.text}"
    except RunError as error:
        broker.fail(str(error))
