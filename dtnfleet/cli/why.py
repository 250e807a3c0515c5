"""The command that explains undelivered messages."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from dtn_wire.errors import InputError, NotStartedError, RunError
from dtn_wire.words import count
from dtnfleet.cli.display import conditions, show_json
from dtnfleet.cli.live import ask
from dtnfleet.cli.options import FleetName, Json, Mqtt
from dtnfleet.results.terminal import tell, warn

_FIELDS = ("id", "outcome", "holders", "cause", "earliest")


def why(
    messages: Annotated[
        list[str] | None, Argument(metavar="MESSAGE", help="Explain only these messages.")
    ] = None,
    results: Annotated[
        Path | None,
        Option(help="Read this run's folder instead of asking a live fleet.", metavar="DIR"),
    ] = None,
    as_json: Json = False,
    mqtt: Mqtt = None,
    fleet: FleetName = None,
) -> None:
    """Explain why messages were not delivered."""
    if results:
        verdicts = _of_stored_run(results, messages or [], with_reasons=not as_json)
    else:
        try:
            reply = ask(mqtt, fleet, "why", messages=messages or [], reasons=not as_json)
        except NotStartedError:
            raise
        except RunError as error:
            raise RunError(f"{error}; for a run that has ended, give --results DIR") from None
        verdicts = reply["messages"]
        tell(conditions(reply))
    if as_json:
        show_json([{field: verdict[field] for field in _FIELDS} for verdict in verdicts])
        return
    for verdict in verdicts:
        print(verdict["text"])
    if not verdicts:
        print("No message is undelivered.")
    elif not messages:
        causes = Counter(verdict["cause"] for verdict in verdicts).most_common()
        listed = ", ".join(f"{number:,} {cause}" for cause, number in causes)
        print(f"{count(len(verdicts), 'undelivered messages')}: {listed}.")


def _of_stored_run(folder: Path, ids: list[str], *, with_reasons: bool) -> list[dict[str, Any]]:
    from dtnfleet.results.file_names import COMPARISON, RUNS
    from dtnfleet.results.reading import read_results
    from dtnfleet.undelivered.account import finish
    from dtnfleet.undelivered.stored import (
        find_holders,
        set_up_again,
        stored_account,
        with_own_routers,
    )
    from dtnfleet.undelivered.verdicts import REASONS_UP_TO, judge

    if (folder / COMPARISON).exists():
        cause = f"holds a comparison: give one of its runs, {RUNS}/ROUTER/seed-N"
        raise InputError(cause, str(folder))
    result = read_results(folder)
    try:
        account = stored_account(folder, result, set_up_again(result)[0])
    except InputError as error:
        raise InputError(f"cannot search its contacts: {error}", str(folder)) from None
    lacks_holders = result.summary["buffered"] and not account.holders
    asked = (row for row in result.messages if not ids or row.id in ids)
    needs_reasons = with_reasons and any(row.outcome != "delivered" for row in asked)
    if account.has_stand_in and (lacks_holders or needs_reasons):
        account = with_own_routers(account, result, warn)
    if lacks_holders:
        account = account._replace(holders=find_holders(account, warn))
    verdicts = finish(judge(account, ids, REASONS_UP_TO if with_reasons else 0))
    return [verdict._asdict() for verdict in verdicts]
