"""The bytes of one direct connection, with no I/O: a handshake, and then packets.

    dialer    greeting: its nonce (16 bytes) and the name of its process (16 bytes)
    listener  its nonce (16 bytes) and its proof (32 bytes)
    dialer    its proof (32 bytes)
    both      records: a length (4 bytes, big-endian) and so many bytes

A proof is an HMAC-SHA-256, under the run's secret, of the side's role, both nonces, both processes'
names, and whether records are encrypted. So it fits one connection only, and the secret is never
sent. Records are encrypted with ChaCha20-Poly1305, under a key for each direction that is derived
in the same way. Their nonce is their number.
"""

import hmac
import secrets

from dtn_wire.errors import MalformedError

MOST_BYTES = 4 * 2**20
"""The size limit of a packet, and of all that waits to be sent on one connection."""

_NONCE, _NAME, _PROOF, _LENGTH, _TAG = 16, 16, 32, 4, 16


class Session:
    def __init__(self, secret: str, own: str, peer: str | None, *, encrypts: bool) -> None:
        """`own` and `peer` name the two processes. Only the dialer knows its peer at first."""
        self.peer = peer
        self.is_proven = False
        self._secret, self._own, self._encrypts = secret.encode(), own, encrypts
        self._dials = peer is not None
        self._nonce = secrets.token_bytes(_NONCE)
        self._transcript = b""
        self._unread = bytearray()
        self._sealer: _Cipher | None = None
        self._opener: _Cipher | None = None

    def greeting(self) -> bytes:
        return self._nonce + self._own.encode() if self._dials else b""

    def shake_hands(self, data: bytes) -> bytes:
        """Take bytes until `is_proven`, and return the answer. Raise `MalformedError` if they fail.

        Any bytes beyond the handshake wait for `unpack`.
        """
        self._unread += data
        answer = b""
        if self._dials and (reply := self._take(_NONCE + _PROOF)):
            self._transcript = self.greeting() + reply[:_NONCE] + str(self.peer).encode()
            self._check(reply[_NONCE:], b"listener")
            return self._derive(b"dialer")
        if not (self._dials or self._transcript) and (greeting := self._take(_NONCE + _NAME)):
            self.peer = greeting[_NONCE:].decode("latin-1")
            self._transcript = greeting + self._nonce + self._own.encode()
            answer = self._nonce + self._derive(b"listener")
        if self._transcript and (proof := self._take(_PROOF)):
            self._check(proof, b"dialer")
        return answer

    def pack(self, packet: bytes) -> bytes:
        body = self._sealer.seal(packet) if self._sealer else packet
        return len(body).to_bytes(_LENGTH) + body

    def unpack(self, data: bytes) -> list[bytes]:
        """Return the packets that are now whole, or raise `MalformedError`."""
        unread, size = self._unread, int.from_bytes(data[:_LENGTH])
        if size == len(data) - _LENGTH <= MOST_BYTES and not unread:
            # Nearly always, one read brings exactly one record.
            bodies = [data[_LENGTH:]]
        else:
            unread += data
            bodies = []
            while len(unread) >= _LENGTH:
                size = int.from_bytes(unread[:_LENGTH])
                if size > MOST_BYTES + _TAG * self._encrypts:
                    raise MalformedError(f"it sent a packet of {size:,} bytes, over the limit")
                if not (record := self._take(_LENGTH + size)):
                    break
                bodies.append(record[_LENGTH:])
        return list(map(self._opener.open, bodies)) if self._opener else bodies

    def _take(self, size: int) -> bytes:
        if len(self._unread) < size:
            return b""
        taken = bytes(self._unread[:size])
        del self._unread[:size]
        return taken

    def _derive(self, purpose: bytes) -> bytes:
        subject = b"%s/%d/%s" % (purpose, self._encrypts, self._transcript)
        return hmac.digest(self._secret, subject, "sha256")

    def _check(self, proof: bytes, role: bytes) -> None:
        if not hmac.compare_digest(proof, self._derive(role)):
            raise MalformedError("it gave no proof that it belongs to this run")
        self.is_proven = True
        if self._encrypts:
            forth, back = (_Cipher(self._derive(it)) for it in (b"dialer's key", b"listener's key"))
            self._sealer, self._opener = (forth, back) if self._dials else (back, forth)


class _Cipher:
    """One direction's records. A record that is changed, repeated or left out fails to open."""

    def __init__(self, key: bytes) -> None:
        from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

        self._aead, self._records = ChaCha20Poly1305(key), 0

    def seal(self, packet: bytes) -> bytes:
        return self._aead.encrypt(self._next_nonce(), packet, None)

    def open(self, body: bytes) -> bytes:
        from cryptography.exceptions import InvalidTag

        try:
            return self._aead.decrypt(self._next_nonce(), body, None)
        except InvalidTag:
            raise MalformedError("it sent a record that does not decrypt") from None

    def _next_nonce(self) -> bytes:
        self._records += 1
        return self._records.to_bytes(12)
