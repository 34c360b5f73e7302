"""What earlier releases stored differently. No other code knows of them.

A stored scenario is given here as a mapping with dotted keys, as it was written. Its `version` is
that of the release that wrote it, or None, since the first two releases stored none.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from ..law.lanes.guidance import NO_SPEED_LIMIT
from ..law.model import NO_VEHICLE

Stored = Mapping[str, Any]

REMOVED_KEYS = ("control.trigger_guard",)  # A scenario may hold these, and they are passed over.
LATER_COLUMNS = ("wish", "leader", "gap")  # An older trajectories.csv lacks these.
# The fields that RoadUser and Guidance have gained, with their defaults in the .msg files.
ADDED_FIELDS = {
    **{f"{part}emergency_decel": 0.0 for part in ("", "ahead_", "beside_", "behind_")},
    "speed_limit": NO_SPEED_LIMIT,
    "may_change": 1,
    "event": 0,
    "struck": NO_VEHICLE,
}
GROWN_TYPES = tuple(f"merging_msgs/msg/{name}" for name in ("Traffic", "LaneOrder", "LaneStep"))


def has_unguarded_trigger(stored: Stored) -> bool:
    is_unguarded = str(stored.get("control.trigger_guard")).lower() == "false"
    return is_unguarded and bool(stored.get("control.trigger"))


# The release that changed a variant of the law, the variant's name, and whether a scenario uses it.
_LAW_CHANGES: tuple[tuple[str, str, Callable[[Stored], Any]], ...] = (
    ("0.3.0", "the on-ramp", lambda stored: stored.get("road.site")),
    ("0.3.0", "the event trigger", has_unguarded_trigger),
    ("0.2.0", "planned", lambda stored: stored.get("control.law") == "planned"),
    ("0.2.0", "the smooth ride", lambda stored: stored.get("control.max_jerk")),
    ("0.2.0", "the event trigger", lambda stored: stored.get("control.trigger")),
    ("0.2.0", "on a plant of your own", lambda stored: stored.get("plant.governor") is None),
)


def _is_before(version: str | None, release: str) -> bool:
    """Compare two versions by their numbers. None is the oldest."""

    def numbers(text: str) -> list[int]:
        return [int(number) for number in [*re.findall(r"\d+", text), 0, 0][:3]]

    return numbers(version or "") < numbers(release)


def law_change(stored: Stored, version: str | None) -> str | None:
    """Say how the law that the controllers got has changed since, or return None if it has not."""
    for release, name, is_used in _LAW_CHANGES:
        if _is_before(version, release) and is_used(stored):
            return f"the law has changed ({name}, in version {release})"
    return None


def _is_of_the_first_release(stored: Stored) -> bool:
    return "plant.model" in stored and "plant.governor" not in stored


def defaults_of_sweep(stored: Stored) -> dict[str, Any]:
    """Return the defaults that have changed since a sweep began, so that its command resumes it."""
    return {"traffic.entry": "paper"} if _is_of_the_first_release(stored) else {}


def implied_by_simulator(stored: Stored) -> dict[str, Any]:
    """Return what the first release's simulator did without announcing it."""
    return {"plant.governor": True} if _is_of_the_first_release(stored) else {}


def ignored_by_run(summary: Stored) -> dict[str, Any]:
    """Return keys that a run folder states, with the values that its run really had."""
    had_no_link = summary["mode"] != "real time" and _is_before(summary.get("version"), "0.3.0")
    return {"plant.latency": 0.0} if had_no_link else {}


def stayed_back(version: str | None) -> bool:
    """Say whether a vehicle under `planned` had to stay δ short of the merging point."""
    return not _is_before(version, "0.2.0")


def sumo_reached_limits_late(version: str | None) -> bool:
    """Say whether a vehicle that SUMO moved took a whole step to reach a speed limit."""
    return _is_before(version, "0.2.0")
