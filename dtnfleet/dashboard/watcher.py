"""Asks the fleet for news at a pace of its own, whether no page is open or a hundred are."""

import asyncio
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, suppress
from itertools import count
from time import monotonic
from typing import Any

from dtn_wire.errors import InputError, NotStartedError, RunError
from dtn_wire.mqtt.fleet_client import FleetClient
from dtnfleet.dashboard.history import History, Reply
from dtnfleet.dashboard.movement import Movement
from dtnfleet.dashboard.round_robin import RoundRobin, Wanted
from dtnfleet.dashboard.windows import Window

Opener = Callable[[str | None], AbstractAsyncContextManager[FleetClient]]

_DESTINATIONS_PER_ASK = 12
_EVENT_ASKS_PER_BEAT = 3
_EVENT_ASKS_AT_THE_END = 100
_CONTACTS_PER_WINDOW = 2000
_PATIENCE_SECONDS = 6
_REST_AFTER_WHY = 5
"""Times as long as the answer took, since it costs the contact broker work."""


class Watcher:
    """Each kind of question has a loop of its own, so a slow node does not hold up the clock."""

    def __init__(
        self, open_fleet: Opener, name: str | None, say: Callable[[str], None], beat: float = 0.25
    ) -> None:
        self.history = History()
        self.trouble: str | None = None
        """Why the fleet cannot be heard."""
        self.has_not_started = False
        """Whether that is because its scenario could not be loaded."""
        self.on_new_run: Callable[[str], None] = lambda name: None
        self.destinations, self.nodes = RoundRobin(), RoundRobin()
        self.messages = Wanted[str]()
        self._open_fleet = open_fleet
        self._name = name
        self._say = say
        self._beat = beat

    async def watch(self) -> None:
        """Follow one run after another, until cancelled."""
        async with asyncio.TaskGroup() as group:
            group.create_task(self._keep_following_broker())
            group.create_task(self._keep_following_nodes())
            group.create_task(self._keep_asking_why())
            group.create_task(self._keep_listing_contacts())

    async def steer(self, command: str, fields: dict[str, Any]) -> Reply:
        if self._state == "ended":
            raise RunError("the run has ended")
        if self.trouble or not self.history.status:
            raise RunError(self.trouble or "the fleet has not answered yet")
        async with self._open_fleet(self.history.status["fleet"]) as fleet:
            return await fleet.ask(command, **fields)

    @property
    def _state(self) -> str | None:
        return self.history.status["state"] if self.history.status else None

    async def _keep_following_broker(self) -> None:
        while True:
            try:
                async with self._open_fleet(self._name) as fleet:
                    await self._ask_broker(fleet)
                    while self._state != "ended":
                        await asyncio.sleep(self._beat)
                        await self._ask_broker(fleet)
            except NotStartedError as error:
                # The broker has logged the cause. The run before must not pass for this one.
                if not self.has_not_started:
                    self.history = History()
                self.trouble, self.has_not_started = str(error), True
            except (RunError, InputError) as error:
                if str(error) != self.trouble and self._state != "ended":
                    self._say(f"the dashboard is waiting: {error}")
                self.trouble, self.has_not_started = str(error), False
            await asyncio.sleep(2 * self._beat)

    async def _ask_broker(self, fleet: FleetClient) -> None:
        status = await _ask(fleet, "status")
        history, view = self.history, self.history.view
        if not history.status or history.status["run"] != status["run"]:
            history = History(await _ask(fleet, "network"))
            self.on_new_run(status.get("name") or status["run"])
            if history.network.get("has_movement"):
                history.movement = Movement(await _ask_all(fleet, "map", ("nodes", "streets")))
        elif status["nodes"] > len(history.network["nodes"]):
            history.set_network(await _ask(fleet, "network"))
        if history.view != view:
            self.nodes = RoundRobin(history.network["nodes"])
            self.destinations = RoundRobin(history.network["destinations"])
        if history.movement and (period := history.movement.lacking(status)):
            # Before the status, so that no page has a clock without the places that go with it.
            reply = await _ask_all(fleet, "tracks", ("tracks",), start=period[0], end=period[1])
            history.movement.set_tracks(period, reply["tracks"])
        history.status, self.history, self.trouble = status, history, None
        self.has_not_started = False
        for _ in range(_EVENT_ASKS_AT_THE_END if self._state == "ended" else _EVENT_ASKS_PER_BEAT):
            cursors = {"after": history.cursor, "remarks_after": history.remarks_cursor}
            reply = await _ask(fleet, "events", **cursors)
            history.add_events(reply)
            if not reply["more"]:
                break
        history.mark_progress(status)

    async def _keep_following_nodes(self) -> None:
        while True:
            history = self.history
            if history.status and self._nodes_answer_for(history):
                # It is for the other loop to tell of a fleet that is gone.
                with suppress(RunError, InputError):
                    async with self._open_fleet(history.status["fleet"]) as fleet:
                        await self._follow_nodes(fleet, history)
            await asyncio.sleep(self._beat)

    async def _keep_asking_why(self) -> None:
        while True:
            history, started, messages = self.history, monotonic(), self.messages.take()
            if messages and history.status and self._nodes_answer_for(history):
                with suppress(RunError, InputError):
                    async with self._open_fleet(history.status["fleet"]) as fleet:
                        history.add_verdicts(await fleet.ask("why", messages=messages))
                await asyncio.sleep(_REST_AFTER_WHY * (monotonic() - started))
            await asyncio.sleep(self._beat)

    async def _keep_listing_contacts(self) -> None:
        while True:
            history = self.history
            if history.status and (windows := history.windows.wanted.take()) and not self.trouble:
                with suppress(RunError, InputError):
                    async with self._open_fleet(history.status["fleet"]) as fleet:
                        for window in windows:
                            version = {"injections": history.status["injections"]}
                            history.windows.add(window, await _ask_window(fleet, window) | version)
                            await asyncio.sleep(self._beat)
            await asyncio.sleep(self._beat / 2)

    def _nodes_answer_for(self, history: History) -> bool:
        present = self._state in ("running", "paused", "idle")
        return present and history is self.history and not self.trouble

    async def _follow_nodes(self, fleet: FleetClient, history: History) -> None:
        for turn in count():
            if not self._nodes_answer_for(history):
                return
            agents = history.status.get("silent_agents", ()) if history.status else ()
            silent = {name for agent in agents for name in agent["nodes"]}
            names = [] if turn % 2 or silent else self.destinations.take(_DESTINATIONS_PER_ASK)
            if names:
                history.add_routes(await _ask(fleet, "routes", destinations=names))
            for name in set(self.nodes.take(1)) - silent:
                history.add_inspection(await _ask(fleet, "inspect", node=name))
            await asyncio.sleep(2 * self._beat)


async def _ask_window(fleet: FleetClient, window: Window) -> Reply:
    """If the window has too many contacts, `next` tells how far those in the reply go."""
    page = await _ask(fleet, "contacts", **window._asdict())
    contacts = page["contacts"]
    while page["more"] and len(contacts) < _CONTACTS_PER_WINDOW:
        page = await _ask(fleet, "contacts", after=page["next"], **window._asdict())
        contacts += page["contacts"]
    return page | window._asdict() | {"contacts": contacts}


async def _ask_all(
    fleet: FleetClient, command: str, lists: tuple[str, ...], **fields: object
) -> Reply:
    """Join the pages of a reply."""
    whole = page = await _ask(fleet, command, **fields)
    while page["more"]:
        page = await _ask(fleet, command, after=page["next"], **fields)
        for name in lists:
            whole[name] += page[name]
    return whole


async def _ask(fleet: FleetClient, command: str, **fields: object) -> Reply:
    """Give up sooner than the client does, so that the page soon says that its state is old."""
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            return await fleet.ask(command, **fields)
    except TimeoutError:
        raise RunError(f"fleet {fleet.name} does not answer") from None
