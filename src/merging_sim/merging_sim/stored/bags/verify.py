"""Check a bag: the margins, the commands against their inputs, and the motion against those.

What the bag does not hold is not checked, and is counted in `Recording.absent`.
"""

from collections.abc import Iterator

import numpy as np

from cav_controller.law.model import (
    Status,
)
from cav_controller.ros.topic_table import COMMANDS, QP, STATES

from ...results.scoring import Summary
from ...views.console import describe, is_clean
from ...views.ordered_summary import close_passes_that_count
from .faults import WITHOUT_CONTEXT, Fault, differs
from .lookup import exactly_at
from .recording import Recording
from .schema import seconds_in
from .windows import Window


def _commands_unlike_their_qp(recording: Recording, window: Window) -> Iterator[Fault]:
    commands, reports = window.own(COMMANDS), window.known[QP].table
    commands = commands[commands["status"] != Status.MISSED]
    starts, ends = seconds_in(commands, "valid_from"), seconds_in(commands, "valid_until")
    found = exactly_at(reports["vehicle"], reports["time"], commands["vehicle"], starts)
    recording.absent["commands whose QP"] += int(np.sum(found < 0))
    commands, starts, ends, solved = (a[found >= 0] for a in (commands, starts, ends, found))
    wrong = differs(commands["acceleration"], reports["acceleration"][solved])
    wrong |= commands["status"] != reports["status"][solved]
    wrong |= differs(ends - starts, recording.settings.control.dt)
    for place in np.flatnonzero(wrong):
        yield Fault(
            starts[place],
            commands["vehicle"][place],
            f"the command of {commands['acceleration'][place]:.7g} m/s² differs from its QP's"
            f" {reports['acceleration'][solved[place]]:.7g} in value, status or duration",
        )


def _lacks_sumos_counts(summary: Summary) -> bool:
    return "teleports" in summary and summary["sumo_collisions"] is None


def _shortcomings(recording: Recording, summary: Summary) -> list[str]:
    """Return what keeps the bag from being the whole of a run."""
    found = {
        "some of it is damaged or lost": recording.bag.losses,
        "it lacks messages": recording.absent.total() or recording.has_stand_ins,
        "it has no true states": recording.source is STATES,
        "it begins after the run does": recording.begins_late,
        "it lacks SUMO's own counts": _lacks_sumos_counts(summary),
        "it ends before the run does": not summary["complete"],
    }
    return [text for text, applies in found.items() if applies]


def verify(recording: Recording, strict: bool = False) -> tuple[bool, str]:
    """Return whether all is well, and the text that says so or names the first fault."""
    earliest: list[Fault] = []
    count = checked = 0
    with np.errstate(all="ignore"):  # a tampered bag can hold any number
        for window in recording.audited():
            faults = [*_commands_unlike_their_qp(recording, window), *recording.faults(window)]
            earliest = sorted([*earliest, *faults], key=lambda fault: round(fault.time, 6))[:1]
            count, checked = count + len(faults), checked + len(window.own(QP))
    summary, checked = recording.summary(), checked - recording.absent[WITHOUT_CONTEXT]
    if earliest:
        time, vehicle, what = earliest[0]
        step = np.round(time / recording.settings.control.dt)
        return False, (
            f"{describe(summary)}\nFAILED with {count} faults. The first is at t = {time:.10g} s"
            f" (step {step:.0f}), vehicle {vehicle}: {what}"
        )
    if totals := unsafe_totals(summary):
        return False, f"{describe(summary)}\nFAILED: unsafe: {'; '.join(totals)}"
    if strict and (shortcomings := _shortcomings(recording, summary)):
        return (
            False,
            f"{describe(summary)}\nFAILED: the bag is not complete: {'; '.join(shortcomings)}",
        )
    whole = "what the bag holds" if recording.absent.total() else "the recording"
    whole = "what was recovered" if recording.bag.losses else whole
    finding = "follow from their inputs"
    if recording.bag.law_change:
        finding = "keep the " + (
            "braking bound" if recording.settings.law.has_bound else "limits on u"
        )
        if not recording.settings.control.shield:
            finding += " or come from a policy with the shield off"
        finding += f"; they were not recomputed, because {recording.bag.law_change}"
    held = "keeps the gap rules" if close_passes_that_count(summary) else "is safe"
    if not is_clean(summary) or _lacks_sumos_counts(summary):
        held = "has no short gap that is ours, but is NOT GUARANTEED"
    if summary.get("out_of_bounds"):
        held = "keeps the gap rules as measured, but is NOT GUARANTEED"
    return True, (
        f"{describe(summary)}\nverified: {whole} {held}, and {checked} commands {finding}"
    )


def unsafe_totals(summary: Summary) -> list[str]:
    """Return the faults that the audit or SUMO only counts, and for which no step is named."""
    counts = {
        "collisions": sum(n for name, n in summary.items() if name.startswith("collisions_")),
        "collisions that SUMO saw": summary["sumo_collisions"],
        "emergency stops of ours": summary.get("our_emergency_stops"),
        "commands that SUMO did not carry out": summary.get("refused_commands"),
        "infeasible steps that are ours": summary.get("infeasible_steps_by_ours"),
    }
    return [f"{text}: {count}" for text, count in counts.items() if count]
