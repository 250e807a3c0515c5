"""The two ways to play a run: the simulator, and a fleet of processes."""
