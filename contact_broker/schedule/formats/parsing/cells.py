"""Text in a CSV cell, written so that a spreadsheet and our reader both leave it as it is."""

import json
import re

# The first four start a formula, and the last a comment.
_SPECIAL = ("=", "+", "-", "@", "#")
# Reading trims cells and rewrites line ends, so these survive only as escapes.
_FRAGILE = re.compile(r"\A[\s\ufeff]|\s\Z|[\x00-\x1f\ud800-\udfff]")


def protect(text: str) -> str:
    """Return the cell that stands for `text`. Quoting it is left to the CSV writer."""
    if _FRAGILE.search(text):
        return "'" + json.dumps(text)
    if text.startswith(_SPECIAL) or labels_totals(text) or _is_guarded(text):
        return "'" + text
    return text


def unprotect(cell: str) -> str:
    """Undo `protect`. An apostrophe that guards nothing, as in 's-Hertogenbosch, stays."""
    if not _is_guarded(cell):
        return cell
    if not cell.startswith("'\""):
        return cell[1:]
    try:
        return str(json.loads(cell[1:]))
    except ValueError:
        return cell


def labels_totals(cell: str) -> bool:
    """Tell whether a last row that starts with this cell would be a spreadsheet's sums."""
    return cell.lower().rstrip(":") in {"total", "totals", "grand total", "sum"}


def _is_guarded(cell: str) -> bool:
    bare = cell.lstrip("'")
    return bare != cell and (bare.startswith((*_SPECIAL, '"')) or labels_totals(bare))
