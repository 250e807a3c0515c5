"""Sets minlat-c beside prophet, and beside Spray and Wait at the same transmissions.

python benchmarks/copies.py TRACE...

Each of three seeds has 1,000 messages between random pairs over the first half of the trace, with
no limits. An undelivered message counts until the end. Spray and Wait has acknowledgements, and its
latency is interpolated between the two numbers of copies whose transmissions are nearest.
"""

import argparse
from pathlib import Path
from statistics import fmean, geometric_mean

import dtnfleet


def figures(trace, router):
    """Return the mean latency and the transmissions per message."""
    rows = dtnfleet.sweep(contacts=trace, router=router, seeds=3, workers=2)
    latency = fmean(row["latency_until_end_mean"] for row in rows)
    return latency, fmean(row["transmissions"] / row["created"] for row in rows)


def spray_latency(trace, sent):
    """If no number of copies sends that much, return the latency with the most."""
    fewer = figures(trace, "direct")
    for copies in (2, 3, 4, 5, 6, 8, 12, 16, 32, 64):
        more = figures(trace, f"spray-and-wait+acknowledges+copies={copies}")
        if more[1] >= sent:
            return fewer[0] + (more[0] - fewer[0]) * (sent - fewer[1]) / (more[1] - fewer[1])
        fewer = more
    return fewer[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("traces", nargs="+", type=Path)
    titles = "Latency ÷ prophet's", "Sent ÷ prophet's", "Latency ÷ spray's", "Epidemic ÷ prophet"
    print("| Trace |", " | ".join(titles), "|")
    rows = []
    for trace in parser.parse_args().traces:
        ours, prophet, least = (figures(trace, it) for it in ("minlat-c", "prophet", "epidemic"))
        of_spray = ours[0] / spray_latency(trace, ours[1])
        rows.append((ours[0] / prophet[0], ours[1] / prophet[1], of_spray, least[0] / prophet[0]))
        print(f"| {trace.name} |", " | ".join(f"{it:.3f}" for it in rows[-1]), "|", flush=True)
    means = map(geometric_mean, zip(*rows, strict=True))
    print("| Geometric mean |", " | ".join(f"{it:.3f}" for it in means), "|")


if __name__ == "__main__":
    main()
