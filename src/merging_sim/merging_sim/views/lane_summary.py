"""The verdict and the figures of a run on an on-ramp. A bag's summary lacks SUMO's own counts."""

from cav_controller.law.lanes.reasons import REASONS

from ..results.measures.definitions import HARD_BRAKING
from ..results.scoring import Summary
from .group_table import DRIVERS, ROADS, Figures, group_table
from .wording import counted, figure

GROUPS, WAITING = DRIVERS | ROADS, "waiting to get into the network"
_FIGURES: Figures = {
    "vehicles": ("vehicles", "d"),
    "mean_trip_time": ("mean trip time (s)", ".1f"),
    "mean_wait": ("mean wait to get in (s)", ".1f"),
    "mean_trip_energy": ("mean trip energy (m²/s³)", ".1f"),
    "mean_trip_cost": ("mean trip cost (m²/s³)", ".1f"),
    "hard_braking_share": (f"braked harder than {HARD_BRAKING:g} m/s²", ".1%"),
    "never_in": ("never got in", "d"),
    "unfinished": ("did not finish", "d"),
    "teleported": ("of those, teleported", "d"),
    "removed": ("of those, removed", "d"),
}
_OF_A_MERGE: Figures = {
    "vehicles": ("passed", "d"),
    "flow": ("flow (/h)", ".0f"),
    "mean_speed": ("speed (m/s)", ".1f"),
    "stops": ("stops", "d"),
    "hard_brakings": ("hard brakings", "d"),
    "min_ttc": ("least TTC (s)", ".1f"),
}
CAUSE_WORDS = {
    "by_ours": "ours",
    "by_cut_in": "after a cut-in",
    "by_hand_over": "after a hand-over",
    "by_human": "by a human",
    "by_automated": "by an automated vehicle",
    "among_humans": "among humans",
}
_MANY = 0.1  # Trips that did not end are pointed out from this share of all.


def _by_cause(summary: Summary, what: str) -> dict[str, int]:
    return {words: n for key, words in CAUSE_WORDS.items() if (n := summary.get(f"{what}_{key}"))}


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {words}" for words, count in counts.items())


def _faults(summary: Summary) -> list[str]:
    """Return what makes the run unsafe."""
    faults = []
    if collisions := _by_cause(summary, "collisions"):
        faults.append(f"{counted(sum(collisions.values()), 'collision')} ({_listed(collisions)})")
    if count := summary.get("sumo_collisions"):
        ours = summary.get("sumo_collisions_with_ours")
        whose = "" if ours is None else f" ({ours or 'none'} with a vehicle that we drove)"
        faults.append(f"SUMO counts {counted(count, 'collision')}{whose}")
    for key, noun in (("short_gaps", "short gap"), ("infeasible_steps", "infeasible step")):
        if count := summary[f"{key}_by_ours"]:
            faults.append(f"{counted(count, noun)} of ours")
    if count := summary.get("our_emergency_stops"):
        faults.append(f"{counted(count, 'emergency stop')} of ours")
    if count := summary.get("refused_commands"):
        faults.append(f"{counted(count, 'command')} that SUMO did not carry out")
    if count := summary["solver_failures"]:
        faults.append(counted(count, "solver failure"))
    return faults


def is_clean(summary: Summary) -> bool:
    return not (_faults(summary) or summary["infeasible_steps"])


def safety_verdict(summary: Summary) -> str:
    alone = "" if summary["vehicle_steps"] else "SUMO drove all vehicles"
    if faults := _faults(summary):
        return f"NOT SAFE: {', '.join(faults)}" + (alone and f"; {alone}")
    if count := summary["infeasible_steps"]:
        return (
            f"NOT GUARANTEED: {counted(count, 'infeasible step')} after a cut-in, a hand-over or a"
            " leader beyond the bounds; no collision, and no short gap that is ours"
        )
    if not summary["vehicles"]:
        return "no vehicle has driven"
    return (
        f"{alone}: no collision" if alone else "safe: no collision, and no short gap that is ours"
    )


def table(summary: Summary) -> list[str]:
    unused = [key for key in ("teleported", "removed") if not summary.get(key)]
    figures = {key: one for key, one in _FIGURES.items() if key not in unused}
    return group_table(summary, figures, DRIVERS) + _merge_table(summary.get("merges", []))


def _merge_table(merges: list[Summary]) -> list[str]:
    if len(merges) < 2:
        return []
    names = [f"{merge['kind']} on {merge['edge']}" for merge in merges]
    width = max(map(len, names))
    lines = ["", " " * width + "".join(f"  {head}" for head, _ in _OF_A_MERGE.values())]
    for name, merge in zip(names, merges, strict=True):
        cells = (
            figure(merge[key], "", form).strip().rjust(len(head))
            for key, (head, form) in _OF_A_MERGE.items()
        )
        lines.append("  ".join((name.ljust(width), *cells)))
    return lines


def left_out(summary: Summary) -> str | None:
    """Return a warning if the means leave out many vehicles."""
    waiting, driving = summary.get("never_in") or 0, summary["unfinished"]
    total = summary["vehicles"] + waiting
    if not total or waiting + driving < _MANY * total:
        return None
    return (
        f"{waiting + driving} of {total} vehicles never got in or did not finish;"
        " the means cover only those that finished"
    )


def is_cut_short(summary: Summary) -> bool:
    return bool(left_out(summary))


def _percent(share: float) -> str:
    return (
        "under 0.1%" if 0 < share < 0.001 else "over 99.9%" if 0.999 < share < 1 else f"{share:.1%}"
    )


def headlines(summary: Summary, on_code: dict[str, str]) -> dict[str, str]:
    """Return what is not in the table as text, by label."""
    lines = {"network": summary["traffic_file"]} if summary.get("traffic_file") else {}
    which = "a" if len(summary.get("merges", ())) > 1 else "the"
    lines["vehicles"] = (
        f"{summary['our_vehicles']} of {summary['vehicles']} are ours, and we drove"
        f" {summary['driven_vehicles']}; {summary['merged_vehicles']} passed {which} merge;"
        f" flow {figure(summary['flow'], '/h', '.0f')}"
    )
    if (share := summary.get("driven_share")) is not None:
        rest = sorted(summary["left_to_sumo"].items(), key=lambda one: -one[1])
        reasons = ", ".join(f"{_percent(part)} {REASONS[name]}" for name, part in rest)
        lines["we drove"] = f"{_percent(share)} of their distance" + (
            reasons and f"; SUMO drove {reasons}"
        )
    main, ramp = summary.get("main_mean_delay"), summary.get("ramp_mean_delay")
    if main is not None and ramp is not None:
        lines["mean delay"] = f"{main:.1f} s from the main road, {ramp:.1f} s from the others"
    if summary["vehicle_steps"]:
        lines["steps"] = (
            f"{summary['vehicle_steps']}: {summary['infeasible_steps']} infeasible"
            f" ({summary['infeasible_steps_by_ours']} ours), {summary['relaxed_steps']} relaxed,"
            f" {summary['missed_steps']} without a command"
        )
        if count := summary.get("emergency_steps"):
            lines["steps"] += f", {count} with the emergency brake"
        lines["short gaps"] = _listed({"ours": 0} | _by_cause(summary, "short_gaps"))
    lines["collisions"] = _listed(_by_cause(summary, "collisions")) or "none"
    if (count := summary.get("sumo_collisions")) is not None:
        lines["collisions"] += f"; SUMO counts {count}"
    if (count := summary.get("teleports")) is not None:
        lines["collisions"] += f", and {counted(count, 'teleport')}"
    if count := summary.get("emergency_stops"):
        lines["collisions"] += f", and {counted(count, 'emergency stop')}"
    if summary["beyond_bounds"]:
        lines["beyond bounds"] = "; ".join(summary["beyond_bounds"])
    if warning := left_out(summary):
        lines["left out"] = warning
    return lines | on_code
