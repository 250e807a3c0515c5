"""What decides a run: a scenario's keys, its file, and the plan that they resolve to."""
