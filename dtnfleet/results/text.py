"""Users' text and numbers, as they are shown in a terminal, a log or a page."""

_PREVIEW_CHARACTERS = 60


def plain(text: str) -> str:
    """Escape whatever could break a line or steer a terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def preview(payload: str, quote: str = "") -> str:
    """Show a short payload whole, and of a long one its start and its size."""
    if len(payload) <= _PREVIEW_CHARACTERS + 20:
        return f"{quote}{plain(payload)}{quote}"
    size = len(payload.encode(errors="replace"))
    return f"{quote}{plain(payload[:_PREVIEW_CHARACTERS])}…{quote} ({size:,} bytes)"


def number(value: float | None) -> str:
    if value is None:
        return "–"
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def moment(time: float) -> str:
    """Show a time on a run's clock, to the millisecond and with no needless zeros."""
    return f"{time:,.3f}".rstrip("0").removesuffix(".") + " s"
