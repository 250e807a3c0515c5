"""What the processes of a fleet say to each other. Internal: the public API is `dtnfleet`."""
