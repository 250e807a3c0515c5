"""Times dtnfleet beside the ONE, and Adyton if given, on Infocom05. Each time is a whole process.

python benchmarks/peers.py INFOCOM05_FOLDER --one BUILT_ONE [--adyton BUILT_ADYTON]

The folder holds contacts.one.txt, messages.one.txt and the ONE's one-settings.txt for them.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from measure import DTNFLEET, heading, in_turns, median_seconds, report, the_one


class Contest:
    def __init__(self, options, scratch):
        self.options, self.scratch = options, scratch
        data = options.data.resolve()
        self.files = {kind: data / f"{kind}.one.txt" for kind in ("contacts", "messages")}

    def command(self, engine, router, *more):
        inputs = [word for kind, file in self.files.items() for word in (f"--{kind}", file)]
        out = ("--out", self.scratch / f"{engine}-{router}", "--overwrite")
        return (*DTNFLEET, engine, *inputs, "--router", router, *out, *more)

    def in_turns(self, repeats, router, other, cwd=None):
        """Return the time of `simulate` with a router, and that of the other command."""
        commands = [self.command("simulate", router), other]
        return [cost.seconds for cost in in_turns(repeats, commands, cwd=cwd)]

    def fleet(self, router, *more):
        seconds = median_seconds(self.options.repeats, *self.command("run", router, *more))
        ours, exact = (self.scratch / f"{e}-{router}/messages.csv" for e in ("run", "simulate"))
        assert ours.read_bytes() == exact.read_bytes(), f"the fleet differs under {router}"
        return seconds

    def beside_the_one(self, router, theirs):
        home, work = self.options.one.resolve(), self.scratch / "one"
        shutil.copytree(self.options.data, work, dirs_exist_ok=True, copy_function=shutil.copyfile)
        work.chmod(0o700)
        shutil.copyfile(home / "default_settings.txt", work / "default_settings.txt")
        (work / "router.txt").write_text(f"Group.router = {theirs}\n")
        command = (*the_one(home), "one-settings.txt", "router.txt")
        return self.in_turns(self.options.repeats, router, command, work)

    def beside_adyton(self, router, repeats):
        flags = ("-TRACE", "INFOCOM-2005", "-RT", router.upper(), "-TRAFFIC_LOAD", 1000)
        results = ("-BATCH", "ON", "-RES_DIR", f"{self.scratch}/")
        home = self.options.adyton.resolve() / "src"
        return self.in_turns(repeats, router, (home / "Adyton", *flags, *results), home)


def faster(work, ours, theirs, times, than):
    figure = f"{ours:.2f} s, {theirs / ours:.2f}× as fast as {than}"
    report(work, figure, f"{times}×", theirs / ours >= times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--one", type=Path, required=True, help="a compiled checkout of the ONE")
    parser.add_argument("--adyton", type=Path, help="a compiled checkout, with its Infocom05 trace")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the median of")
    options = parser.parse_args()
    heading()
    with tempfile.TemporaryDirectory() as scratch:
        contest = Contest(options, Path(scratch))
        for router, theirs, times in (
            ("direct", "DirectDeliveryRouter", 8),
            ("epidemic", "EpidemicOracleRouter", 2),
            ("maxprop", "MaxPropRouter", 15),
        ):
            own, the_ones = contest.beside_the_one(router, theirs)
            faster(f"`simulate`, {router}", own, the_ones, times, f"the ONE's {the_ones:.1f} s")
        seconds, direct = contest.in_turns(9, "minlat-e", contest.command("simulate", "direct"))
        ratio = seconds / direct
        report("`simulate`, minlat-e", f"{seconds:.2f} s, {ratio:.1f}× direct", "≤ 3×", ratio <= 3)
        if options.adyton:
            for router, times, repeats in (
                ("epidemic", 10, 1),
                ("direct", 1, 9),
                ("prophet", 1, 9),
            ):
                own, theirs = contest.beside_adyton(router, repeats)
                faster(f"`simulate`, {router}", own, theirs, times, f"Adyton's {theirs:.2f} s")
        for router in ("minlat-e", "maxprop"):
            durable = contest.fleet(router)
            faster(f"`run`, {router}", durable, the_ones, 1, "the ONE's MaxProp")
        ratio = durable / contest.fleet("maxprop", "--no-durable")
        report("`run`, maxprop, against `--no-durable`", f"{ratio:.2f}×", "< 1.3×", ratio < 1.3)


main()
