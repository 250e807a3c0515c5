import random

import pytest

from support.scenarios import write_table


@pytest.fixture(scope="session")
def trace(tmp_path_factory):
    """Six nodes that meet at random for 60 hours, and a seventh that is seen once a slot."""
    draw = random.Random(1)
    times = [0, *sorted(draw.sample(range(1, 216_000), 200))]
    rows = [(*draw.sample("abcdef", 2), time, time + 1) for time in times]
    rows += [("a", "loner", time, time + 1) for time in range(50, 216_000, 43_200)]
    return write_table(tmp_path_factory.mktemp("trace") / "trace.csv", "contacts", rows)
