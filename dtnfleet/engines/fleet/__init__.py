"""A run as real processes: the launcher, and the process that holds the contact broker."""
