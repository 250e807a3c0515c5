"""One node: its custody of messages, and its part in a meeting. No I/O, and no clock."""
