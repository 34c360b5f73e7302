"""Detect demand that the merge does not serve, and suggest a cause and the flags that cure it."""

import math

import numpy as np

from cav_controller.law.laws import LAWS
from cav_controller.law.model import MAIN, RAMP

from ..inputs.scenario import Scenario
from ..inputs.traffic.arrivals import Table

_SHORT_WAIT, _LONG_WAIT = 5.0, 30.0  # s
_TARGET_LOAD = 0.75  # a cure aims at this share of capacity, as random arrivals need slack
_LIGHT_LOAD = 0.6  # any road should serve this share of a lane's flow limit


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


def _rounded_down(value: float) -> str:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / unit) * unit:g}"


def _shorter_gaps(scenario: Scenario, share: float) -> str:
    """Return the flags that shrink the safe gap to this share."""
    safety = scenario.safety
    flags = f"--set safety.reaction_time={_rounded_down(max(share * safety.reaction_time, 0.001))}"
    if safety.min_gap > 0.15 * safety.reaction_time * scenario.limits.v_max:
        flags += f" --set safety.min_gap={_rounded_down(share * safety.min_gap)}"
    return flags


def _causes(scenario: Scenario, speeds: Table, demand: float, flow: float) -> dict[str, str]:
    """Return each likely cause of the queue, with the flags that should cure it."""
    causes, limit = {}, flow_limit(scenario)
    law, entry, values = LAWS[scenario.control.law], scenario.traffic.entry, scenario.to_dict()
    if entry == "paper" or (entry == "auto" and not law.has_bound):
        flags = ["--law certified"] * (not law.has_bound)
        flags += ["--set traffic.entry=auto"] * (entry != "auto")
        causes["the paper's entry rule holds them back"] = " ".join(flags)
    by_rule = bool(causes)
    if by_rule and demand < _LIGHT_LOAD * limit:
        return causes
    stop = float(speeds.max() ** 2 / (-2 * scenario.limits.u_min))
    if stop > scenario.road.length + scenario.road.approach and np.ptp(speeds) > 0.1 * speeds.max():
        cause = f"the zone is too short to stop in from {speeds.max():.3g} m/s"
        causes[cause] = f"--set road.length={math.ceil(1.5 * stop)}"
    faults = [f"{part}.{k}" for part in ("network", "noise") for k, v in values[part].items() if v]
    if faults:
        causes["late or noisy data calls for longer gaps"] = f"--set '{'=0 '.join(faults)}=0'"
    # The safe gap limits the flow at the entry too, where vehicles have their arrival speeds.
    safety = scenario.safety
    at_entry = 3600 / (safety.reaction_time + safety.min_gap / max(float(speeds.mean()), 1.0))
    share = _TARGET_LOAD * (min(at_entry, limit) if causes else flow) / demand
    if demand > limit:
        causes[f"one lane carries at most {limit:.0f} under the gap rule"] = _shorter_gaps(
            scenario, share
        )
    elif share < 1 and (demand > _TARGET_LOAD * limit or not by_rule):
        causes["the safe gaps leave no room for more"] = _shorter_gaps(scenario, share)
    return causes


def why_unserved(scenario: Scenario, arrivals: Table, waits: Table) -> str | None:
    """Describe the worst queue, if a tenth of the vehicles wait long or the queue keeps growing."""
    if len(waits) < 2:
        return None
    worst = int(np.argmax(waits))
    is_growing = queue_is_growing(scenario, arrivals, waits) and waits[worst] > _LONG_WAIT / 2
    if not (is_growing or np.quantile(waits, 0.9) > _LONG_WAIT) or not worst:
        return None
    before = waits[:worst]
    if LAWS[scenario.control.law].is_planned:
        before = np.where(arrivals["road"][:worst] == arrivals["road"][worst], before, np.inf)
    start = int(np.flatnonzero(before <= max(_SHORT_WAIT, before.min()))[-1])
    period = max(float(arrivals["time"][worst] - arrivals["time"][start]), scenario.control.dt)
    demand = 3600 * (worst - start) / period
    flow = 3600 * (worst - start) / (period + float(waits[worst] - waits[start]))
    causes = _causes(scenario, arrivals["speed"][start : worst + 1], demand, flow)
    return (
        f"{flow:.0f} of {demand:.0f} vehicles an hour get in, and wait up to {waits[worst]:.0f} s,"
        f" as {' and '.join(causes)}; try {' '.join(causes.values())}, or less traffic"
    )
