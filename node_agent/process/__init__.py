"""The agent process that hosts nodes, its supervisor, and its checkpoints."""
