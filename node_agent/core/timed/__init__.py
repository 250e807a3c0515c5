"""A node whose transfers take time."""
