"""Unix time, as far as it can be told from a count of seconds."""

from datetime import UTC, datetime, timedelta

EARLIEST, LATEST = 3e8, 4.2e9
"""From 1979 to 2103."""


def is_unix_time(seconds: float) -> bool:
    return EARLIEST <= seconds < LATEST


def as_date(seconds: float) -> str | None:
    """Write a time as a date in UTC, unless it is outside the calendar."""
    try:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=round(seconds, 3))
    except OverflowError:
        return None
    precision = "milliseconds" if moment.microsecond else "seconds"
    return moment.replace(tzinfo=None).isoformat(" ", precision)
