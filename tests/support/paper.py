"""The paper's experiments at a size that takes seconds."""

from dtnfleet.experiments.paper import design

TINY = design.Size("tiny", 1, 1, 1, 1, 1, messages=5, large_nodes=5, errors_mean_rate=0.0005)
