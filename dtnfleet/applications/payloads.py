"""Moves a payload to a run or from it, in parts that the contact broker can take between steps."""

import base64
import hashlib
from collections.abc import Callable
from typing import Any, Protocol

from contact_broker.schedule import input_limits
from dtn_wire.errors import InputError, PayloadMissingError, RunError

Reply = dict[str, Any]
Progress = Callable[[int, int], None]
"""Takes the bytes so far, and all bytes."""

_INLINE_BYTES = 48_000
_PART_BYTES = 700_000


class Ask(Protocol):
    async def __call__(self, command: str, **fields: object) -> Reply: ...


def no_progress(done: int, total: int) -> None:
    """Stands in where nobody watches."""


async def send(ask: Ask, payload: bytes, progress: Progress, **fields: object) -> Reply:
    """Create a message with this payload. `fields` are those of the command `send`."""
    if len(payload) > (most := input_limits.APPLICATION_PAYLOAD_BYTES):
        raise InputError(f"the payload has {input_limits.too_many(len(payload), 'bytes', most)}")
    if len(payload) <= _INLINE_BYTES:
        return await ask("send", data=_encoded(payload), **fields)
    # A message that would be refused, or that is a repeat, is not worth uploading.
    if (reply := await ask("send", data="", dry_run=True, **fields)).get("repeat"):
        return reply
    whole = {"digest": hashlib.sha256(payload).hexdigest(), "length": len(payload)}
    while True:
        offset = 0
        while offset < len(payload):
            part = _encoded(payload[offset : offset + _PART_BYTES])
            offset = (await ask("upload", **whole, offset=offset, data=part))["offset"]
            progress(offset, len(payload))
        try:
            return await ask("send", digest=whole["digest"], **fields)
        except PayloadMissingError:
            # The contact broker was restarted after the upload.
            continue


async def fetch(ask: Ask, message: Reply, progress: Progress) -> bytes:
    """Return the whole payload of a message that `receive` has described."""
    parts = [base64.b64decode(message["data"])]
    done, length = len(parts[0]), message["length"]
    while done < length and parts[-1]:
        reply = await ask("download", message=message["id"], offset=done)
        parts.append(base64.b64decode(reply["data"]))
        progress(done := done + len(parts[-1]), length)
    payload = b"".join(parts)
    if done != length or message["digest"] not in (None, hashlib.sha256(payload).hexdigest()):
        raise RunError(f"the payload of {message['id']} is damaged in the run's folder")
    return payload


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()
