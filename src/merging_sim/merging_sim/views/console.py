"""Format a run's summary as text: the verdict, the main figures, and tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cav_controller.law.entry import ADMITTED, REASONS
from cav_controller.law.laws import LAWS

from ..results.scoring import Summary
from ..results.tables import HARSH_JERK
from . import lane_summary
from .group_table import measure_table
from .wording import figure as figure

# The headlines whose figures a report has in its table.
ALWAYS_SHOWN = ("vehicles", "least margins", "means", "in the zone", "jerk", "steps")
_LONG_WAIT = 0.2  # A wait off the road is pointed out from this share of the trip time.
_WHY_HELD = {
    "gap": "gap too small",
    "speed": "too fast for a predecessor",
    "braking": "could not brake in time",
    "queue": "behind a held vehicle",
}


def is_clean(summary: Summary) -> bool:
    if summary.get("on_ramp"):
        return lane_summary.is_clean(summary)
    faults = ("violating_vehicles", "infeasible_steps", "solver_failures", "sumo_collisions")
    return not any(summary.get(name) for name in faults)


def close_passes_that_count(summary: Summary) -> int:
    """Return the close passes, but none on a robot track, whose lanes are still apart at L."""
    return 0 if summary.get("on_track") else summary.get("close_passes", 0)


def safety_verdict(summary: Summary) -> str:
    """Say in a few words whether the rules held."""
    if summary.get("on_ramp"):
        return lane_summary.safety_verdict(summary)
    if not summary["vehicle_steps"]:
        return "no vehicle has driven"
    close = close_passes_that_count(summary)
    if is_clean(summary):
        if close:
            return f"CLOSE PASSES: {close}, though the gap rules held and no step was infeasible"
        if summary.get("out_of_bounds"):
            return "the measured states show no violation"
        return "safe: no violation and no infeasible step"
    faults = [
        f"{summary['violating_vehicles']} of {summary['vehicles']} vehicles below the safe gap",
        f"{summary['infeasible_steps']} infeasible steps",
    ]
    for name in ("solver_failures", "sumo_collisions"):
        if summary.get(name):
            faults.append(f"{summary[name]} {name.replace('_', ' ')}")
    return "NOT SAFE: " + ", ".join(faults + [f"{close} close passes"] * bool(close))


def verdict(summary: Summary) -> str:
    """Say in one line whether the rules held, and whether the traffic was served."""
    parts = [safety_verdict(summary)]
    if unserved := summary.get("unserved"):
        parts.insert(0 if is_clean(summary) else 1, f"NOT SERVED: {unserved}")
    if breaches := summary.get("out_of_bounds"):
        cars = ", ".join(breach.partition(",")[0] for breach in breaches)
        parts.insert(0, f"NOT GUARANTEED: a car left its declared bounds ({cars})")
    if summary.get("code_faults"):
        parts.append("your code failed")
    return " | ".join(parts)


def _flow(summary: Summary) -> str:
    flow, limit = summary["flow"], summary.get("flow_limit")
    is_above = flow and limit and flow > limit
    remark = f" (a long lane sustains at most {limit:.0f} /h)" if is_above else ""
    return figure(flow, "/h", ".0f") + remark


def _jerk_and_order(summary: Summary) -> dict[str, str]:
    lines = {}
    if (share := summary.get("jerky_share")) is not None:
        lines["jerk"] = (
            f"rms {figure(summary['mean_rms_jerk'], 'm/s³')},"
            f" most {figure(summary['max_jerk'], 'm/s³', '.3g')};"
            f" {share:.2%} of steps over {HARSH_JERK:g} m/s³"
        )
    if LAWS[summary["law"]].is_planned:
        lines["order"] = f"{summary['order_changes']} changes"
    return lines


def long_wait(summary: Summary) -> str | None:
    """Return a warning if waiting off the road is much of the trip."""
    wait, trip = summary.get("mean_wait"), summary.get("mean_trip_time")
    if not (wait and trip and wait >= _LONG_WAIT * trip):
        return None
    if summary.get("on_ramp"):
        return (
            f"{min(wait / trip, 1):.0%} of the trip time is spent waiting to get into the network"
        )
    return (
        f"{min(wait / trip, 1):.0%} of the trip time is spent off the road; vehicles then enter at"
        " their arrival speed, which no real queue allows"
    )


def policy_line(summary: Summary) -> str:
    steps = summary["policy_steps"]
    return (
        f"overruled in {summary['overruled_steps'] / steps:.1%} of {steps} steps,"
        f" by {summary['mean_overrule']:.2f} m/s² on average"
        f" and {summary['max_overrule']:.2f} at most"
    ) + f"; it failed in {summary['policy_failures']}" * bool(summary["policy_failures"])


def _user_code(summary: Summary) -> dict[str, str]:
    lines = {name: summary[name] for name in ("policy", "constraints") if summary.get(name)}
    if summary.get("policy_steps"):
        lines["shield"] = policy_line(summary) if summary["shield"] is not False else "OFF"
    if summary.get("code_faults"):
        lines["code failed"] = summary["code_faults"]
    return lines


def _ideal_road_headlines(summary: Summary) -> dict[str, str]:
    lines = {
        "vehicles": f"{summary['merged_vehicles']} merged; flow {_flow(summary)}",
        "least margins": f"rear-end {figure(summary['min_rear_margin'], 'm', '.3g')},"
        f" merging {figure(summary['min_merge_margin'], 'm', '.3g')}",
        "means": f"trip time {figure(summary.get('mean_trip_time'), 's')}"
        f" (wait {figure(summary['mean_wait'], 's')}),"
        f" trip energy {figure(summary.get('mean_trip_energy'), 'm²/s³', '.3g')},"
        f" trip cost {figure(summary.get('mean_trip_cost'), 'm²/s³', '.4g')}",
        "in the zone": f"travel {figure(summary['mean_travel_time'], 's')},"
        f" energy {figure(summary['mean_energy'], 'm²/s³', '.3g')},"
        f" fuel {figure(summary['mean_fuel'], 'mL', '.1f')}",
        **_jerk_and_order(summary),
        "steps": f"{summary['vehicle_steps']}: {summary['qps']} QPs,"
        f" {summary['relaxed_steps']} relaxed, {summary['missed_steps']} without a command",
    }
    if close := summary.get("close_passes"):
        lines["close passes"] = (
            f"{close} crossed the merging point with a vehicle of the other road less than"
            " safety.min_gap short of it"
        ) + "; on a track the lanes are still apart there" * bool(summary.get("on_track"))
    if warning := long_wait(summary):
        lines["waiting"] = warning
    lines |= _user_code(summary)
    for name in ("out_of_bounds", "incidents"):
        if summary.get(name):
            lines[name.replace("_", " ")] = "; ".join(summary[name])
    if summary["held_vehicles"]:
        reasons = [
            f"{count} {_WHY_HELD[reason]}"
            for number, reason in enumerate(REASONS)
            if number != ADMITTED and (count := summary[f"held_for_{reason}"])
        ]
        lines["held at entry"] = f"{summary['held_vehicles']}: {', '.join(reasons)}"
    if summary["queue_growing"] and summary.get("unserved", True):
        lines["queue"] = "keeps growing to the end of the run"
    if summary["entry_misses"]:
        lines["entry misses"] = (
            f"{summary['entry_misses']} left the approach without meeting the entry rule"
        )
    if summary.get("traffic_file"):
        lines["traffic file"] = summary["traffic_file"]
    if summary["sumo_collisions"] is not None:
        lines["SUMO"] = f"{summary['sumo_collisions']} collisions"
    return lines


def headlines(summary: Summary) -> dict[str, str]:
    """Return the main figures as text, by label."""
    if summary.get("on_ramp"):
        lines = lane_summary.headlines(summary) | _user_code(summary)
    else:
        lines = _ideal_road_headlines(summary)
    if summary["notes"]:
        lines["note"] = "; ".join(summary["notes"])
    if summary["stopped"]:
        lines["stopped early"] = summary["stopped"]
    return lines


def describe(summary: Summary, folder: Path | None = None) -> str:
    lines = headlines(summary)
    body = [f"  {label:<14} {text}" for label, text in lines.items()] + measure_table(summary)
    body += [f"  {'saved in':<14} {folder}"] * bool(folder)
    if summary.get("on_ramp"):  # The table follows the count of the vehicles.
        place = list(lines).index("vehicles") + 1
        body[place:place] = lane_summary.table(summary)
    return "\n".join([f"{summary['law']}, {summary['mode']}: {verdict(summary)}", *body])


def _cell(value: Any, digits: str) -> str:
    if value is None:
        return ""
    return figure(value, "", digits) if digits.endswith("g") else format(value, digits)


def markdown_table(
    columns: Mapping[str, tuple[str, str]], rows: Sequence[Mapping[str, Any]]
) -> str:
    """Lay out rows; `columns` maps each key to its heading and its number format."""
    cells = [[heading for heading, _ in columns.values()]]
    for row in rows:
        cells.append([_cell(row.get(key), digits) for key, (_, digits) in columns.items()])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in cells)
