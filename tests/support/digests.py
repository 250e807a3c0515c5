"""A digest of all that each router does on generated schedules.

PYTHONPATH=tests python -m support.digests SEEDS
"""

import hashlib
import json
import sys

from node_agent.routers import ROUTERS
from support.scenarios import (
    random_faults,
    random_habits,
    random_limits,
    setup_of,
    simulate_setup,
    tangle,
)
from support.timed import hard_case


def digests(seeds):
    found = {}
    for at, router in enumerate(ROUTERS):
        for seed in range(at * seeds, (at + 1) * seeds):
            instant = tangle(seed, contacts=80, messages=30) | {"faults": random_faults(seed)}
            instant |= random_limits(seed) | random_habits(seed)
            for kind, case in (("instant", instant), ("timed", hard_case(seed))):
                result, log = simulate_setup(setup_of(**case, router=router))
                # Unlike `==`, this tells 1 from 1.0.
                text = repr((result.messages, result.summary, result._buffering, log))
                found[f"{router} {kind} {seed}"] = hashlib.sha256(text.encode()).hexdigest()
    return found


if __name__ == "__main__":
    json.dump(digests(int(sys.argv[1])), sys.stdout)
