"""Takes in payloads, whole or in parts, and keeps one copy of each under its digest."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field

from contact_broker.schedule import input_limits
from contact_broker.schedule.input_limits import too_many
from contact_broker.schedule.values import NewMessage
from contact_broker.service.interfaces import PayloadFiles
from contact_broker.service.replies import RefusalError
from dtn_wire.control import Upload
from dtn_wire.errors import InputError

_UPLOADS_AT_ONCE = 2
"""Times the largest payload. Uploads stay in memory until they are sent."""
_ABANDONED_SECONDS = 20.0


@dataclass(slots=True)
class _Upload:
    length: int
    active_at: float
    data: bytearray = field(default_factory=bytearray)


class Payloads:
    def __init__(self, files: PayloadFiles, messages: Iterable[NewMessage]) -> None:
        self._files = files
        envelopes = filter(None, (message.envelope for message in messages))
        self._lengths = {it.digest: it.length for it in envelopes if it.digest}
        """Of the payloads that have been kept."""
        self._total = sum(self._lengths.values())
        self._uploads: dict[str, _Upload] = {}

    def upload(self, request: Upload, wall: float) -> int:
        """Return how many bytes of the payload are here, which is where the next part starts."""
        digest, length = request.digest, request.length
        if self._has(digest):
            return self._lengths[digest]
        upload = self._uploads.get(digest)
        if upload is None or upload.length != length:
            self._check_room(length)
            most = _UPLOADS_AT_ONCE * input_limits.APPLICATION_PAYLOAD_BYTES
            if length + sum(max(it.length, 1000) for it in self._uploads.values()) > most:
                raise RefusalError("other uploads must finish first", retry=True, working=True)
            upload = self._uploads[digest] = _Upload(length, wall)
        upload.active_at = wall
        if request.offset == len(upload.data):
            upload.data += request.data
            is_whole = len(upload.data) >= length
            if is_whole and (len(upload.data), _digest_of(upload.data)) != (length, digest):
                del self._uploads[digest]
                raise InputError("the uploaded bytes do not have that length and SHA-256 digest")
        return len(upload.data)

    def forget_abandoned(self, wall: float) -> None:
        for digest, upload in list(self._uploads.items()):
            if wall - upload.active_at > _ABANDONED_SECONDS:
                del self._uploads[digest]

    def describe(self, data: bytes | None, digest: str | None) -> tuple[str, int]:
        """Return the digest and the length of bytes that are given, or that were uploaded."""
        if data is not None:
            return _digest_of(data), len(data)
        assert digest
        if self._has(digest):
            return digest, self._lengths[digest]
        if (upload := self._uploads.get(digest)) and len(upload.data) == upload.length:
            return digest, upload.length
        raise RefusalError("no payload with that digest has been uploaded whole", missing=True)

    def keep(self, digest: str, data: bytes | None) -> None:
        """Put a payload on the disk, unless it is there. With no `data`, it is an upload."""
        upload = self._uploads.pop(digest, None)
        if self._has(digest):
            return
        whole = upload.data if data is None and upload else data
        assert whole is not None
        self._check_room(len(whole))
        self._files.write(digest, whole)
        self._total += len(whole) - self._lengths.get(digest, 0)
        self._lengths[digest] = len(whole)

    def read(self, message: NewMessage, offset: int, most: int) -> bytes:
        if message.envelope and message.envelope.digest:
            return self._files.read(message.envelope.digest, offset, most)
        return _text_of(message)[offset : offset + most]

    def _has(self, digest: str) -> bool:
        return digest in self._lengths and self._files.has(digest)

    def _check_room(self, length: int) -> None:
        if length > (most := input_limits.APPLICATION_PAYLOAD_BYTES):
            raise InputError(f"the payload has {too_many(length, 'bytes', most)}")
        if self._total + length > (most := input_limits.ALL_PAYLOAD_BYTES):
            cause = too_many(self._total + length, "bytes", most)
            raise InputError(f"the run's payloads would have {cause}")
        self._files.check_room(length)


def length_of(message: NewMessage) -> int:
    if message.envelope and message.envelope.digest:
        return message.envelope.length
    return len(_text_of(message))


def _text_of(message: NewMessage) -> bytes:
    return (message.payload or "").encode(errors="replace")


def _digest_of(data: bytes | bytearray) -> str:
    return hashlib.sha256(data).hexdigest()
