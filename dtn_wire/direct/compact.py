"""Packets on direct links. Most hold only a `Hello` or a `Done`, and those go as MessagePack.

Any other packet is the same JSON as over MQTT. MessagePack has no large integers, so a block of
messages goes as bytes.
"""

import msgspec

from dtn_wire import codec
from dtn_wire.errors import MalformedError
from dtn_wire.frames import Hello, StepToken
from dtn_wire.protocol import Done, Item

_Token = tuple[int, float, list[int], list[int], int, bool, int]
_Hello = tuple[int, _Token, int, bytes, dict[int, bytes], list[tuple[int, bytes, float]]]
_ENCODE = msgspec.msgpack.Encoder().encode
_DECODE = msgspec.msgpack.Decoder(tuple[str, list[_Hello | int]]).decode


def encode(packet: codec.Packet) -> bytes:
    rows: list[_Hello | int] = []
    for item in packet[1]:
        if type(item) is Hello and item.token.wake_ups is None:
            rows.append(_row_of(item))
        elif type(item) is Done and item.wake_ups is None:
            rows.append(item.step)
        else:
            return codec.encode(packet)
    return _ENCODE((packet[0], rows))


def decode(payload: bytes) -> codec.Packet:
    if payload.startswith(b"["):
        return codec.decode(payload)
    try:
        epoch, rows = _DECODE(payload)
        items: list[Item] = [Done(row) if isinstance(row, int) else _hello_of(row) for row in rows]
    except (msgspec.DecodeError, UnicodeError, OverflowError) as error:
        raise MalformedError(str(error)) from None
    return epoch, items


def _row_of(hello: Hello) -> _Hello:
    it = hello.token
    token = (it.step, it.time, it.queue, it.wake, it.checkpoint, it.explain, it.tick)
    had = {block: _bytes_of(bits) for block, bits in hello.summary_vector.items()}
    acknowledged = [(block, _bytes_of(bits), end) for block, bits, end in hello.acknowledged]
    return hello.to, token, hello.sender, hello.routing, had, acknowledged


def _hello_of(row: _Hello) -> Hello:
    to, token, sender, routing, had, acknowledged = row
    summary_vector = {block: int.from_bytes(bits) for block, bits in had.items()}
    blocks = [(block, int.from_bytes(bits), end) for block, bits, end in acknowledged]
    return Hello(to, StepToken(*token), sender, routing, summary_vector, blocks)


def _bytes_of(bits: int) -> bytes:
    return bits.to_bytes((bits.bit_length() + 7) // 8)
