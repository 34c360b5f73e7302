"""What earlier releases stored differently. No other code knows of them.

A stored scenario is given here as a mapping with dotted keys, as it was written. Its `version` is
that of the release that wrote it, or None, since the first two releases stored none.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..law.lanes.guidance import NO_SPEED_LIMIT
from ..law.model import NO_VEHICLE
from ..records import Table
from ..road.map import JOIN, MAIN, RAMP, ROADS, RoadMap

Stored = Mapping[str, Any]

REMOVED_KEYS = ("control.trigger_guard",)  # A scenario may hold these, and they are passed over.
LATER_COLUMNS = ("wish", "leader", "gap")  # An older trajectories.csv lacks these.
_PARTS = ("", "ahead_", "beside_", "behind_", "beyond_")
# The fields that RoadUser, Guidance and LaneStep have gained, and what an older message means.
ADDED_FIELDS = {
    **{f"{part}emergency_decel": 0.0 for part in _PARTS},
    **dict.fromkeys(("line", "left_line", "right_line", "change_from"), math.inf),
    **dict.fromkeys(("stop_line", "give_way", "beyond_position"), math.inf),
    **dict.fromkeys(("event", "kind", "reason", "changes", "shift", "top_past", "behind_top"), 0),
    **dict.fromkeys(("makes_room", "keeps_room", "beyond_speed", "beyond_decel"), 0),
    **dict.fromkeys(("struck", "left", "right", "goal", "turn", "cleared", "crossed"), NO_VEHICLE),
    "speed_limit": NO_SPEED_LIMIT,
}
FIELDS_OF_FIRST_USER_CODE = 4
GROWN_TYPES = tuple(f"merging_msgs/msg/{name}" for name in ("Traffic", "LaneOrder", "LaneStep"))


def upgraded_site(site: Any) -> Any:
    """The third release's `road.site` had one merge: the main lane, the ramp, and further lanes."""
    if "meet" not in site:
        return site
    numbers, line = range(len(site["lanes"])), site["end"]
    names = *ROADS, *(f"main{number}" for number in numbers[2:])
    levels = 0, -1, *(number - 1 for number in numbers[2:])
    merge = {"edge": "", "kind": "on-ramp", "minor": RAMP, "major": MAIN, "lanes": list(numbers)}
    return {
        **{name: site[name] for name in ("euler", "change_time")},
        "types": [],
        "lanes": [
            {**lane, "name": name, "level": level, "pieces": []}
            for lane, name, level in zip(site["lanes"], names, levels, strict=True)
        ],
        "links": [[RAMP, MAIN, JOIN, line, line, 0.0]],
        "merges": [{**merge, "start": site["meet"], "line": line}],
    }


def has_step_in_tau(site: Any) -> bool:
    """That release kept a vehicle's whole `tau` as its time gap, however long the step was."""
    return bool(site["types"])


def lines_of(road: RoadMap, lanes: Table, stated: Table) -> Table:
    """Return the stop lines of vehicles in these lanes. That release's messages stated none."""
    if road.labels and not road.labels.types:
        return np.where(lanes == RAMP, road.merges[0]["line"], stated)
    return stated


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
