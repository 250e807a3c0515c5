"""Time and memory of reading 100,000 and 1,000,000 contacts: python benchmarks/loading.py [FORMAT…]

Each file is read by a fresh process. The time is CPU time, so other load matters little, and the
memory is that process's peak, with the interpreter's own.
"""

import random
import subprocess
import sys
import tempfile
from pathlib import Path

COUNTS = (100_000, 1_000_000)
NODES = 10_000
LINES = {
    "csv": "{a},{b},{start},{end}\n",
    "one": "{start} CONN {a} {b} up\n{end} CONN {a} {b} down\n",
    "haggle": "{a}\t{b}\t{start}\t{end}\t1\t0\n",
    "sociopatterns": "{end} {a} {b}\n",
    "ion": "a contact +{start} +{end} {a} {b} 100000\n",
    "ccm": "a contact {start} {end} {a} {b} 2mbit 0 0 0\n",
    "hdtn": '{comma}{{"source":{a},"dest":{b},"startTime":{start},"endTime":{end},"rate":1}}\n',
}
AROUND = {"csv": ("a,b,start,end\n", ""), "hdtn": ('{"contacts": [\n', "]}\n")}
MEASURE = """
import resource, sys, time
from pathlib import Path
from contact_broker.schedule.formats import read_schedule
began = time.process_time()
schedule = read_schedule(Path(sys.argv[1]))
seconds = time.process_time() - began
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(schedule.format, len(schedule.contacts), seconds, peak >> 10 * (sys.platform == "darwin"))
"""


def write(path: Path, name: str, count: int) -> None:
    rng = random.Random(1)
    before, after = AROUND.get(name, ("", ""))
    with path.open("w") as file:
        file.write(before)
        for number in range(count):
            a = number % NODES
            b = (a + rng.randrange(1, NODES)) % NODES
            start = 20 * (number // 10)
            fields = {"a": a + 1, "b": b + 1, "start": start, "end": start + 20}
            file.write(LINES[name].format(comma="," * bool(number), **fields))
        file.write(after)


def measure(path: Path, name: str, count: int) -> str:
    write(path, name, count)
    output = subprocess.check_output([sys.executable, "-c", MEASURE, path], text=True)
    detected, contacts, seconds, kib = output.split()
    if (detected, int(contacts)) != (name, count):
        sys.exit(f"{count} contacts as {name} were read as {contacts} in {detected}")
    return f"{float(seconds):.2f} s, {int(kib) / 1024:,.0f} MiB"


def main() -> None:
    print("| Format |", " | ".join(f"{count:,} contacts" for count in COUNTS), "|")
    print("| --- " * (1 + len(COUNTS)) + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or LINES:
            figures = (measure(Path(folder, name), name, count) for count in COUNTS)
            print(f"| `{name}` |", " | ".join(figures), "|", flush=True)


if __name__ == "__main__":
    main()
