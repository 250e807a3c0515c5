"""Lets users' programs send and receive messages at the nodes of a run."""
