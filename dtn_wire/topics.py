"""MQTT topics. Agents appear in them by number, so no node's name ever does."""

import re
from functools import cache

from dtn_wire.errors import InputError

ROOT = "dtnfleet"
DEFAULT_FLEET = "main"

BROKER = "broker"
RECORDER = "recorder"
ALL_AGENTS = "agents/all"
CONTROL = "control"
ALIVE = "alive"
NOT_STARTED = "not-started"
"""Its retained message says why the contact broker could not load its scenario."""
DISCOVER = f"{ROOT}/discover"
"""Belongs to no fleet. Each answers it on its own `ALIVE`."""
OWN_CLIENT = "dtnfleet-"
"""Begins the ids of our own commands, whose replies may therefore come in pieces."""


def is_of_own_client(request_id: str | None) -> bool:
    return (request_id or "").startswith(OWN_CLIENT)


def reply(request_id: str | None) -> str:
    return f"replies/{request_id or 'anonymous'}"


@cache
def agent(number: int) -> str:
    return f"agents/{number}"


def registrant(process: str) -> str:
    return f"claims/{process}"


def is_word(text: str) -> bool:
    """Tell whether the text is fit to be one level of a topic."""
    return re.fullmatch(r"[A-Za-z0-9_-]{1,64}", text) is not None


def name_taken(fleet: str) -> str:
    return f"a fleet named {fleet} is already running: use another --fleet"


def prefix(fleet: str) -> str:
    """Return what all topics of a fleet begin with."""
    if not is_word(fleet):
        raise InputError(f"a fleet's name is up to 64 letters, digits, - and _, not {fleet!r}")
    return f"{ROOT}/{fleet}/"
