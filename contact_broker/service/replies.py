"""The replies to commands, as JSON values."""

from typing import Any

from contact_broker.schedule.injection import Injection

Reply = dict[str, Any]

PARTS = ("contacts", "messages", "faults", "nodes", "downs")


class RefusalError(Exception):
    """A command is refused, with flags that tell the client what to do. `retry` is one of them."""

    def __init__(self, cause: str, **flags: bool) -> None:
        super().__init__(cause)
        self.flags = flags


def refusal(error: Exception) -> Reply:
    return {"ok": False, "error": str(error)} | getattr(error, "flags", {})


def receipt(origin: int, injection: Injection) -> Reply:
    reply: Reply = {"at": injection.at, "injection": f"i{origin}", "notices": [], "doubts": []}
    reply |= {part: len(getattr(injection, part)) for part in PARTS}
    return reply | ({"message": injection.messages[0].id} if len(injection.messages) == 1 else {})
