"""What decides a run: a scenario's keys, its file, and the setup that they resolve to."""
