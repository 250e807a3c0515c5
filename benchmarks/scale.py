"""Measures large fleets, large simulations and sweeps.

python benchmarks/scale.py [processes] [fleet] [simulate] [sweep]
"""

import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from measure import DTNFLEET, family_pss_mib, heading, in_turns, mosquitto, once, report


def scenario(folder, nodes, meetings, destinations=20):
    """Write a random graph that has about so many meetings, and a message for every hundred."""
    links = 10 + 5 * (nodes - 5)
    names = [f"n{1 + n * nodes // destinations}" for n in range(destinations)]
    path = folder / f"{nodes}.toml"
    path.write_text(
        f"until = {meetings / links * 1000}\n[graph]\nnodes = {nodes}\nmean_rate = 0.001\n"
        f"[traffic]\ncount = {meetings // 100}\ndestinations = {names}\n"
    )
    return path


def started(*arguments, until):
    """Start a command, and return it with the seconds until its log says something."""
    began = time.perf_counter()
    process = psutil.Popen(
        [*DTNFLEET, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    if not any(until.encode() in line for line in process.stderr):
        sys.exit(f"{arguments} ended without saying {until!r}")
    return process, time.perf_counter() - began


def end(*processes):
    for process in processes:
        process.terminate()
        process.communicate()


def processes(folder):
    with mosquitto() as port:
        place = ("--mqtt", f"127.0.0.1:{port}")
        broker, _ = started("broker", *place, until="waiting for")
        agent, cold = started("agent", *place, "--store", folder, until="hosting")
        end(agent, broker)
    flags = ("--keep-alive", "--log", "none", "--out", folder / "hundred")
    run, ready = started("run", scenario(folder, 100, 5000), *flags, until="agents are ready")
    next(line for line in run.stderr if b"has been played" in line)
    each = family_pss_mib(run) / 100
    end(run)
    work = "`run`, 100 processes"
    report(f"{work}, PSS of the whole fleet ÷ 100", f"{each:.1f} MiB", "< 12 MiB", each < 12)
    figure = f"{ready:.1f} s, {ready / cold:.1f}× an agent's cold start of {cold:.2f} s"
    report(f"{work}, ready", figure, "< 10×", ready < 10 * cold)


def fleet(folder):
    path = scenario(folder, 2000, 200_000)
    flags = ("--nodes-per-process", "100", "--log", "none", "--out", folder / "fleet")
    began, peak = time.perf_counter(), 0
    run = psutil.Popen([*DTNFLEET, "run", path, *flags], stdout=subprocess.DEVNULL)
    while run.poll() is None:
        peak = max(peak, family_pss_mib(run))
        time.sleep(1)
    seconds = time.perf_counter() - began
    once(*DTNFLEET, "simulate", path, "--out", folder / "exact")
    ours, exact = (folder / name / "messages.csv" for name in ("fleet", "exact"))
    same = run.returncode == 0 and ours.read_bytes() == exact.read_bytes()
    figure = f"{seconds:.0f} s, {peak:,.0f} MiB, {'the same' if same else 'ANOTHER'} result"
    work = "`run`, 2,000 nodes in 20 processes, 200,000 meetings"
    report(work, figure, "< 4 GiB, as `simulate`", same and peak < 4096)


def simulate(folder):
    small, large = (
        once(*DTNFLEET, "simulate", scenario(folder, n, 100 * n), "--out", folder / str(n))
        for n in (1000, 10_000)
    )
    work, ratio = "`simulate`, 10,000 nodes, 1,000,000 meetings", large.seconds / small.seconds
    report(work, f"{large.mib:,.0f} MiB", "< 2 GiB", large.mib < 2048)
    report(work, f"{large.seconds:.1f} s", "≤ 30 s", large.seconds <= 30)
    report(work, f"{ratio:.1f}× a tenth of it", "≤ 13×", ratio <= 13)


def sweep(folder):
    flags = (scenario(folder, 41, 10_000), "--vary", "router=minlat-e,prophet", "--seeds", 16)

    def command(out, workers):
        where = ("--out", folder / out, "--overwrite", "--workers", workers)
        return shlex.join(map(str, (*DTNFLEET, "sweep", *flags, *where)))

    # Virtual cores may share a real one, and this shows what the second is worth.
    side_by_side = f"{command('a', 1)} & {command('b', 1)} && wait $!"
    commands = [("sh", "-c", line) for line in (command("a", 1), command("a", 2), side_by_side)]
    one, two, both = (cost.seconds for cost in in_turns(9, commands))
    figure = f"{two:.1f} s, {one / two:.2f}× as fast as on one"
    report("`sweep`, 32 runs on two cores", figure, "1.8×", one / two >= 1.8)
    report("Two sweeps on one core each, at once", f"{2 * one / both:.2f}× as fast as in a row")


def main():
    parts = {part.__name__: part for part in (processes, fleet, simulate, sweep)}
    if not set(sys.argv[1:]) <= parts.keys():
        sys.exit(__doc__)
    heading()
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


main()
