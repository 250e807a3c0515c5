"""The order of steps, scripted faults and pacing. No I/O; the simulator uses it too."""
