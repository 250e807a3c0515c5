"""What a run leaves: metrics, the event log, and the run folder."""
