"""What the formats share, from a file's bytes to a checked schedule."""
