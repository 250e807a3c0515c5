"""How large an input may be. Each limit is far above real use, and stops a slip or a bomb."""

MIB = 2**20

FILE_BYTES = 512 * MIB
"""After unpacking."""
FILE_LINES = 25_000_000
LINE_BYTES = MIB
COLUMNS = 1000
SCENARIO_BYTES = 16 * MIB
KEY_PARTS = 16
"""Of a dotted key. Reading TOML takes time and memory by their square."""
NODES = 100_000
NAME_CHARACTERS = 1000
PAYLOAD_BYTES = 100_000
LARGEST = 1e300
"""Of any time or size, so that sums of them stay finite."""
MESSAGE_BYTES = 2**63 - 1
PRIORITY = 2**31 - 1
"""Either side of 0."""
GRAPH_LINKS = 5_000_000
GENERATED_MESSAGES = 5_000_000
DRAWN_CONTACTS = 100_000_000
"""These are drawn as the run goes, so they cost time but no memory."""
PLANNED_CONTACTS = 2_000_000
"""Every process that routes by a contact plan holds all of it."""
LISTED_DRAWN_CONTACTS = PLANNED_CONTACTS
"""A live fleet keeps the drawn contacts that it has listed."""
LOOPED_CONTACTS = 10_000_000
REFRESHES = 20_000_000
MAP_BYTES = 64 * MIB
"""Of one WKT file, after unpacking."""
MAP_VERTICES = 500_000
"""Of all of a run's maps together."""
LEGS = 20_000_000
"""Of all nodes together. Tracks stay in memory, at 56 bytes a leg."""
STRETCHES = 1_000_000
"""The segments of all GPX tracks together."""
XML_BYTES = 4096 * MIB
"""After decompressing. XML is read as a stream, and takes some 200 bytes for a position."""
XML_TAG_BYTES = 4 * MIB
XML_DEPTH = 100
XML_NAME_CHARACTERS = 100_000
"""Of all the different names of elements and attributes together."""
MOVING_CONTACTS = 10_000_000
METRES = 1e9
"""Of any coordinate or range, so that rounding stays below a micrometre."""

APPLICATION_PAYLOAD_BYTES = 64 * MIB
ALL_PAYLOAD_BYTES = 16 * 1024 * MIB
"""Of the different payloads that applications send in one run."""
INBOX_MESSAGES = 10_000
APPLICATIONS = 1000

INJECTED_BYTES = 16 * MIB
"""After unpacking."""
INJECTED_LOOPED_CONTACTS = 500_000
COMMAND_BYTES = 32 * MIB
"""Room for the largest injection in base64, or as text with escapes."""
COMMAND_TOKENS = 250_000
"""Strings, commas and opening brackets of a command's JSON."""
INJECTIONS_PER_SECOND = 500
INJECTIONS_AT_ONCE = 5000
BYTES_PER_INJECTION = 16 * 1024
"""A larger injection counts as several."""


def too_many(count: float, things: str, limit: int) -> str:
    """Return the end of a sentence that refuses a count."""
    shown = f"{count:,.0f}" if count < 1e15 else "over 10^15"
    return f"{shown} {things}, but the limit is {limit:,}"


def oversized_text(payload: str | None, *names: str) -> str | None:
    """Say what is too long in a row, if anything is."""
    if payload and (size := len(payload.encode(errors="replace"))) > PAYLOAD_BYTES:
        return f"the payload has {too_many(size, 'bytes', PAYLOAD_BYTES)}; give a size instead"
    if (length := max(map(len, names), default=0)) > NAME_CHARACTERS:
        return f"a name has {too_many(length, 'characters', NAME_CHARACTERS)}"
    return None
