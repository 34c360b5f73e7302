"""Find the cavmerge version that made a bag, in what its nodes reported on /diagnostics."""

import re
from typing import Any

from cav_controller.ros.topic_table import DIAGNOSTICS, HARDWARE_ID, VERSION_KEY

from .schema import typestore

_VERSION = re.compile(r"\d[\w.+!-]{0,63}", re.ASCII)
# The status names of the processes that compute commands. Stored bags keep these names for good.
_CONTROLLERS = re.compile(r"(.*/)?(controllers|single_host_\d+)")


def as_version(value: object) -> str | None:
    """Return `value` if it looks like a version number, and otherwise None."""
    return value if isinstance(value, str) and _VERSION.fullmatch(value) else None


class ReportedVersions:
    """The first version that the controllers report, and the first that any of our nodes does."""

    def __init__(self) -> None:
        self.of_controllers: str | None = None
        self.of_any_node: str | None = None

    def add(self, data: bytes) -> None:
        """Take a serialised DiagnosticArray. It is decoded only if it may tell something new."""
        if self.of_controllers or HARDWARE_ID.encode() not in data:
            return
        if VERSION_KEY.encode() not in data:
            return
        try:
            message: Any = typestore().deserialize_cdr(data, DIAGNOSTICS.type)
        except Exception:  # the decoder raises errors of many types, and no figure needs this
            return
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            if status.hardware_id == HARDWARE_ID:
                version = as_version(values.get(VERSION_KEY))
                self.of_any_node = self.of_any_node or version
                if _CONTROLLERS.fullmatch(status.name):
                    self.of_controllers = self.of_controllers or version
