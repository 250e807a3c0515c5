"""One node, and the agent process around it. Internal: the public API is `dtnfleet`."""
