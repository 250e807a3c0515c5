"""One node: the messages that it stores, and its part in a meeting. No I/O, and no clock."""
