"""What the nodes reported on /diagnostics: their version, cars out of bounds, and SUMO's counts."""

import re
from typing import Any

from cav_controller.ros.topic_table import (
    BREACH_KEY,
    DIAGNOSTICS,
    HARDWARE_ID,
    VERSION_KEY,
)

from .schema import typestore
from .sumo_counts import SUMO_KEY, figures_in

_VERSION = re.compile(r"\d[\w.+!-]{0,63}", re.ASCII)
# The status names of the processes that compute commands. Stored bags keep these names for good.
_CONTROLLERS = re.compile(r"(.*/)?(controllers|single_host_\d+)")
_LEFT_BOUNDS = " left its bounds: it "


def as_version(value: object) -> str | None:
    """Return `value` if it looks like a version number, and otherwise None."""
    return value if isinstance(value, str) and _VERSION.fullmatch(value) else None


def _statuses(data: bytes) -> list[tuple[Any, dict[str, str]]]:
    """Return our nodes' statuses in a serialised DiagnosticArray, each with its values."""
    try:
        message: Any = typestore().deserialize_cdr(data, DIAGNOSTICS.type)
    except Exception:  # the decoder raises errors of many types
        return []
    ours = (status for status in message.status if status.hardware_id == HARDWARE_ID)
    return [(status, {pair.key: pair.value for pair in status.values}) for status in ours]


def sumo_figures(data: bytes, run: str) -> dict[str, float]:
    """Return what SUMO knew at the end of an on-ramp's `run`, if this DiagnosticArray has that."""
    figures: dict[str, float] = {}
    for _, values in _statuses(data) if SUMO_KEY.encode() in data else []:
        figures |= figures_in(values, run)
    return figures


class Reports:
    """The first version that the controllers report, and the first that any of our nodes does.

    `breaches` has the plant's last word on each car that left its bounds.
    """

    def __init__(self) -> None:
        self.breaches: dict[str, str] = {}
        self.of_controllers: str | None = None
        self.of_any_node: str | None = None

    def add(self, data: bytes, takes_version: bool) -> None:
        """Take a serialised DiagnosticArray. It is decoded only if it may tell something new."""
        may_give_version = (
            takes_version and not self.of_controllers and VERSION_KEY.encode() in data
        )
        if not (may_give_version or _LEFT_BOUNDS.encode() in data or BREACH_KEY.encode() in data):
            return
        for status, values in _statuses(data):
            version = as_version(values.get(VERSION_KEY)) if takes_version else None
            self.of_any_node = self.of_any_node or version
            if _CONTROLLERS.fullmatch(status.name):
                self.of_controllers = self.of_controllers or version
            self._note_breaches(status.message, values)

    def _note_breaches(self, message: str, values: dict[str, str]) -> None:
        car, is_breach, fault = message.partition(_LEFT_BOUNDS)
        if is_breach:  # This is all that the plant of an earlier release said.
            self.breaches.setdefault(car, f"{car}, {fault}")
        for key, text in values.items():
            if key.startswith(BREACH_KEY):
                self.breaches[key.removeprefix(BREACH_KEY)] = text
