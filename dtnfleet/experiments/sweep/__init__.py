"""Many runs of one scenario: every combination of some of its fields, for each seed."""
