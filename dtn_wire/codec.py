"""Packets as JSON. Floats survive exactly, infinity as a string, and bytes as base64."""

from typing import Annotated

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError

from dtn_wire.errors import MalformedError
from dtn_wire.protocol import Item

Packet = tuple[str, list[Annotated[Item, Field(discriminator="kind")]]]
"""One MQTT message: its epoch, which names one attempt at one run, and its items."""

_PACKET: TypeAdapter[Packet] = TypeAdapter(
    Packet,
    config=ConfigDict(ser_json_bytes="base64", val_json_bytes="base64", ser_json_inf_nan="strings"),
)
# The adapter's own methods pass on a dozen options for each packet.
_TO_JSON, _FROM_JSON = _PACKET.serializer.to_json, _PACKET.validator.validate_json
_LARGE_PACKET, _MEMORY_PER_BYTE = 2**20, 15


def encode(packet: Packet) -> bytes:
    return _TO_JSON(packet)


def decode(payload: bytes) -> Packet:
    if len(payload) > _LARGE_PACKET:
        # The parser aborts the process if it runs out of memory, whereas this raises MemoryError.
        bytes(_MEMORY_PER_BYTE * len(payload))
    try:
        packet: Packet = _FROM_JSON(payload)
    except ValidationError as error:
        raise MalformedError(first_cause(error)) from None
    except OverflowError as error:
        # A compiled frame has no room for such a number.
        raise MalformedError(str(error)) from None
    return packet


def first_cause(error: ValidationError) -> str:
    first = error.errors(include_input=False)[0]
    place = ".".join(map(str, first["loc"]))
    return f"{place}: {first['msg']}" if place else first["msg"]
