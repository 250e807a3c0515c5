"""Times this install beside that of an earlier release, on Infocom05, and compares their results.

python benchmarks/speed.py INFOCOM05_FOLDER --before OLD_DTNFLEET [--repeats N] [--only A,B]

OLD_DTNFLEET is the command of a plain install of release 0.1.0. Each time is a whole process. The
two sides take turns, and each gives its median.
"""

import argparse
import tempfile
from pathlib import Path

from measure import DTNFLEET, heading, in_turns, report

TARGETS = {
    "simulate direct": 2.2,
    "simulate epidemic": None,
    "simulate maxprop": None,
    "simulate prophet": 3.5,
    "simulate minlat-e": 6,
    "simulate minlat-t": 10,
    "run minlat-e": 2,
}
LARGER = "until = 10000\n[graph]\nnodes = 300\nmean_rate = 0.001\n[traffic]\ncount = 500\n"
"""Costs that grow with a router's state do not show among Infocom05's 41 nodes."""


def compare(work, inputs, options, scratch):
    engine, router = work.split()
    sides = {scratch / "before": (options.before,), scratch / "now": DTNFLEET}
    flags = (engine, *inputs, "--router", router, "--overwrite")
    commands = [(*program, *flags, "--out", out) for out, program in sides.items()]
    repeats = options.repeats if engine == "simulate" else (options.repeats + 1) // 3 or 1
    before, now = in_turns(repeats, commands)
    assert len({(out / "messages.csv").read_bytes() for out in sides}) == 1, f"{work} differs"
    return before.seconds, now.seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--before", required=True)
    parser.add_argument("--repeats", type=int, default=9, help="a fleet gets a third as many")
    parser.add_argument("--only", default=",".join(TARGETS), help="such as 'run minlat-e'")
    options = parser.parse_args()
    inputs = [f"--{kind}={options.data}/{kind}.one.txt" for kind in ("contacts", "messages")]
    heading()
    with tempfile.TemporaryDirectory() as scratch:
        for work in options.only.split(","):
            (before, now), target = compare(work, inputs, options, Path(scratch)), TARGETS[work]
            figure = f"{before:.2f} → {now:.2f} s: {before / now:.1f}×"
            report(work, figure, *((f"{target}×", before / now >= target) if target else ()))
        (two := Path(scratch, "two.csv")).write_text("a,b,start,end\nn1,n2,0,1\n")
        before, now = compare("simulate direct", [f"--contacts={two}"], options, Path(scratch))
        report("simulate direct, on one contact", f"{before:.2f} → {now:.2f} s")
        (larger := Path(scratch, "larger.toml")).write_text(LARGER)
        for work in options.only.split(","):
            if work.startswith("simulate"):
                before, now = compare(work, [larger], options, Path(scratch))
                report(f"{work}, 300 nodes", f"{before:.2f} → {now:.2f} s: {before / now:.1f}×")


main()
