"""Measure how much each router still delivers as more of its relays become black holes.

python examples/routers/black_holes.py
"""

from statistics import mean

from misbehaving import EpidemicHole, ProphetHole, SprayHole

import dtnfleet

HOLES = {"epidemic": EpidemicHole, "spray-and-wait": SprayHole, "prophet": ProphetHole}
RELAYS = [f"n{number}" for number in range(1, 21)]
USERS = [f"n{number}" for number in range(21, 31)]
SHARES = (0, 0.25, 0.5, 1)


def delivery_rate(router, share, seed):
    """Only the ten users send and receive, and they are always honest."""
    holes = RELAYS[: round(share * len(RELAYS))]
    scenario = dtnfleet.load_scenario(
        router=router,
        groups=[{"nodes": holes, "router": HOLES[router]}] if holes else [],
        graph={"nodes": 30},
        traffic={"count": 200, "sources": USERS, "destinations": USERS, "end": 80_000},
        ttl=20_000,
        until=100_000,
        seed=seed,
    )
    return dtnfleet.simulate(scenario).summary["delivery_rate"]


if __name__ == "__main__":
    print(f"{'black holes':<16}", *(f"{share:>5.0%}" for share in SHARES))
    for router in HOLES:
        rates = (mean(delivery_rate(router, it, seed) for seed in (1, 2, 3)) for it in SHARES)
        print(f"{router:<16}", *(f"{rate:>5.2f}" for rate in rates))
