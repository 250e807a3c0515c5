"""What the stores of agents and of the contact broker have in common."""
