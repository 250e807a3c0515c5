"""Feeds damaged files to a reader. Each must be read soundly, or refused with an `InputError`.

PYTHONPATH=tests python -m support.fuzz READER [SECONDS [SEED]]
"""

import bz2
import gzip
import io
import lzma
import math
import random
import re
import sys
import tarfile
import tempfile
import time
import zipfile
from dataclasses import replace
from datetime import datetime
from itertools import count
from pathlib import Path

from openpyxl import Workbook

from contact_broker.schedule.formats import FORMATS, ReadOptions, parse_schedule, read_rates
from contact_broker.schedule.mobility.position_formats import FORMATS as POSITION_FORMATS
from contact_broker.schedule.values import NOT_GIVEN
from dtn_wire.errors import InputError
from dtnfleet.importing.folder import import_settings
from dtnfleet.reports.traces.gap_fit import fit_pairs
from dtnfleet.reports.traces.info import describe
from dtnfleet.scenario.file import load_scenario
from support.movement import world_of
from support.one_settings import SETTINGS, write_one_folder

SAMPLES = {
    "csv": [
        "a,b,start (min),end (min)\nx,y,0,1.5\ny,z,2,3\nx,y,4,5\nx,y,7,9\n",
        "src,dst,start,end,bw,capacity,direction\nx,y,0,-1,2mbit,,\ny,z,2,3,800,1kB,one-way\n",
        "date\ta\tb\tstart\tduration\n7 Mar 2024\tx\ty\t2:30 pm\t0:01:00\n",
        "time,a,b,state\n0,x,y,up\n5,y,z,up\n9,x,y,down\n",
        "% sym\n1 2 1 1500000019\n2 3 1 1500000119\n1 -1 1 1500000239\n",
        "1,2,1500000000000,30000\n2,3,1500000060000,5000\n",
        ",contact_time,day,id1,id2\n0,100,5,11,12\n1,120,5,11,12\n",
        "| Day | Person A | Person B | From | To |\n|-|-|-|-|-|\n| 2 | x | y | 9am | 9:30 |\n",
        "a,b,Start date,start (hhmm),duration\nx,y,20240307,0950,1 h 30 min\n",
        "a,b,start,end,bw,delay (ms),loss\nx,y,0,9,2mbit,150,5%\ny,z,2,3,,1.5 s,0.1\n",
        "id,time,source,destination,priority\nm,1,x,y,2\nn,2,y,x,-1\n",
        "who,whom,since,rssi\nx,y,2024-03-07 10:00,-5\n",
        "id;time;source;destination;size;ttl;payload\nm;13/03/2024 10:00;x;y;1k;1,5;hi\n",
    ],
    "one": [
        "0 CONN p1 p2 up\n1 C M1 1 2 5k\n2.5 CONN 1 2 down\n3\tCONN\t2\t3\tup\tbt\n4 S M1 1 2\n"
    ],
    "haggle": ["1\t2\t10\t20\t1\t0\n2\t1\t15\t25\t1\t0\n1\t9\t30\t30\t1\t0\n1\t2\t50\t60\t2\t30\n"],
    "sociopatterns": ["20 1 2\n40 1 2\n80 2 3\n", "t\ti\tj\tCi\tCj\n1385982020\t45\t64\tA\tB\n"],
    "ion": [
        "1 1 ''\na contact +0 +60 1 2 100\n@ +100\na contact +5 +9 2 1 100 0.5\n"
        "c contact +5 2 1 50\na range +0 +9 1 2 1\nd contact * 1 2\n",
        "a contact +0 +60 2 1 9\na range +0 +30 1 2 4\na range +30 +60 2 1 5\nd range +0 1 2\n",
        "a contact +0 +60 1 2 1 1\na contact +10 +20 2 3 1 20\n",
        "@ 2024/03/07-10:00:00\na contact +0 2024/03/07-11:00:00 1 2 9\na contact -1 -1 1 1 0\n",
    ],
    "ccm": ["s loop 1\na fixed x y 1mbit 0 0.1 0\na contact +30 +60 y z 1000 0.0 0 0\n"],
    "hdtn": [
        '{"contacts": [\n{"source": 1, "dest": 2, "startTime": 0, "endTime": 9, "rate": 1},\n'
        '{"source": 2, "dest": 3, "startTime": 5, "endTime": 7, "rateBitsPerSec": 0, "owlt": 1}\n]}'
    ],
    "one-created": ["# time ID size\n1.5000 M1 100 p1 c2 300 N \n9.0000 M2 5 c2 p1 n/a Y \n"],
    "asabr": [
        "node 0 x\nnode 1 y\nvnode 2 v [0, 1]\ncontact 0 1 10 50 evl 2000 1\n"
        "contact 1 0 0 9 seg rate [0 5 10, 5 9 20] delay [0 9 1]\n"
    ],
    "tvg": [
        '{"vertices": {"g": ["s"], "s": []}, "edges": [{"vertices": ["g", "s"], "contacts": [\n'
        '["g", "s", 1, 5, [[0, 1, [[1, 8, 0]]]]], ["s", "g", 1, 9, [[1, 8, 0, 0], [4, 16, 0, 1]]],'
        '["g", "s", 7, 9, [[0, 80]], 1, 0], ["s", "g", 11, 12, 8, 0, 0], [20, 30, 1.0]]}]}'
    ],
    "pons": [
        '[{"src": "x", "dst": "y", "start": 5, "end": 25, "bw": "1mbit", "symmetric": true},\n'
        '{"node1": 1, "node2": 2, "fixed": true, "data_rate(bps)": 8, "delay": 0.1}]'
    ],
    "ccsds": [
        '[{"info": "x", "src": "ipn:1.1", "dst": "ipn:2.5", "start_time": 0, "end_time": -1,\n'
        '"adu_size": 64000, "interval": 60, "ttl": 2592000}]',
    ],
    "wkt": [
        "LINESTRING (0 0, 60 0,\n60.5 4e1)\nPOINT (1 2)\n"
        "MULTILINESTRING Z ((0 0 1, 9 9 1), (9 9 1, 60 0 2))",
        'WKT\n"LINESTRING (0 0, 50 50)"\nPOLYGON ((0 0, 1 0, 0 1))\nLINESTRING EMPTY\n',
    ],
    "positions": [
        "0 50 0 100 0 9\n0 a 50 6\n0 b 0 0\n50 a 50 6\n50 b 100 0\n",
        "$node_(0) set X_ 5\n$node_(0) set Y_ 6\n$node_(1) set X_ 0\n$node_(1) set Y_ 0\n"
        '$ns_ at 1 "$node_(1) setdest 100 0 2"\n$ns_ at 9 "$node_(1) set X_ 3"\n',
        "0.0 50 6\n0.0 0 0 25 50 0 50.0 100.0 0.0\n",
        "node,time (min),x,y\na,0,50,6\nb,0,0,0\nb,1,100,0\n",
        "id;time;lat;lon\na;2024-03-07 10:00;60,1;25\nb;2024-03-07 10:00;60,1;25\n"
        "b;2024-03-07 10:05;60,2;25\n",
        "$node_(0) set X_ 5\n$node_(0) set Y_ 6\n$node_(0) set Z_ 1\n$node_(1) set X_ 0\n"
        '$node_(1) set Y_ 0\n$ns_ at -4 "$node_(0) setdest 60 0 9 2"\n'
        '$ns_ at 9 "$node_(1) setdest 30 0 0"\n',
    ],
    "rome": [
        "1;2014-02-01 00:00:00.7+01;POINT(41.88 12.48)\n"
        "2;2014-02-01 00:00:01+01;POINT(41.88 12.48)\n"
        "1;2014-02-01 00:00:30+01;POINT(41.8801 12.48)\n"
        "2;2014-02-01 00:01:00+01;POINT(41.89 12.48)\n"
    ],
    "sumo": [
        '<?xml version="1.0" encoding="UTF-8"?>\n<!-- <fcd-output value="f"/> -->\n<fcd-export>\n'
        '<timestep time="0.00"><vehicle id="a" x="1" y="2"/><person id="a" x="3" y="2"/>\n'
        "</timestep>\n"
        '<timestep time="1.00"><vehicle id="a" x="9" y="2"><person id="a" x="9" y="2"/></vehicle>\n'
        '</timestep><timestep time="2"/>\n'
        '<timestep time="00:00:03"><vehicle id="a" x="30" y="2" z="1"/></timestep></fcd-export>',
        '<!-- <fcd-output.geo value="true"/> --><fcd-export>\n'
        '<timestep time="0"><vehicle id="a" x="8" y="50"/><vehicle id="b" x="8" y="50"/>\n'
        "</timestep>\n"
        '<timestep time="5"><vehicle id="a" x="8" y="50"/><vehicle id="b" x="8.001" y="50"/>\n'
        "</timestep></fcd-export>",
        "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
        "0;a;0;0;;;\n0;;;;p;5;0\n9;a;90;0;;;\n9;;;;p;5;0\n10;;;;;;\n",
    ],
    "gpx": [
        '<?xml version="1.0"?>\n<gpx version="1.1"><wpt lat="1" lon="2"/>\n<trk><name>a</name>\n'
        '<trkseg><trkpt lat="48" lon="11"><time>2024-03-07T10:00:00Z</time></trkpt>\n'
        '<trkpt lat="48.001" lon="11"><time>2024-03-07T10:01:00.5Z</time></trkpt></trkseg>\n'
        '<trkseg><trkpt lat="48" lon="11"><time>2024-03-07T11:02:00+01:00</time></trkpt></trkseg>\n'
        '</trk><trk><trkseg><trkpt lat="48" lon="11"><time>2024-03-07T10:00:00Z</time></trkpt>\n'
        '<trkpt lat="48" lon="11"><time>2024-03-07T10:05:00</time></trkpt></trkseg></trk></gpx>\n'
    ],
    "node-files": [
        "48.0001 11 0 1200000060\n48 11 1 1200000000\n",
        "lat,lon,speed,time\n48,11,0,2008-01-10 21:20:00\n48,11.0001,3,2008-01-10 21:22:00\n",
    ],
    "settings": [
        SETTINGS,
        f"{SETTINGS}Group.router = [ProphetRouter;SprayAndWaitRouter]\nGroup1.pois = 1,0.5\n"
        "PointsOfInterest.poiFile1 = maps/pois.wkt\nGroup1.okMaps = 1\nEvents1.time = 5,90\n",
        f"{SETTINGS}Group1.movementModel = ExternalMovement\nExternalMovement.file = moves.txt\n"
        "Group2.movementModel = ClusterMovement\nEvents1.filePath = events.txt\n"
        "Report.warmup = 5\n",
    ],
    "rates": ["a,b,rate (per hour)\nx,y,0.5\ny,z,1e-3\n", "x;y;0,5\ny;z;2\n"],
    "scenario": [
        'contacts = "c.csv"\nuntil = 9.5\nnodes = ["x", 1]\nbuffer_bytes = "2MiB"\n'
        '[traffic]\ncount = 5 # few\n[reading]\ncut_to = 5\nonly_nodes = "x,y"\n[graph]\nm = 2\n',
        'bandwidth = "2mbit"\ndelay = "5ms"\nloss = "1%"\n[[groups]]\nnodes = ["x"]\nbuffer = 2\n'
        '[[traffic.flows]]\ninterval = [1, 2]\nsize = "1kB"\npriority = 1\n',
        '[mobility]\nmaps = ["m.wkt"]\nspeed = [1, 2]\n[mobility.radios.bt]\nrange = 5\n'
        "[[groups]]\n"
        'count = 2\nmovement = "shortest-path"\npois = [{ file = "p.wkt", share = 0.5 }]\n',
    ],
}
COLUMNS = {"rome": "node,time,lat,lon", "node-files": "lat,lon,-,time"}
OF_MOVEMENT = ("wkt", "positions", "sumo", "gpx", *COLUMNS)
READERS = [*SAMPLES, "archive", "xlsx"]
PIECES = [
    *"\n\r\t ,;|\"'#-+.:/019eé²٣@*~[]{}=\\\0\xa0\ufeff\u2028",
    *("", "nan", "inf", "-1", "1e308", "-1e308", "1e-320", "9" * 400, "9" * 5000, "1,234", "1 234"),
    *(
        "CONN",
        "```",
        "2024-01-01",
        "25:61",
        "null",
        "true",
        "[]",
        "{}",
        "sep=;\n",
        "\\ud800",
        "\\u0000",
        "&amp;",
        "&x;",
        "<a>",
        "<!DOCTYPE a>",
    ),
]
OPTIONS = {
    "mutual": [True],
    "columns": ["a,b,start,duration", "time,id,source,destination", "a,b,-,rate"],
    "encoding": ["cp1251", "utf-16"],
    "decimal_mark": ["point", "comma"],
    "direction": ["one-way"],
    "cut_from": [1.0, 45.0],
    "cut_to": [7.0, 500.0],
    "without_nodes": ["x", "3"],
    "time_unit": ["ms", "h"],
    "tick": [0.0, 20.0],
    "skip_bad_rows": [True],
}


def damage(text, rng):
    for _ in range(rng.choice((1, 1, 2, 3, 8))):
        parts = re.split(rng.choice((r"(\n)", r"([\w.+-]+)", r"(.)")), text)
        at = rng.randrange(len(parts))
        piece = rng.choice(PIECES if rng.random() < 0.8 else parts)
        parts[at] = piece + parts[at] * rng.randrange(2)
        text = "".join(parts)
    return text


def flip(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice((1, 2, 5)) if data else 0):
        data[rng.randrange(len(data))] = rng.randrange(256)
    return bytes(data[: rng.randrange(len(data) + 1)] if rng.random() < 0.1 else data)


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def tarred(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def workbook_parts():
    book, saved = Workbook(), io.BytesIO()
    book.active.append(["a", "b", "start", "duration"])
    book.active.append(["x", 7, datetime(2024, 3, 7, 10), 1.5])
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def damaged_node_files(rng):
    """Return an archive with a damaged file. Its name or the packing may be damaged too."""
    texts = SAMPLES["node-files"]
    files = {f"cabs/{at}.txt": text.encode() for at, text in enumerate(texts)}
    name = damage("cabs/c.txt", rng)[:200].replace("\0", "") if rng.random() < 0.2 else "c.txt"
    data = damage(rng.choice([*texts, *texts, *SAMPLES["gpx"]]), rng).encode()
    files[name or "c"] = gzip.compress(data, mtime=0) if rng.random() < 0.2 else data
    packed = rng.choice((zipped, tarred))(files)
    return flip(packed, rng) if rng.random() < 0.1 else packed


def damaged_files(reader, rng):
    parts = workbook_parts() if reader == "xlsx" else {}
    telling = [name for name in parts if re.search("sheet|book|Strings|styles", name)]
    while True:
        if reader == "xlsx":
            name = rng.choice(telling + [name for name in telling if "sheet" in name] * 4)
            yield zipped(parts | {name: damage(parts[name], rng)})
        elif reader == "archive":
            text = rng.choice(SAMPLES["csv"]).encode()
            method = rng.choice((None, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA))
            packed = zipped({"c": text}, method) if method else gzip.compress(text, mtime=0)
            tar = tarred({"c": text})[:1024]
            others = [
                bz2.compress(tar),
                lzma.compress(text, preset=0),
                gzip.compress(flip(tar, rng)),
            ]
            yield flip(rng.choice([packed, packed, tar, *others]), rng)
        elif reader == "node-files":
            yield damaged_node_files(rng)
        else:
            encoding = rng.choice(["utf-8"] * 8 + ["utf-16", "cp1252"])
            data = damage(rng.choice(SAMPLES[reader]), rng).encode(encoding, "replace")
            yield flip(data, rng) if rng.random() < 0.1 else data


def check(reader, data, rng, path):
    options = ReadOptions(**{k: rng.choice(v) for k, v in OPTIONS.items() if rng.random() < 0.05})
    if reader == "scenario":
        path.write_bytes(data)
        load_scenario(path, {})
    elif reader in OF_MOVEMENT:
        path.write_bytes(data)
        walkers = [{"count": 2, "movement": "shortest-path", "wait": 1}]
        keys = {"groups": walkers, "maps": [path], "until": 50}
        if reader != "wkt":
            form = rng.choice([*POSITION_FORMATS]) if rng.random() < 0.1 else None
            keys = {"positions": path, "format": form}
            options = replace(options, columns=options.columns or COLUMNS.get(reader))
        world = world_of(**keys, reading=options)
        assert all(
            world.start - 1e-6 <= c.start < c.end <= world.end + 1e-5 for c in world.contacts()
        )
    elif reader == "settings":
        (write_one_folder(path.parent) / "default_settings.txt").write_bytes(data)
        files, out = [path.with_name("default_settings.txt")], path.with_name("out")
        for scenario in import_settings(
            files, out, home=path.parent, runs=2, overwrite=True
        ).scenarios:
            load_scenario(scenario, {})
    elif reader == "ccsds":
        nodes = (
            '[{"node_label": "x", "node_id": "ipn:1.0"}, {"node_label": "y", "node_id": "ipn:2.0"}]'
        )
        path.with_name("nodes.json").write_text(
            damage(nodes, rng) if rng.random() < 0.2 else nodes, errors="replace"
        )
        path.with_suffix(".json").write_bytes(data)
        flows = load_scenario(None, {"messages": path.with_suffix(".json")}).traffic.flows
        assert all(flow.sources != flow.destinations for flow in flows or ())
    elif reader == "rates":
        path.write_bytes(data)
        assert all(
            a < b and 0 <= rate < math.inf for (a, b), rate in read_rates(path, options).items()
        )
    else:
        name = reader if reader in FORMATS and rng.random() < 0.5 else None
        schedule = parse_schedule(data, "in", name, options)
        for start, end, a, b, _, capacity, (rate, delay, loss) in schedule.contacts:
            assert math.isfinite(start)
            assert start <= end
            assert "" != a != b != ""
            assert min(capacity, rate) >= 0
            assert delay == NOT_GIVEN or 0 <= delay < math.inf
            assert loss == NOT_GIVEN or 0 <= loss <= 1
        assert all(math.isfinite(message.time) for message in schedule.messages)
        assert math.isfinite(describe(schedule)["connected_seconds"])
        assert all(0 <= fit.distance <= 1 for fit in fit_pairs(schedule.contacts))


def fuzz(reader, seed, goes_on):
    """Return how many files were tried, and how many of them were refused."""
    rng, refused = random.Random(f"{reader} {seed}"), 0
    files = damaged_files(reader, rng)
    with tempfile.TemporaryDirectory() as folder:
        for tried in count():
            if not goes_on(tried):
                break
            data = next(files)
            try:
                check(reader, data, rng, Path(folder, "in"))
            except InputError:
                refused += 1
            except Exception as error:
                error.add_note(f"{reader}, seed {seed}, file {tried}: {data[:2000]!r}")
                raise
    return tried, refused


if __name__ == "__main__":
    reader, seconds, seed = (sys.argv[1:] + [None, "120", "1"][len(sys.argv) - 1 :])[:3]
    if reader not in READERS:
        sys.exit(f"usage: fuzz.py {'|'.join(READERS)} [SECONDS [SEED]]")
    deadline = time.monotonic() + float(seconds)
    tried, refused = fuzz(reader, seed, lambda _: time.monotonic() < deadline)
    print(f"{reader}: {tried:,} files, {refused:,} refused, no fault")
