"""Turns away commands that are too large, and injections that come too fast."""

import math
import re

from contact_broker.schedule import input_limits
from contact_broker.schedule.input_limits import too_many

_TOKEN = re.compile(rb'"(?:[^"\\]++|\\.)*+"?|[,\[{]', re.DOTALL)
_MAY_BE_LONG = (b'"text"', b'"data"')


def too_large(command: bytes) -> str | None:
    """Say why a command is not even parsed, which could take a hundred times its size."""
    if len(command) > input_limits.COMMAND_BYTES:
        return f"the command has {too_many(len(command), 'bytes', input_limits.COMMAND_BYTES)}"
    key = b""
    for count, token in enumerate(_TOKEN.finditer(command)):
        if count == input_limits.COMMAND_TOKENS:
            return f"the command has over {count:,} JSON tokens; send so many rows as text"
        start, end = token.span()
        if end - start > input_limits.LINE_BYTES and key not in _MAY_BE_LONG:
            return f"only text and data may be longer than {input_limits.LINE_BYTES:,} bytes"
        key = command[start : min(end, start + 8)]
    return None


def leading_id(command: bytes) -> str | None:
    """Find where to send the refusal of a command that was not parsed."""
    found = re.search(rb'"id"\s*:\s*"([\w-]{1,64}(?:/[\w-]{1,64})?)"', command[:300].split(b"[")[0])
    return found[1].decode() if found else None


class RateLimiter:
    """A token bucket. Each injection is parsed and written to disk while the run waits."""

    def __init__(self) -> None:
        self._tokens: float = input_limits.INJECTIONS_AT_ONCE
        self._filled_at = -math.inf

    def admits(self, size: int, wall: float) -> bool:
        earned = (wall - self._filled_at) * input_limits.INJECTIONS_PER_SECOND
        self._tokens = min(self._tokens + earned, input_limits.INJECTIONS_AT_ONCE)
        self._filled_at = wall
        cost = 1 + size // input_limits.BYTES_PER_INJECTION
        if cost > self._tokens:
            return False
        self._tokens -= cost
        return True


TOO_FAST = f"injections come faster than the limit of {input_limits.INJECTIONS_PER_SECOND} a second"
