"""Who meets whom and when. Internal: the public API is `dtnfleet`."""
