"""Tables on standard output."""

import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from dtn_wire.words import count
from dtnfleet.results.link_use import LinkUse
from dtnfleet.results.metrics import mean_expectations
from dtnfleet.results.text import number, plain, preview

if TYPE_CHECKING:
    from dtnfleet.results.result import Result

_LINKS_SHOWN = 10
_LABELS = {
    "router": "router",
    "nodes": "nodes",
    "meetings": "meetings",
    "created": "messages created",
    "delivered": "  delivered",
    "expired": "  expired",
    "dropped": "  dropped",
    "buffered": "  still buffered",
    "delivery_rate": "delivery rate",
    "latency_mean": "mean latency, s",
    "latency_median": "median latency, s",
    "hops_mean": "mean hops",
    "transmissions": "transmissions",
    "aborted": "transfers aborted",
    "lost": "transfers lost",
    "overhead_ratio": "overhead ratio",
    "buffer_occupancy_mean": "mean messages per buffer",
}


def show_json(value: object) -> None:
    print(json.dumps(value, indent=2, allow_nan=False))


def _cell(value: object) -> str:
    if value is None or isinstance(value, int | float):
        return number(None if value == math.inf else value)
    return plain(str(value))


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows in which text stays text; None and infinity show as a dash."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for at, title in enumerate(header):
        table.add_column(Text(_cell(title)), justify="right" if at else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def show_result(result: "Result", *, as_json: bool) -> None:
    if as_json:
        show_json(result.summary)
        return
    summary: dict[str, object] = dict(result.summary)
    rows = [(label, summary[key]) for key, label in _LABELS.items() if key in summary]
    means, not_found = mean_expectations(result.latencies)
    rows += [(f"{way} expected latency, s", mean) for way, mean in means.items()]
    rows += [("routes not yet found", not_found)] if not_found else []
    _show_figures("partial result" if summary["partial"] else "result", rows)


def _show_figures(title: str, rows: Sequence[tuple[str, object]]) -> None:
    """Print two columns as `show_table` would, whose library takes a tenth of a short run."""
    values = [_cell(value) for _, value in rows]
    left, right = max(len(title), *(len(label) for label, _ in rows)), max(map(len, values))
    rule = "─" if sys.stdout.encoding.lower().startswith("utf") else "-"
    print(f" {title:<{left + right + 4}}\n{rule * (left + right + 5)}")
    for (label, _), value in zip(rows, values, strict=True):
        print(f" {label:<{left}}   {value:>{right}} ")


def conditions(reply: dict[str, Any]) -> list[str]:
    """Return a line for each agent that does not answer, and each fault in force or to come."""
    lines = [agent["text"] for agent in reply.get("silent_agents", ())]
    lines += filter(None, [reply.get("lockstep")])
    for fault in reply.get("faults", ()):
        when = "in force" if fault["in_force"] else "to come"
        lines.append(f"fault {fault['id']}, {when}: {fault['text']}")
    return lines


def _show_conditions(reply: dict[str, Any]) -> None:
    if services := reply.get("services"):
        keys = ("node", "service", "application", "waiting")
        rows = [[row[key] for key in keys] for row in services]
        print()
        show_table((*keys[:3], "messages in its inbox"), rows)
    if lines := conditions(reply):
        print("", *map(plain, lines), sep="\n")


def show_status(status: dict[str, Any]) -> None:
    state, silent = status["state"], status.get("silent_agents", ())
    if state == "waiting" or silent:
        state = f"waiting for {count(status['waiting_for'] or len(silent), 'agents')}"
    rows = [("state", state), ("clock, s", status["clock"])]
    rows += [("the nodes have reached, s", status["settled"])] if silent else []
    rows.append(("schedule ends, s", status["end"]))
    rows.append(("speed", status["speed"]))
    rows += [(label, status[key]) for key, label in _LABELS.items() if key in status]
    show_table((f"fleet {status['fleet']}", ""), rows)
    links: dict[str, list[str]] = {name: [] for name in status["buffers"]}
    for a, b in status["links"]:
        links[a].append(b)
        links[b].append(a)
    print()
    hosts = status.get("hosts", {})
    header = ("node", "buffered", "linked with", "host")[: 4 if hosts else 3]
    nodes = [
        (name, held, ", ".join(links[name]), hosts.get(name))[: len(header)]
        for name, held in status["buffers"].items()
    ]
    show_table(header, nodes)
    if busiest := status.get("busiest_links"):
        print()
        used = [LinkUse(**row) for row in busiest[:_LINKS_SHOWN]]
        titles = ("busiest links, from", "to", "up, s", "busy, s", "busy", *LinkUse._fields[5:])
        show_table(titles, ((*row[:4], f"{row.utilisation or 0:.1%}", *row[5:]) for row in used))
    _show_conditions(status)


def show_node(state: dict[str, Any]) -> None:
    """Print what `inspect` got, a table for each part that has rows."""
    state = dict(state)
    links = ", ".join(state.pop("links")) or "nobody"
    print(plain(f"{state.pop('node')} at {state.pop('clock'):,.1f} s, linked with {links}"))
    print(f"messages in its buffer: {state.pop('buffered'):,}")
    # A user's router may have put something else under one of these keys.
    with suppress(TypeError, LookupError):
        _show_conditions(state)
        del state["faults"], state["silent_agents"], state["services"], state["lockstep"]
    state["inbox"] = [row | {"payload": preview(row["payload"])} for row in state["inbox"]]
    tables: list[tuple[Sequence[str], list[Sequence[object]]]] = []
    if rates := state.pop("meeting_rates", None):
        header = ("neighbour", "meetings per second", "mean gap, s")
        tables.append((header, [(peer, rate, 1 / rate) for peer, rate in rates.items()]))
    heard, relays = state.pop("neighbour_latencies", {}), state.pop("relays", {})

    def route(to: str, latency: float) -> Sequence[object]:
        told = sorted((vector[to], peer) for peer, vector in heard.items() if to in vector)
        listed = ", ".join(f"{peer} {number(seconds)}" for seconds, peer in told)
        return to, latency, ", ".join(relays.get(to, ())), listed

    routes = [route(to, latency) for to, latency in state.pop("latency", {}).items() if latency]
    tables.append((("destination", "latency, s", "relays", "neighbours' latencies, s"), routes))
    for title, part in state.items():
        if isinstance(part, dict):
            tables.append((("node", title.replace("_", " ")), list(part.items())))
        elif isinstance(part, list) and part and all(isinstance(row, dict) for row in part):
            tables.append(
                (
                    (title.replace("_", " "), *list(part[0])[1:]),
                    [list(row.values()) for row in part],
                )
            )
        elif part != []:
            tables.append(((title.replace("_", " "),), [(part,)]))
    for columns, rows in tables:
        if rows:
            print()
            show_table(columns, rows)
