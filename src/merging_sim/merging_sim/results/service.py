"""Detect demand that the merge does not serve, name its cause if that is known, and offer a cure.

A cure may change the entry rule, lengthen a road or thin the traffic. It never touches what safety
rests on: the gaps, the brakes, the response time, or the bounds on noise and on network faults.
"""

import json
import math
import shlex
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cav_controller.config.errors import InputError
from cav_controller.config.settings import Settings
from cav_controller.law.entry import ADMITTED, entry_barriers, refusal
from cav_controller.law.laws import LAWS
from cav_controller.law.model import (
    MAIN,
    NOBODY,
    PAPER_RULE,
    RAMP,
    Neighbour,
    Parameters,
    Situation,
)

from ..inputs.scenario import Scenario
from ..inputs.traffic.arrivals import Table

_SHORT_WAIT, _LONG_WAIT = 5.0, 30.0  # s
_MOST = 0.75  # A cause is known if it accounts for this share of the time for which a queue stood.
# Shares of a lane's flow limit. Above the heavy one, queues remain when their cause is gone.
_LIGHT_LOAD, _HEAVY_LOAD = 0.55, 0.8
_MOST_KEPT = 0.8  # A cure that thins the traffic keeps at most this share of it.
_LONGER = (1.5, 2, 3, 4, 6, 8, 12, 16)  # A road that is too short is tried at these multiples.
_SLACK = 6.0  # s; the longer the time between entries is against this, the more slack a cure leaves

Cure = dict[str, object]  # scenario keys, with their new values


class _Queue(NamedTuple):
    """The vehicles that joined the worst queue while it built up, in order."""

    arrivals: Table
    waits: Table

    @property
    def headways(self) -> Table:
        """The time from each entry to the next, for which the later vehicle was at the front."""
        headways: Table = np.diff(self.arrivals["time"] + self.waits)
        return headways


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


def _worst_queue(p: Parameters, arrivals: Table, waits: Table) -> _Queue:
    """Return the longest wait's queue, from the last vehicle before it that hardly had to wait."""
    worst = int(np.argmax(waits))
    members = np.arange(worst + 1)
    if p.law.is_planned and np.any(own := arrivals["road"][:worst] == arrivals["road"][worst]):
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


def _parameters_with(scenario: Scenario, cure: Cure) -> Parameters | None:
    """Return the law's parameters after a cure, or None if that scenario would be refused."""
    try:
        return Settings.read(scenario.changed(cure).to_dict()).parameters
    except InputError:
        return None


def _held_up_by(p: Parameters, queue: _Queue, suspects: Table) -> bool:
    """Say whether these vehicles cost most of the time that the queue lost beyond the safe gaps."""
    safe = p.phi + p.delta / np.maximum(queue.arrivals["speed"][1:], 1.0)
    lost = np.maximum(queue.headways - safe, 0.0)
    return bool(lost[suspects].sum() > _MOST * max(lost.sum(), queue.waits[-1] / 2))


def _entry_rule(p: Parameters, queue: _Queue) -> dict[str, Cure]:
    """Blame the paper's rule if the queue stood for vehicles that it finds too fast to follow."""
    if p.entry != PAPER_RULE or p.patience < math.inf:
        return {}
    too_fast, pairs = [], queue.arrivals[["road", "speed"]].tolist()
    for (other_road, other_speed), (road, speed) in pairwise(pairs):
        other = Neighbour(0.0, 0.0, other_speed)
        others = (other, NOBODY) if road == other_road else (NOBODY, other)
        too_fast.append(entry_barriers(p, speed, *others)[1] < 0)
    if not _held_up_by(p, queue, np.array(too_fast)):
        return {}
    cure: Cure = {} if p.law.has_bound else {"control.law": "certified"}
    return {"the paper's entry rule holds them back": cure | {"traffic.entry": "auto"}}


def _can_give_way(p: Parameters, road: int, speed: float) -> bool:
    """Say whether the law lets in a vehicle that must stop for one at rest on the other road."""
    own, other = (p.ramp_line * (one == RAMP) - p.approach for one in (road, RAMP - road))
    now = Situation(0.0, own, speed, NOBODY, Neighbour(0.0, other, 0.0), not p.approach, 0.0)
    return refusal(p, now, math.inf) == ADMITTED


def _short_road(
    scenario: Scenario, p: Parameters, arrivals: Table, queue: _Queue
) -> dict[str, Cure]:
    """Blame a road if the queue stood for vehicles that could give way only on a longer one."""
    roads = queue.arrivals["road"]
    # Under FIFO, a vehicle gives way only if the one before it came on the other road.
    must = (np.diff(roads) != 0) | (p.law.is_planned and np.ptp(arrivals["road"]) > 0)
    can = np.array(
        [_can_give_way(p, *one) for one in queue.arrivals[["road", "speed"]][1:].tolist()]
    )
    if not _held_up_by(p, queue, must & ~can):
        return {}
    road = int(roads[-1])
    is_ramp = bool(p.ramp_line) and road == RAMP
    name, length = ("ramp", p.length - p.ramp_line) if is_ramp else ("zone", p.length)
    fastest = float(arrivals["speed"][arrivals["road"] == RAMP if is_ramp else slice(None)].max())
    for factor in _LONGER:
        longer = math.ceil(factor * length)
        cure: Cure = {"road.length": longer} if longer > p.length else {}
        cure |= {"road.ramp_length": longer} if is_ramp else {}
        cured = _parameters_with(scenario, cure)
        if cured and _can_give_way(cured, road, fastest):
            return {
                f"the {length:g} m {name} is too short to give way in at {fastest:.3g} m/s": cure
            }
    return {}


def _flow_that_fits(scenario: Scenario, arrivals: Table, waits: Table, queue: _Queue) -> float:
    """Return a demand with slack for random arrivals, from the flow while the queue stood."""
    entries, own = arrivals["time"] + waits, queue.arrivals["time"] + queue.waits
    count = np.sum((own.min() < entries) & (entries <= own.max()))
    headway = max(float(np.ptp(own) / max(count, 1)), 3600 / flow_limit(scenario))
    return 3600 / headway / (1 + headway / _SLACK)


def _less_traffic(scenario: Scenario, demand: float) -> Cure:
    """Return the rates of random traffic, scaled alike so that their peaks add up to `demand`."""
    rates = {name: getattr(scenario.traffic, name) for name in ("main_rate", "ramp_rate")}
    peak = sum(max(r for _, r in one) if isinstance(one, list) else one for one in rates.values())
    share = min(demand / peak, _MOST_KEPT)

    def scaled(rate: float) -> int:
        return math.ceil(share * rate)

    return {
        f"traffic.{name}": [[t, scaled(r)] for t, r in one]
        if isinstance(one, list)
        else scaled(one)
        for name, one in rates.items()
        if one
    }


def _flags(cure: Cure) -> str:
    """Write a cure as flags for a shell. The law gets --law, as that wins over --set."""
    flags = []
    for key, value in cure.items():
        text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        flags += ["--law", text] if key == "control.law" else ["--set", f"{key}={text}"]
    return shlex.join(flags)


def why_unserved(scenario: Scenario, arrivals: Table, waits: Table) -> str | None:
    """Describe the worst queue, if a tenth of the vehicles wait long or the queue keeps growing."""
    if len(waits) < 2 or not np.argmax(waits):
        return None
    is_growing = queue_is_growing(scenario, arrivals, waits) and waits.max() > _LONG_WAIT / 2
    if not (is_growing or np.quantile(waits, 0.9) > _LONG_WAIT):
        return None
    p, limit = Settings.read(scenario.to_dict()).parameters, flow_limit(scenario)
    queue = _worst_queue(p, arrivals, waits)
    demand, who = _demand(scenario, arrivals, queue)
    causes: dict[str, Cure] = {
        f"one lane carries at most {limit:.0f} an hour under the gap rule": {}
    }
    if demand <= limit:
        causes = _entry_rule(p, queue) | _short_road(scenario, p, arrivals, queue)
    cure = {key: value for one in causes.values() for key, value in one.items()}
    if cure and demand > _HEAVY_LOAD * limit and not scenario.traffic.file:
        cure |= _less_traffic(scenario, _LIGHT_LOAD * limit)
    why = f", as {' and '.join(causes)}" if causes else "; the cause is not known"
    fits = _flow_that_fits(scenario, arrivals, waits, queue)
    if cure and _parameters_with(scenario, cure):
        advice = _flags(cure)
    elif scenario.traffic.file:  # No flag thins the traffic of a file.
        advice = f"a file with at most {fits:.0f} an hour"
    else:
        advice = _flags(_less_traffic(scenario, fits))
    return f"{who} wait up to {waits.max():.0f} s{why}; try {advice}"
