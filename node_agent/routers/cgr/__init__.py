"""Contact graph routing: the router, and its search."""
