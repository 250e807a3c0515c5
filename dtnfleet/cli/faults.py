"""The commands that script a fault in a live fleet, or add nodes to it."""

from typing import Annotated

from typer import Argument, Option, Typer

from dtnfleet.cli.live import ask
from dtnfleet.cli.options import FleetName, Mqtt, time_flag

fault = Typer(help="Add a fault to a live fleet.", no_args_is_help=True)

Nodes = Annotated[list[str], Argument(metavar="NODE", show_default=False)]
Start = Annotated[float, time_flag("Start the fault this long from now (default 0).", None)]
End = Annotated[float | None, time_flag("End the fault this long from now (default never).", None)]


def _inject(mqtt: str | None, fleet: str | None, **keys: object) -> None:
    reply = ask(mqtt, fleet, "inject", name="fault", faults=[keys])
    print(f"accepted at {reply['at']:,.1f} s; id {reply['injection']}")


@fault.command()
def down(
    nodes: Nodes, start: Start = 0, end: End = None, mqtt: Mqtt = None, fleet: FleetName = None
) -> None:
    """Stop these nodes from meeting anyone."""
    _inject(mqtt, fleet, kind="down", nodes=nodes, start=start, end=end)


@fault.command()
def wipe(nodes: Nodes, start: Start = 0, mqtt: Mqtt = None, fleet: FleetName = None) -> None:
    """Erase these nodes' buffers and routing state."""
    _inject(mqtt, fleet, kind="wipe", nodes=nodes, start=start)


@fault.command()
def partition(
    nodes: Nodes,
    other: Annotated[
        list[str] | None,
        Option(
            help="Put this node in the second group (default: all other nodes).", metavar="NODE"
        ),
    ] = None,
    start: Start = 0,
    end: End = None,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Separate these nodes from a second group."""
    _inject(mqtt, fleet, kind="partition", nodes=nodes, others=other or [], start=start, end=end)


@fault.command()
def miss(
    share: float, start: Start = 0, end: End = None, mqtt: Mqtt = None, fleet: FleetName = None
) -> None:
    """Skip each new contact with the probability SHARE."""
    _inject(mqtt, fleet, kind="miss", share=share, start=start, end=end)


def join(nodes: Nodes, mqtt: Mqtt = None, fleet: FleetName = None) -> None:
    """Add nodes to a live fleet."""
    print(f"joined at {ask(mqtt, fleet, 'inject', name='join', nodes=nodes)['at']:,.1f} s")
