"""Bundles and a small daemon, written from the RFCs with none of the gateway's code."""

import socket
import struct
import time

import cbor2

_CRCS = {1: (2, 0x8408), 2: (4, 0x82F63B78)}


def crc(kind, data):
    """Work out X.25's CRC-16 or CRC-32C, a bit at a time."""
    length, polynomial = _CRCS[kind]
    value = ones = 256**length - 1
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ (polynomial if value & 1 else 0)
    return (value ^ ones).to_bytes(length)


def block(fields, kind):
    if not kind:
        return cbor2.dumps(fields)
    return cbor2.dumps([*fields, crc(kind, cbor2.dumps([*fields, bytes(_CRCS[kind][0])]))])


def dtn_time(unix=None):
    return round(((time.time() if unix is None else unix) - 946_684_800) * 1000)


def ipn(*numbers):
    return [2, list(numbers)]


def bundle(
    payload=b"hello",
    source=(2, (1, 1)),
    destination=(2, (2, 1)),
    *,
    created=None,
    sequence=0,
    lifetime=3_600_000,
    fragment=(),
    extensions=(),
    primary_crc=1,
    other_crc=0,
):
    """`fragment` is an offset and the whole length. `extensions` are pairs of type and data."""
    stamp = [dtn_time() if created is None else created, sequence]
    primary = [7, int(bool(fragment)), primary_crc, destination, source, [1, 0], stamp, lifetime]
    blocks = [block([*primary, *fragment], primary_crc)]
    for number, (kind, data) in enumerate(extensions, start=2):
        blocks.append(block([kind, number, 0, other_crc, data], other_crc))
    blocks.append(block([1, 1, 0, other_crc, payload], other_crc))
    return b"\x9f" + b"".join(blocks) + b"\xff"


def greeting(name, keepalive=30, segment=2**20, extensions=b""):
    head = struct.pack("!BHQQH", 7, keepalive, segment, 2**30, len(name))
    return b"dtn!\x04\x00" + head + name.encode() + len(extensions).to_bytes(4) + extensions


def segment(number, flags, data, extensions=b""):
    items = len(extensions).to_bytes(4) + extensions if flags & 2 else b""
    return struct.pack("!BBQ", 1, flags, number) + items + len(data).to_bytes(8) + data


def ack(number, flags, length):
    return struct.pack("!BBQQ", 2, flags, number, length)


class Daemon:
    """One session of TCPCLv4, which does one thing at a time. A lost session raises `OSError`."""

    def __init__(self, name, port=None, accepted=None):
        self.socket = accepted or socket.create_connection(("127.0.0.1", port))
        self.socket.settimeout(60)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._file, self._sent = self.socket.makefile("rb"), 0
        try:
            self.socket.sendall(greeting(name))
            assert self._read(7) == b"dtn!\x04\x00\x07"
            self.peer = self._read(struct.unpack("!HQQH", self._read(20))[3] + 4)[:-4].decode()
        except OSError:
            self.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        self._file.close()
        self.socket.close()

    def send(self, data, size=50_000):
        """Return None if the last segment is acknowledged, or else the code of the refusal."""
        self._sent += 1
        for start in range(0, len(data), size):
            end = min(start + size, len(data))
            flags = (start == 0) * 2 + (end == len(data))
            self.socket.sendall(segment(self._sent, flags, data[start:end]))
            if (kind := self._next()) == 3:
                return self._read(9)[0]
            assert bytes([kind]) + self._read(17) == ack(self._sent, flags, end)
        return None

    def receive(self, refusal=None, acknowledge=True, keep=None):
        """`keep` gets the bundle before its last segment is acknowledged."""
        data = b""
        while True:
            assert self._next() == 1
            flags, number = struct.unpack("!BQ", self._read(9))
            assert not flags & 2 or self._read(4) == bytes(4)
            data += self._read(int.from_bytes(self._read(8)))
            if flags & 1 and keep:
                keep(data)
            if flags & 1 and refusal is not None:
                self.socket.sendall(struct.pack("!BBQ", 3, refusal, number))
            elif acknowledge or not flags & 1:
                self.socket.sendall(ack(number, flags, len(data)))
            if flags & 1:
                return data

    def _next(self):
        while (kind := self._read(1)[0]) == 4:
            self.socket.sendall(b"\x04")
        if kind == 5:
            raise ConnectionResetError("the gateway has ended the session")
        return kind

    def _read(self, length):
        if len(data := self._file.read(length)) < length:
            raise ConnectionResetError("the gateway has closed the connection")
        return data
