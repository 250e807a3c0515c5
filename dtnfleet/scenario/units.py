"""Quantities that a scenario or a flag may give with a unit."""

import re
from contextlib import suppress
from datetime import timedelta

from contact_broker.schedule.formats.parsing.quantities import SECONDS, in_seconds
from contact_broker.schedule.input_limits import LARGEST

_NUMBER = r"((?:[0-9]{1,20}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,2})?) ?"
_SIZE = re.compile(r"([0-9]{1,20}(?:\.[0-9]*)?) ?(?:([kmgt])(i?))?b?", re.IGNORECASE)
_RATE = re.compile(
    _NUMBER + r"(?:((?i:[kmgt]))(i?))?(?:(B/s|Bps|(?i:bytes?/s))|b/s|bps|(?i:bits?(?:/s)?))"
)
_TIME = re.compile("([+-]?)" + _NUMBER + "(us|µs|ms|s|min|h)?")


def _scale(prefix: str | None, binary: str | None) -> int:
    scale: int = (1024 if binary else 1000) ** " kmgt".index((prefix or " ").lower())
    return scale


def as_bytes(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not (match := _SIZE.fullmatch(value.strip())):
        raise ValueError("should be a size such as 1500, 50kB or 2MiB")
    return round(float(match[1]) * _scale(match[2], match[3]))


def not_huge(count: int) -> int:
    if count > LARGEST:
        raise ValueError("should be at most 10^300")
    return count


def bytes_per_second(rate: object) -> float:
    """A bare number is refused, since it counts bits in some plans and bytes in others."""
    match = _RATE.fullmatch(rate.strip()) if isinstance(rate, str) else None
    if not match or not float(match[1]):
        raise ValueError("should be a rate above 0 with its unit, such as 250kB/s, 500B/s or 2mbit")
    return float(match[1]) * _scale(match[2], match[3]) / (1 if match[4] else 8)


def as_rate(value: object) -> object:
    bytes_per_second(value)
    return value


def parse_time(text: str, unit: str = "s") -> float:
    """Return a time as a number of `unit`, which is also the unit of a bare number."""
    with suppress(ValueError):
        return float(text)
    if not (match := _TIME.fullmatch(text.strip())):
        raise ValueError("should be a number, or a time such as 150ms, 20min or 1.5h")
    from fractions import Fraction

    # Exact arithmetic makes 1.1h the same float as 3960, which 1.1 * 3600 is not.
    scale = Fraction(str(SECONDS[match[3]])) / Fraction(SECONDS[unit])
    return float(Fraction(match[1] + match[2]) * scale)


def as_seconds(value: object) -> object:
    if isinstance(value, timedelta):
        return value.total_seconds()
    return parse_time(value) if isinstance(value, str) else value


def as_hours(value: object) -> object:
    if isinstance(value, timedelta):
        return value / timedelta(hours=1)
    return parse_time(value, "h") if isinstance(value, str) else value


def as_delay(value: object) -> object:
    """Round as the readers of contact files do. Stored runs depend on a delay's last bit."""
    if not isinstance(value, str):
        return as_seconds(value)
    match = _TIME.fullmatch(value.strip())
    if not match or match[1] == "-":
        raise ValueError("should be seconds from 0 up, or a time such as 150ms or 20min")
    return in_seconds(float(match[2]), SECONDS[match[3] or "s"])


def as_share(value: object) -> object:
    if not isinstance(value, str):
        return value
    if not (match := re.fullmatch(_NUMBER + "(%?)", value.strip())):
        raise ValueError("should be a share from 0 to 1, or a percentage such as 5%")
    return float(match[1]) / (100 if match[2] else 1)
