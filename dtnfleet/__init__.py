"""A distributed, repeatable emulator of opportunistic delay-tolerant networks."""
