"""The names of stores. Agents write theirs into a folder that the launcher must later clear."""

import re

RECORDER_STORE = "recorder.sqlite"
AGENT_STORE = re.compile(r"agent-(?P<agent>[0-9]+)-(?P<run>[0-9a-f]{8})-[0-9a-f]{8}\.sqlite")
COMPANIONS = ("", "-wal", "-shm", "-journal", ".lock")
"""What follows a store's name in each of the files that it is made of."""
