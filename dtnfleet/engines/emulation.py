"""Runs applications in lockstep with the simulator, in one process.

They use the same client as on a fleet, and the same class answers their commands. Only the MQTT
server and the agents are left out.
"""

import asyncio
import json
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from itertools import count
from math import inf
from time import monotonic

from pydantic import ValidationError

from contact_broker.schedule.injection import Injection
from contact_broker.service.applications.handler import Applications
from contact_broker.service.applications.inboxes import Address, Inboxes
from contact_broker.service.interfaces import PayloadFiles
from contact_broker.service.replies import RefusalError, Reply, refusal
from contact_broker.service.schedule_editor import ScheduleEditor
from contact_broker.service.settings import Settings
from dtn_wire import control
from dtn_wire.codec import first_cause
from dtn_wire.errors import InputError, RunError
from dtn_wire.mqtt.fleet_client import outcome
from dtnfleet.applications.application import Application, attached
from dtnfleet.engines.steered_simulation import SteeredSimulation
from dtnfleet.results.event_log import Level
from dtnfleet.results.recorder import Recorder

Program = Callable[[Application], Awaitable[object]]

_ROOM = 4_000_000
_CHECK_SECONDS = 0.25


class Emulation:
    run_id = "emulation"
    is_settled = True

    def __init__(
        self,
        recorder: Recorder,
        programs: Mapping[Address, Program],
        files: PayloadFiles,
        patience: float,
    ) -> None:
        self.setup, self._recorder, self._programs = recorder.setup, recorder, programs
        self.settings = Settings(patience=patience, lockstep=len(programs))
        self.clock, self.end = self.setup.start, self.setup.last_time
        self._simulation = SteeredSimulation(recorder)
        inboxes = Inboxes(self.setup.all_messages(), None)
        recorder.listeners[inboxes.deliver] = Level.OUTCOMES
        editor = ScheduleEditor(self.setup)
        self._applications = Applications(
            self, editor, inboxes, files, lambda: self._simulation, None
        )
        self._answers: dict[str | None, asyncio.Future[Reply]] = {}
        self._numbers = count()
        self._has_asked = asyncio.Event()
        self._has_ended = False

    async def play(self) -> None:
        """Return when the run has ended and all programs have. Raise the first error of one."""
        tasks = [asyncio.create_task(self._host(*it)) for it in self._programs.items()]
        for task in tasks:
            task.add_done_callback(lambda _: self._has_asked.set())
        try:
            await self._play_in_lockstep(tasks)
            self._has_ended = True
            self._applications.end(monotonic())
            done, busy = await asyncio.wait(
                tasks, timeout=self.settings.patience, return_when=asyncio.FIRST_EXCEPTION
            )
            for task in done:
                task.result()
            for address, task in zip(self._programs, tasks, strict=True):
                if task in busy:
                    raise RunError(f"the application at {address} goes on after the run's end")
        finally:
            self._has_ended = True
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        if destinations := self.setup.destinations_to_assess():
            self._recorder.decisions = self._simulation.simulator.decisions(destinations)

    async def _play_in_lockstep(self, tasks: list[asyncio.Task[None]]) -> None:
        lockstep = self._applications.lockstep
        assert lockstep
        while not lockstep.is_over:
            self._has_asked.clear()
            lockstep.play(inf)
            if lockstep.obstacle():
                with suppress(TimeoutError):
                    async with asyncio.timeout(_CHECK_SECONDS):
                        await self._has_asked.wait()
            else:
                await asyncio.sleep(0)
            for task in filter(asyncio.Task.done, tasks):
                task.result()
            self._applications.attachments.excuse(monotonic())
            lockstep.check(monotonic())

    async def _host(self, address: Address, program: Program) -> None:
        async with attached(self._ask, f"app-{next(self._numbers)}", *address, None) as application:
            await program(application)

    async def _ask(self, command: str, **fields: object) -> Reply:
        request_id = str(next(self._numbers))
        try:
            text = json.dumps({"command": command, "id": request_id} | fields)
            request = control.REQUEST.validate_json(text)
        except ValidationError as error:
            raise InputError(first_cause(error)) from None
        assert isinstance(request, control.ForApplications)
        answer = self._answers[request_id] = asyncio.get_running_loop().create_future()
        self._has_asked.set()
        try:
            if (found := self._applications.handle(request, _ROOM, monotonic())) is not None:
                return found
            return outcome(await answer)
        except RefusalError as error:
            return outcome(refusal(error))
        finally:
            del self._answers[request_id]

    # What `Applications` needs of a run

    @property
    def settled(self) -> float:
        return self._recorder.clock

    def check_steerable(self) -> None:
        if self._has_ended:
            raise RefusalError("the run has ended", ended=True)

    def inject(self, injection: Injection) -> None:
        self._recorder.add_injection(injection)
        self.setup.inject(injection)
        self._applications.note_injection(injection)

    def reply(self, request_id: str | None, reply: Reply) -> None:
        if (answer := self._answers.get(request_id)) and not answer.done():
            answer.set_result(reply)

    def say(self, text: str) -> None:
        """Nobody follows a log here."""
