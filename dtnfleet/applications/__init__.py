"""The side of an application: its handle on a node, and the ways in which that reaches a run."""
