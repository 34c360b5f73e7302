"""Put incidents, passes and the queue into words, each with the moment that its link leads to."""

from typing import NamedTuple

from cav_controller.law.model import NO_VEHICLE

from ..results.rows import CAUSES, NO_CAUSE
from ..views.lane_summary import CAUSE_WORDS
from ..views.wording import counted, figure
from .analysis import Run
from .incidents import Incident, Kind
from .passes import Pass

# Each kind's name for one and for several.
_HEADINGS = {
    Kind.COLLISION: ("collision", "collisions"),
    Kind.VIOLATION: ("violation", "violations"),
    Kind.OUR_SHORT_GAP: ("short gap of ours", "short gaps of ours"),
    Kind.INFEASIBLE: ("infeasible stretch", "infeasible stretches"),
    Kind.SOLVER_FAILURE: ("stretch of solver failures", "stretches of solver failures"),
    Kind.CLOSE_PASS: ("close pass", "close passes"),
    Kind.EXCUSED_INFEASIBLE: ("infeasible stretch, not ours", "infeasible stretches, not ours"),
    Kind.HUMAN: ("short gap by a human", "short gaps by a human"),
    Kind.AUTOMATED: ("short gap by an automated vehicle", "short gaps by an automated vehicle"),
    Kind.NO_CAUSE: ("short gap of no recorded cause", "short gaps of no recorded cause"),
    Kind.CUT_IN: ("short gap after a cut-in", "short gaps after a cut-in"),
    Kind.HAND_OVER: ("short gap after a hand-over", "short gaps after a hand-over"),
}
_UNSOLVED = (Kind.INFEASIBLE, Kind.EXCUSED_INFEASIBLE, Kind.SOLVER_FAILURE)


class Link(NamedTuple):
    text: str
    time: float
    vehicle: int | None = None


class Group(NamedTuple):
    """Links of one kind. `cut` says if any are left out."""

    heading: str
    links: list[Link]
    is_fault: bool
    cut: str


def _seconds(time: float) -> str:
    return figure(round(time, 2), "s", ".12g")


def _whose_steps(run: Run, vehicle: int) -> str:
    """On an on-ramp, the audit counts a vehicle's own infeasible steps but does not mark them."""
    if "infeasible_steps_by_ours" not in (vehicles := run.record.vehicles):
        return ""
    ours, steps = (
        int(vehicles[column][vehicles["vehicle"] == vehicle][0])
        for column in ("infeasible_steps_by_ours", "infeasible_steps")
    )
    return ", ours" if ours == steps else f"; {ours} of this vehicle's {steps} are ours"


def _details(run: Run, incident: Incident) -> str:
    if incident.kind is Kind.COLLISION:
        is_among_humans = incident.cause == NO_CAUSE
        return CAUSE_WORDS["among_humans" if is_among_humans else f"by_{CAUSES[incident.cause]}"]
    if incident.kind is Kind.CLOSE_PASS:
        return "at the merging point"
    duration = _seconds(incident.end - incident.start)
    if incident.kind in _UNSOLVED:
        whose = _whose_steps(run, incident.vehicle) if incident.kind is Kind.INFEASIBLE else ""
        return f"{counted(incident.steps, 'step')} ({duration}){whose}"
    other, gap, speed = incident.ahead
    parts = [] if other == NO_VEHICLE else [f"{figure(gap, 'm', '.1f')} behind #{other}"]
    if incident.margin:
        parts.insert(0, f"{figure(-incident.margin, 'm', '.3g')} too close")
        return f"{', '.join(parts)}; short for {duration}"
    if incident.kind is Kind.OUR_SHORT_GAP:
        return "in a lane change, or at the end of the ramp"
    parts = parts or ["behind a vehicle in another lane"]
    return f"{parts[0]} at {figure(speed, 'm/s', '.1f')}, less than its time gap"


def incident_groups(run: Run) -> list[Group]:
    groups = []
    for kind, worst in run.incidents.worst.items():
        count = run.incidents.counts[kind]
        heading = counted(count, *_HEADINGS[kind])
        if kind.is_ordinary and worst[0].margin:  # These are folded away, but a violation is not.
            heading += f", up to {figure(-worst[0].margin, 'm', '.3g')} too close"
        links = [
            Link(
                f"#{one.vehicle} at {_seconds(one.time)}: {_details(run, one)}",
                one.time,
                one.vehicle,
            )
            for one in worst
        ]
        cut = f"Only the worst {len(worst)} of {count} are listed." if count > len(worst) else ""
        groups.append(Group(heading, links, not kind.is_ordinary, cut))
    return groups


def _pass_link(one: Pass) -> Link:
    whom = ", ".join(f"#{number}" for number in one.whom)
    more = f" and {one.passed - len(one.whom)} more" if one.passed > len(one.whom) else ""
    return Link(f"#{one.vehicle} passed {whom}{more}", one.time, one.vehicle)


def pass_group(run: Run) -> Group:
    passes = run.passes
    heading = f"{counted(passes.pairs, 'pass', 'passes')}, by {counted(passes.passers, 'vehicle')}"
    is_cut = passes.passers > len(passes.listed)
    cut = f"Only the {len(passes.listed)} that passed most are listed and marked." if is_cut else ""
    return Group(heading, list(map(_pass_link, passes.listed)), False, cut)


def queue_link(run: Run) -> Link | None:
    """Return a link to the longest queue, if any vehicle has queued."""
    length, time = run.queue.peak if run.queue else (0, 0.0)
    text = f"Longest queue: {counted(length, 'vehicle')}, at {_seconds(time)}"
    if count := run.record.summary.get("never_in"):
        text += f", with{'' if run.record.never_in else 'out'} the {count} that never got in"
    return Link(text, time) if length else None


def queue_caveats(run: Run) -> list[str]:
    """Say what the queue and the arrivals leave out."""
    summary = run.record.summary
    if not run.queue:
        return ["The queue is unknown, as no wait is recorded."]
    caveats = []
    if run.record.never_in:
        caveats.append(f"The queue ends with the {len(run.record.never_in)} that never got in.")
    elif count := summary.get("never_in"):
        caveats.append(
            f"The queue and the arrivals leave out {counted(count, 'vehicle')} that never got in,"
            " as the run holds only their count."
        )
    elif summary["stopped"] or summary.get("never_in", 0) is None:
        caveats.append("The queue and the arrivals leave out any vehicle that never got in.")
    if run.queue.stride > 1:
        caveats.append(f"The queue is drawn at its longest in every {run.queue.stride} changes.")
    return caveats


def omissions(run: Run) -> list[str]:
    """Say what the page has no room for."""
    lanes, shown, found = len(run.settings.road.map.lanes), len(run.grid.lanes), []
    if run.stride > 1:
        found.append(
            f"The animation and the vehicles' lines show one step in {run.stride}, and each"
            " vehicle's least margin. All else uses every step."
        )
    if shown < lanes:
        found.append(
            f"The charts of the whole network have the busiest {shown} of its {lanes} lanes."
        )
    if run.changes.count > (listed := len(run.changes.listed)):
        found.append(f"Only the first {listed} of {run.changes.count} lane changes are listed.")
    return found
