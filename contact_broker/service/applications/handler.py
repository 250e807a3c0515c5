"""Answers the commands of applications. A fleet and `emulate` both use this class."""

import base64
from collections.abc import Callable
from math import inf

from contact_broker.schedule import input_limits
from contact_broker.schedule.injection import Injection
from contact_broker.schedule.values import DEFAULT_SERVICE, Envelope, NewMessage
from contact_broker.service.applications.attachments import (
    LEASE_SECONDS,
    Attachment,
    Attachments,
    Held,
)
from contact_broker.service.applications.inboxes import Address, Inboxes, envelope_of
from contact_broker.service.applications.lockstep import Lockstep
from contact_broker.service.applications.payloads import Payloads, length_of
from contact_broker.service.event_store import EventStore
from contact_broker.service.interfaces import Lookahead, PayloadFiles, Run
from contact_broker.service.replies import RefusalError, Reply, receipt, refusal
from contact_broker.service.schedule_editor import ScheduleEditor
from dtn_wire import control
from dtn_wire.errors import InputError, suggestion
from dtn_wire.words import count

_INLINE_BYTES = 48_000
"""In base64 and with the longest names, a reply with so many still fits in one packet."""
_ANSWERS_KEPT, _MOST_SLEEPS, _MOST_LISTED = 20, 1000, 200
_THINKING_SECONDS = 1.0
"""At full speed, other programs get this much real time before a `receive` may time out."""
_DRAIN_SECONDS = 10.0
_ENDED = "the run has ended"


class Applications:
    def __init__(
        self,
        run: Run,
        editor: ScheduleEditor,
        inboxes: Inboxes,
        files: PayloadFiles,
        make_lookahead: Callable[[], Lookahead],
        store: EventStore | None,
    ) -> None:
        self._run, self._editor, self._inboxes = run, editor, inboxes
        self._payloads = Payloads(files, inboxes.messages.values())
        self.attachments = Attachments()
        self.lockstep: Lockstep | None = None
        if run.settings.lockstep:
            self.lockstep = Lockstep(run, self.attachments, self._answer, make_lookahead, store)
        self._has_ended = self._has_dismissed = False
        self._acknowledged_at = -inf

    def handle(self, request: control.ForApplications, room: int, wall: float) -> Reply | None:
        """Return the reply, or None if it comes later. `room` is in bytes of JSON."""
        run = self._run
        if isinstance(request, control.Upload):
            return {"offset": self._payloads.upload(request, wall)}
        if isinstance(request, control.Download):
            if not (message := self._inboxes.messages.get(request.message)):
                raise InputError(f"the run has no message {request.message!r} with a payload")
            return _encoded(self._payloads.read(message, request.offset, room * 2 // 3))
        if self._has_dismissed or request.run not in (None, run.run_id):
            raise RefusalError(_ENDED, ended=True, last=True)
        if isinstance(request, control.Send):
            if request.app is None:
                return self._send(request)
            address = Address(request.source, request.service or DEFAULT_SERVICE)
        else:
            address = Address(request.node, request.service)
        if isinstance(request, control.Acknowledge):
            self._inboxes.acknowledge(address, request.message)
            self._acknowledged_at = wall
        elif isinstance(request, control.Attach) and request.command == "detach":
            self._detach(address, request.app, request.error)
        else:
            attachment = self._attach(address, request, wall)
            if isinstance(request, control.Send) and not self.lockstep:
                return self._send(request)
            if not isinstance(request, control.Attach):
                return self._hold(attachment, request, wall)
        return {"clock": run.clock, "run": run.run_id, "lockstep": bool(self.lockstep)}

    def note_injection(self, injection: Injection) -> None:
        self._inboxes.expect(injection.messages)
        if self.lockstep:
            self.lockstep.note_injection(injection)

    def serve(self) -> None:
        """Answer the waits that are over. In lockstep, `Lockstep.play` does that in turns."""
        for attachment in () if self.lockstep else self.attachments.values():
            while self._answer(attachment):
                pass

    def check(self, wall: float) -> None:
        """Forget what has been abandoned, or in lockstep raise `RunError` for it."""
        self._payloads.forget_abandoned(wall)
        if self.lockstep:
            self.lockstep.check(wall)
        for attachment in list(self.attachments.values()):
            if wall - attachment.heard_at > self._run.settings.patience:
                del self.attachments[attachment.address]
                self._run.say(f"the application at {attachment.address} has gone")

    def excuse(self, wall: float) -> None:
        """Forget all waiting so far, since it was the run that stood still."""
        self.attachments.excuse(wall)
        if self.lockstep:
            self.lockstep.excuse()

    @property
    def expects_deliveries(self) -> bool:
        expected = self._inboxes.expected
        return any(it.is_receiving and expected[it.address] for it in self.attachments.values())

    def next_timer(self, wall: float) -> float:
        """Return the time that an idle clock must jump to, for a wait to end."""
        held = (held for attachment in self.attachments.values() for held in attachment.held)
        ripe = (
            it
            for it in held
            if it.request.command == "sleep" or wall > it.held_at + _THINKING_SECONDS
        )
        return min((it.until for it in ripe), default=inf)

    def end(self, wall: float) -> None:
        """Let receivers empty their inboxes, and tell all others that the run has ended."""
        if self.lockstep:
            self.lockstep.forget()
        self._has_ended, self._acknowledged_at, self.lockstep = True, wall, None
        for address in [it for it in self._inboxes.addresses() if it not in self.attachments][:5]:
            if (first := self._inboxes.first(address)) and first.message.envelope:
                left = count(self._inboxes.size(address), "messages")
                self._run.say(f"the run ends with {left} that nobody took from {address}")
        self.serve()

    def is_draining(self, wall: float) -> bool:
        return wall < self._acknowledged_at + _DRAIN_SECONDS and any(
            self._inboxes.size(it.address) and wall < it.heard_at + LEASE_SECONDS
            for it in self.attachments.values()
        )

    def dismiss(self, failure: str | None) -> None:
        """Tell each application, also one that is busy, that no more answers will come."""
        for attachment in self.attachments.values():
            reply = refusal(RefusalError(failure or _ENDED, ended=not failure, last=True))
            for request_id in (
                f"{attachment.token}/end",
                *(it.request.id for it in attachment.held),
            ):
                self._run.reply(request_id, reply)
        self.attachments.clear()
        self._has_dismissed = True

    def rows(self, wall: float, node: str | None = None) -> list[Reply]:
        """Describe the services that have an application, or messages that wait for one."""
        addresses = sorted({*self.attachments, *self._inboxes.addresses()})
        return [
            it._asdict() | {"application": self._state(it, wall), "waiting": self._inboxes.size(it)}
            for it in [it for it in addresses if node in (None, it.node)][:_MOST_LISTED]
        ]

    def about_delivery(self, name: str) -> str:
        """Return a further sentence for `why`, about a message that is in an inbox."""
        if not (address := self._inboxes.holding(name)):
            return ""
        if address in self.attachments:
            return " It is in the inbox, and the application has not acknowledged it."
        return " It waits in the inbox, since no application is attached to its service."

    def _state(self, address: Address, wall: float) -> str | None:
        if not (attachment := self.attachments.get(address)):
            return None
        if wall - attachment.heard_at > LEASE_SECONDS:
            return "silent"
        if attachment.is_receiving:
            return "receiving"
        return "busy" if attachment.next_timer == inf else "sleeping"

    def _attach(
        self, address: Address, request: control.Send | control.OfApplication, wall: float
    ) -> Attachment:
        assert request.app
        if not (earlier := self.attachments.get(address)):
            names = self._run.setup.config.names
            if address.node not in names:
                raise InputError(
                    f"the fleet has no node {address.node!r}{suggestion(address.node, names)}"
                )
        if request.run and request.app in self.attachments.departed:
            raise InputError("the application has detached")
        attachment = self.attachments.attach(address, request.app, wall)
        if attachment is not earlier:
            self._run.say(f"an application has attached to {address}")
            if self.lockstep:
                self.lockstep.join(address)
        return attachment

    def _detach(self, address: Address, token: str, error: str | None) -> None:
        attachment = self.attachments.get(address)
        if attachment and attachment.token != token:
            return
        self.attachments.departed.append(token)
        if self.attachments.pop(address, None):
            how = f" with {error}" if error else ""
            how = " after a timeout" if error == "TimeoutError" else how
            self._run.say(f"the application at {address} has left{how}")
        if self.lockstep:
            self.lockstep.leave(address)

    def _hold(
        self, attachment: Attachment, request: control.Send | control.Wait, wall: float
    ) -> Reply | None:
        if request.id and request.id in attachment.answered:
            self._run.reply(request.id, attachment.answered[request.id])
            return None
        if request.id and any(it.request.id == request.id for it in attachment.held):
            raise RefusalError("still waiting", retry=True, working=True)
        until = inf
        if isinstance(request, control.Wait) and request.seconds is not None:
            until = (self._run.clock if request.since is None else request.since) + request.seconds
        # A program that has given up on a command has moved on. Only sleeps can go on side by side.
        sleeps = [it for it in attachment.held if it.request.command == "sleep"]
        if self.lockstep:
            attachment.held.clear()
        elif request.command == "receive":
            attachment.held[:] = sleeps
        elif len(sleeps) >= _MOST_SLEEPS:
            attachment.held.remove(sleeps[0])
        attachment.held.append(Held(request, until, wall))
        self.serve()
        return None

    def _answer(self, attachment: Attachment) -> bool:
        """Answer one of an application's held commands, and tell whether one was ready."""
        for held in attachment.held:
            try:
                found = self._outcome(attachment, held)
                reply = found and {"ok": True, "clock": self._run.clock} | found
            except (InputError, RefusalError) as error:
                reply = refusal(error)
            if not reply:
                continue
            attachment.held.remove(held)
            # Without lockstep, to repeat a `receive` does no harm.
            is_once = self.lockstep or held.request.command == "sleep"
            if held.request.id and is_once and not reply.get("retry"):
                attachment.answered[held.request.id] = reply
                if len(attachment.answered) > _ANSWERS_KEPT:
                    attachment.answered.popitem(last=False)
            self._run.reply(held.request.id, reply)
            return True
        return False

    def _outcome(self, attachment: Attachment, held: Held) -> Reply | None:
        if isinstance(held.request, control.Send):
            return self._send(held.request)
        is_receiving = held.request.command == "receive"
        if is_receiving and (delivery := self._inboxes.first(attachment.address)):
            return {"message": self._described(*delivery)}
        # Until the nodes have reached that time, a delivery may still turn out to come before it.
        waits_for_nodes = is_receiving and not self.lockstep
        if held.until <= (self._run.settled if waits_for_nodes else self._run.clock):
            return {"message": None}
        if self._has_ended:
            raise RefusalError(_ENDED, ended=True)
        return None

    def _described(self, message: NewMessage, delivered: float) -> Reply:
        envelope = envelope_of(message)
        return {
            "id": message.id,
            "source": message.source,
            "source_service": envelope.source_service,
            "created": message.time,
            "delivered": delivered,
            "name": envelope.name,
            "length": length_of(message),
            "digest": envelope.digest,
        } | _encoded(self._payloads.read(message, 0, _INLINE_BYTES))

    def _send(self, request: control.Send) -> Reply:
        run = self._run
        run.check_steerable()
        if sum(it is not None for it in (request.text, request.data, request.digest)) > 1:
            raise InputError("give text, data or digest, but only one of them")
        service = request.service or DEFAULT_SERVICE
        envelope = Envelope(request.to_service or service, service, name=request.name)
        address = Address(request.destination, envelope.service)
        if request.once and not request.name:
            raise InputError("once needs a name, which is used to recognise a repeated message")
        if request.once and (first := self._inboxes.named.get((address, request.name or ""))):
            return {"at": first.time, "message": first.id, "repeat": True}
        payload, size, data = request.text, request.size, request.data
        if not (payload or request.digest) and envelope != Envelope():
            data = data or b""
        if data is not None or request.digest:
            digest, length = self._payloads.describe(data, request.digest)
            envelope = envelope._replace(digest=digest, length=length)
            payload, size = f"sha256:{digest}", length if size is None else size
        # Plain text has never been refused for an inbox that nobody reads.
        is_plain = envelope == Envelope()
        if not is_plain and (waiting := self._inboxes.size(address)) >= input_limits.INBOX_MESSAGES:
            raise InputError(f"the inbox of {address} is full: {waiting:,} messages wait in it")
        row = NewMessage(
            *(
                "",
                run.clock,
                request.source,
                request.destination,
                size,
                request.ttl,
                payload or None,
            ),
            priority=request.priority,
            envelope=None if is_plain else envelope,
        )
        injection = self._editor.prepare_message(row, request.id)
        if request.dry_run:
            return {"dry_run": True}
        if envelope.digest:
            self._payloads.keep(envelope.digest, data)
        run.inject(injection)
        self._editor.validator.note_accepted(injection)
        return receipt(len(run.setup.injections), injection)


def _encoded(data: bytes) -> Reply:
    return {"data": base64.b64encode(data).decode()}
