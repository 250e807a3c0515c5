"""The two ways to play a plan: the simulator, and a fleet of processes."""
