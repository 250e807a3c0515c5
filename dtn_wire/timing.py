"""When a transfer is sent and when it arrives. Nodes, `cgr` and `why` all ask here.

Times are rounded to the nanosecond. Otherwise 0.1 + 0.2 would miss a contact that ends at 0.3.
"""

from math import inf, ulp

_COARSE_FROM = 2.0**23
"""Later on a clock, as in Unix time, a float is coarser than a nanosecond."""
_ULPS = 4


def after(time: float, seconds: float) -> float:
    if not seconds:
        return time
    later = time + seconds
    if -_COARSE_FROM < later < _COARSE_FROM:
        later = round(later * 1e9) / 1e9
    return later if later > time else time


def fitted(sent: float, end: float) -> float:
    """Take a transfer that overruns a contact's end only by rounding as an exact fit."""
    if sent > end and sent - end <= max(1e-9, _ULPS * ulp(end)):
        return end
    return sent


def takes_no_time(rate: float, delay: float, loss: float) -> bool:
    """Tell whether a channel is an instant link, on which transfers take no time and never fail."""
    return rate == inf and delay == 0 and loss == 0
