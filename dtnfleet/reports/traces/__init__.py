"""What `dtnfleet trace info` tells of a trace."""
