"""The verdict and the figures of a run in which vehicles cross a merging point in order."""

from cav_controller.law.laws import LAWS
from cav_controller.law.ordered.entry import ADMITTED, REASONS

from ..results.rows import HARSH_JERK
from ..results.scoring import Summary
from .group_table import ROADS
from .wording import figure, wait_warning

GROUPS = ROADS
WAITING = "off the road; vehicles then enter at their arrival speed, which no real queue allows"
_WHY_HELD = {
    "gap": "gap too small",
    "speed": "too fast for a predecessor",
    "braking": "could not brake in time",
    "queue": "behind a held vehicle",
}


def close_passes_that_count(summary: Summary) -> int:
    """Return the close passes, but none on a robot track, whose lanes are still apart at L."""
    return 0 if summary.get("on_track") else summary.get("close_passes", 0)


def is_clean(summary: Summary) -> bool:
    faults = ("violating_vehicles", "infeasible_steps", "solver_failures", "sumo_collisions")
    return not any(summary.get(name) for name in faults)


def safety_verdict(summary: Summary) -> str:
    """Say in a few words whether the rules held."""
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
    return "NOT SAFE: " + ", ".join([*faults, f"{close} close passes"] if close else faults)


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


def headlines(summary: Summary, on_code: dict[str, str]) -> dict[str, str]:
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
        ) + ("; on a track the lanes are still apart there" if summary.get("on_track") else "")
    if warning := wait_warning(summary, WAITING):
        lines["waiting"] = warning
    lines |= on_code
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


def table(summary: Summary) -> list[str]:
    return []  # Its means are among the headlines.


def is_cut_short(summary: Summary) -> bool:
    return bool(summary["stopped"])
