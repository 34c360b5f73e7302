"""Words and numbers that the terminal and the report share."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

_LONG_WAIT = 0.2  # A wait is pointed out from this share of the trip time.
_ROUNDING_ERROR = 1e-9  # The digits of a smaller value say nothing, but its sign may matter.


def _number(value: float, digits: str) -> str:
    text = format(value or abs(value), digits)  # −0 is no violation.
    is_zero = float(text.rstrip("%")) == 0
    if value < 0 and is_zero and not digits.endswith("%"):
        text = format(value, ".2g")
    if "e-" in text and abs(value) < _ROUNDING_ERROR:
        return f"just {'below' if value < 0 else 'above'} 0"
    if "e-" in text:
        return format(Decimal(text), "f")
    return format(value, ".0f") if "e+" in text else text


def figure(value: float | None, unit: str = "", digits: str = ".2f") -> str:
    """Write a number in the format `digits`, but never with an exponent.

    A negative value gets more digits if it would round to 0, so a violation always shows.
    """
    return "none" if value is None else f"{_number(value, digits)} {unit}".rstrip()


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def wait_warning(summary: Mapping[str, Any], where: str) -> str | None:
    """Return a warning if waiting to get onto the road is much of the trip."""
    wait, trip = summary.get("mean_wait"), summary.get("mean_trip_time")
    if not (wait and trip and wait >= _LONG_WAIT * trip):
        return None
    return f"{min(wait / trip, 1):.0%} of the trip time is spent {where}"
