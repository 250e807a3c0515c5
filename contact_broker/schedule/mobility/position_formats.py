"""The formats of files of positions. This stands apart so that naming one loads no reader."""

FORMATS = {
    "gpx": "gpx",
    "sumo": "sumo",
    "sumo-geo": "sumo",
    "ns2": "ns2",
    "core": "ns2",
    "one": "one",
    "rome": "rome",
    "bonnmotion": "bonnmotion",
    "csv": "table",
}
"""Each one's module in `positions`, in order of detection; `csv` takes any text, so it is last.

A module's second name is a dialect, which a scenario may ask for.
"""
OF_XML = ("gpx", "sumo", "sumo-geo")
OF_ONE_NODE = ("gpx", "rome", "csv")
"""The formats that may have a file for each node."""
