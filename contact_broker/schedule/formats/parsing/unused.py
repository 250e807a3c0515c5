"""Why a flag that the user gave had no effect."""

from contact_broker.schedule.notices import Unused
from contact_broker.schedule.read_options import DEFAULT_OPTIONS, ReadOptions

_REASONS = {
    "passers_by": "it is for Haggle traces, and for nodes such as -1",
    "mutual": "it is for Haggle traces",
    "columns": "no table has such columns, or its header already names them",
    "date_order": "no date starts with a day and a month",
    "sheet": "no file is a workbook or an archive",
    "direction": "no file has contacts",
    "time_unit": "every time has its unit, from its title or its format",
    "tick": "no table has rows without an end",
    "cut_from": "no file has times",
    "cut_to": "no file has times",
    "only_nodes": "no file is read",
    "without_nodes": "no file is read",
}
"""The other options always apply."""


def unused_flags(options: ReadOptions, used: set[str]) -> list[Unused]:
    return [
        Unused(f"--{name.replace('_', '-')} was not used, since {reason}")
        for name, reason in _REASONS.items()
        if name not in used and getattr(options, name) is not getattr(DEFAULT_OPTIONS, name)
    ]
