"""A run as real processes: starting them, and carrying a stopped run on."""
