"""Bundle Protocol 7 and its TCP convergence layers, as code that does no I/O."""
