"""Times this install beside another, and checks that both give the same `messages.csv`.

python benchmarks/speed.py INFOCOM05_FOLDER --before DTNFLEET [--imported SCENARIO] [--only WORDS]

DTNFLEET is the command of another plain install. SCENARIO is what `import one` makes of the ONE's
default_settings.txt. Each time is a whole process. The two sides take turns, and each gives its
median.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from measure import DTNFLEET, heading, in_turns, report

ROUTERS = ("direct", "epidemic", "maxprop", "prophet", "minlat-e", "minlat-t")
LARGER = "until = 10000\n[graph]\nnodes = 300\nmean_rate = 0.001\n[traffic]\ncount = 500\n"
"""Costs that grow with a router's state do not show among Infocom05's 41 nodes."""
WITHOUT_MOSQUITTO = (shutil.which("env"), "PATH=")


def works(options, scratch):
    """Yield each work's title, what goes before the command, and its arguments."""
    trace = [f"--{kind}={options.data}/{kind}.one.txt" for kind in ("contacts", "messages")]
    (larger := scratch / "larger.toml").write_text(LARGER)
    for router in ROUTERS:
        yield f"simulate {router}", (), ("simulate", *trace, "--router", router)
        yield f"simulate {router}, 300 nodes", (), ("simulate", larger, "--router", router)
    for router in ("epidemic", "maxprop") if options.imported else ():
        arguments = ("simulate", options.imported, "--router", router)
        yield f"simulate {router}, the ONE's default scenario", (), arguments
    fleet = ("run", *trace, "--router", "minlat-e")
    yield "run minlat-e, Mosquitto", (), fleet
    yield "run minlat-e, embedded server", WITHOUT_MOSQUITTO, fleet
    yield "run minlat-e, Mosquitto, timed links", (), (*fleet, "--bandwidth", "250kB/s")


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--before", required=True)
    parser.add_argument("--imported", type=Path)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--only", default="", help="words of the titles, such as 'run minlat-e'")
    options = parser.parse_args()
    if not shutil.which("mosquitto"):
        sys.exit("this needs mosquitto on PATH")
    heading()
    with tempfile.TemporaryDirectory() as folder:
        sides = {Path(folder, "before"): (options.before,), Path(folder, "now"): DTNFLEET}
        for title, prefix, arguments in works(options, Path(folder)):
            if options.only not in title:
                continue
            commands = [
                (*prefix, *program, *arguments, "--overwrite", "--out", out)
                for out, program in sides.items()
            ]
            before, now = (cost.seconds for cost in in_turns(options.repeats, commands))
            assert len({(out / "messages.csv").read_bytes() for out in sides}) == 1, title
            report(title, f"{before:.2f} → {now:.2f} s: {before / now:.2f}×")


main()
