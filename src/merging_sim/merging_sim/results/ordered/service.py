"""Detect demand that the merge does not serve, and say how much it would serve."""

import math
from typing import NamedTuple

import numpy as np

from cav_controller.config.settings import Settings
from cav_controller.law.laws import LAWS
from cav_controller.law.ordered.entry import TOO_FAST
from cav_controller.records import Table
from cav_controller.road.map import MAIN, RAMP

from ...inputs.scenario import Scenario

_SHORT_WAIT, _LONG_WAIT = 5.0, 30.0  # s
_SLACK = 6.0  # s; the longer the time between entries is against this, the more slack is left


class _Queue(NamedTuple):
    """The vehicles that joined the worst queue while it built up, in order."""

    arrivals: Table
    waits: Table


def flow_limit(scenario: Scenario) -> float:
    """Return the most vehicles an hour that one lane carries under the gap rule."""
    safety = scenario.safety
    return 3600 / (safety.reaction_time + safety.min_gap / scenario.limits.v_max)


def queue_is_growing(scenario: Scenario, arrivals: Table, waits: Table) -> bool:
    """Return whether a queue keeps growing. Under `planned` each road has its own."""
    if not LAWS[scenario.control.law].is_planned:
        return _grows(waits)
    return any(_grows(waits[arrivals["road"] == road]) for road in (MAIN, RAMP))


def _grows(waits: Table) -> bool:
    """True if the queue never cleared in the second half, and waits still rose by a tenth."""
    if len(waits) < 20:
        return False
    _, _, third, last = np.array_split(waits, 4)
    return bool(min(third.min(), last.min()) > _SHORT_WAIT and last.mean() > 1.1 * third.mean())


def _worst_queue(scenario: Scenario, arrivals: Table, waits: Table) -> _Queue:
    """Return the longest wait's queue, from the last vehicle before it that hardly had to wait."""
    worst = int(np.argmax(waits))
    members = np.arange(worst + 1)
    own = arrivals["road"][:worst] == arrivals["road"][worst]
    if LAWS[scenario.control.law].is_planned and own.any():
        members = np.append(np.flatnonzero(own), worst)
    before = waits[members[:-1]]
    members = members[np.flatnonzero(before <= max(_SHORT_WAIT, before.min()))[-1] :]
    return _Queue(arrivals[members], waits[members])


def _demand(scenario: Scenario, arrivals: Table, queue: _Queue) -> tuple[float, str]:
    """Return the vehicles an hour on both roads, and words for them.

    That is the scenario's rate if it is constant. Otherwise it is counted while the queue built up.
    """
    traffic, times = scenario.traffic, arrivals["time"]
    main, ramp = traffic.main_rate, traffic.ramp_rate
    if not (traffic.file or isinstance(main, list) or isinstance(ramp, list)):
        return main + ramp, f"at a demand of {main + ramp:.0f} an hour, vehicles"
    first, last = queue.arrivals["time"].min(), queue.arrivals["time"].max()
    count = int(np.sum((first <= times) & (times <= last)))
    if last - first < 1:
        return math.inf, f"{count} vehicles arrive at once at {first:.0f} s, and"
    rate = float(3600 * (count - 1) / (last - first))
    return rate, f"at a demand of {rate:.0f} an hour from {first:.0f} to {last:.0f} s, vehicles"


def _flow_that_fits(scenario: Scenario, arrivals: Table, waits: Table, queue: _Queue) -> float:
    """Return a demand with slack for random arrivals, from the flow while the queue stood."""
    entries, own = arrivals["time"] + waits, queue.arrivals["time"] + queue.waits
    count = np.sum((own.min() < entries) & (entries <= own.max()))
    headway = max(float(np.ptp(own) / max(count, 1)), 3600 / flow_limit(scenario))
    return 3600 / headway / (1 + headway / _SLACK)


def why_unserved(scenario: Scenario, arrivals: Table, waits: Table, held: Table) -> str | None:
    """Describe the worst queue, if a tenth of the vehicles wait long or the queue keeps growing."""
    if len(waits) < 2 or not np.argmax(waits):
        return None
    is_growing = queue_is_growing(scenario, arrivals, waits) and waits.max() > _LONG_WAIT / 2
    if not (is_growing or np.quantile(waits, 0.9) > _LONG_WAIT):
        return None
    queue, limit = _worst_queue(scenario, arrivals, waits), flow_limit(scenario)
    demand, who = _demand(scenario, arrivals, queue)
    why = ""
    advice = f"a demand of at most {_flow_that_fits(scenario, arrivals, waits, queue):.0f} an hour"
    if demand > limit:
        why = f", as one lane carries at most {limit:.0f} an hour under the gap rule"
    elif (
        np.any(held == TOO_FAST)
        and Settings.read(scenario.to_dict()).parameters.patience == math.inf
    ):
        why = ", as the paper's entry rule holds some back"
        advice = f"--law certified --set traffic.entry=auto, or {advice}"
    return f"{who} wait up to {waits.max():.0f} s{why}; try {advice}"
