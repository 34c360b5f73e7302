"""The plain values that the control law takes and gives. All units are SI."""

import math
from enum import IntEnum
from typing import NamedTuple

ENTRY_RULES = ("none", "gap", "paper", "braking")
GAP_RULE, PAPER_RULE, BRAKING_RULE = range(1, 4)

# A scheme is a safety protocol with its vehicle step and its audit. `Settings.law` chooses it.
ORDERED, LANES = range(2)

NO_VEHICLE = -1
TIME_TOLERANCE = 1e-6  # s; instants closer than this are the same


class Status(IntEnum):
    """How a step's control came about."""

    SOLVED = 0
    HELD = 1  # event trigger: the last control was kept and no QP was solved
    RELAXED = 2  # a soft row gave way; the hard ones hold
    INFEASIBLE = 3  # no control meets the rows: full braking
    SOLVER_FAILED = 4  # the solver did not converge: full braking
    MISSED = 5  # no decision was made, or none arrived in time: full braking


class Law(NamedTuple):
    """What sets one control law apart from the others. `laws.py` has a record for each."""

    rows: tuple[int, ...]  # the numbers of the barrier rows in its QP
    entry: int  # the entry rule that `traffic.entry: auto` stands for
    patience: float = math.inf  # s of waiting after which `auto` asks only for the braking rule
    has_bound: bool = False  # whether it keeps the braking bound, and so has the guarantee
    is_planned: bool = False  # whether the planner sets order and reference; if not, it is FIFO
    stays_back: bool = False  # whether a vehicle stays δ short of L until its m has crossed
    jerk: float = math.inf  # m/s³; its limit on jerk where the scenario sets none
    scheme: int = ORDERED


class Features(NamedTuple):
    """The optional parts of the controller that a run uses."""

    jerk_limit: bool
    actuator_delay: bool
    trigger: bool
    hard_braking: bool  # Some vehicle may brake harder than u_min.
    approach: bool = True  # A vehicle may be outside the zone.
    disturbances: bool = True  # The network, the sensors or the actuators may be imperfect.
    policy: bool = True  # A policy's wish may take the reference's place.
    link: bool = True  # Commands may be decided ahead of the vehicle's last measurement.
    outside_plant: bool = True  # The plant is not ours, and may break the speed limits it states.


class Site(NamedTuple):
    """How the vehicles of a network move, and what is assumed of them."""

    euler_lead: float = 0.0  # dt/2 if a whole step is driven at its final speed, and else 0
    change_time: float = 0.0  # s that a lane change takes
    hardest_decel: float = 0.0  # m/s²; any leader may brake this hard, whatever its type says
    blind_time: float = 0.0  # s; a vehicle whose newest guidance is older brakes
    step_in_tau: float = 0.0  # s; a long step is a part of a vehicle's `tau`, as it is in SUMO


class Parameters(NamedTuple):
    """The settings as flat values, for speed. docs/scenarios.md explains the keys behind them."""

    law: Law
    uses: Features
    length: float  # L
    approach: float
    ramp_line: float  # the x at which ramp vehicles enter the zone
    u_min: float
    u_max: float
    brake: float  # the emergency brake: the lowest command, and what a vehicle without one does
    hardest_brake: float
    response: int  # the number of steps for which a command may still act after its end
    v_min: float
    v_max: float
    v_floor: float  # The plant itself keeps speeds in [v_floor, v_top].
    v_top: float
    min_speed: float  # The plant's dead band: a vehicle either stands or goes at least this fast.
    cruise_speed: float  # The plant drives no vehicle faster on purpose.
    phi: float  # φ, the reaction time
    phi2: float  # φ/L
    delta: float  # δ, the least gap
    entry: int
    patience: float  # s of waiting after which the braking rule is enough to enter
    beta: float
    dt: float
    gain: float  # k
    clf_rate: float  # ε
    clf_weight: float  # w
    trigger: float
    chooses_order: bool
    max_jerk: float  # infinite if there is no limit
    shield: bool
    latency: float
    staleness: float  # s; reports on other vehicles are seldom older than this
    position_error: float
    speed_error: float
    acceleration_error: float
    site: Site


class Measurement(NamedTuple):
    """What the plant tells a vehicle about itself."""

    time: float
    x: float
    v: float
    in_zone: bool
    entry_time: float  # when it entered the zone or, until then, when it appeared
    entry_speed: float


class Neighbour(NamedTuple):
    """The last known state of a predecessor, and its control from that time on."""

    time: float
    x: float
    v: float
    u: float = 0.0
    vehicle: int = 0


NOBODY = Neighbour(0.0, 0.0, 0.0, 0.0, NO_VEHICLE)
NEVER_HEARD = -math.inf  # the time of a report that was lost


class Situation(NamedTuple):
    """What one vehicle knows at the start of the step that it decides on."""

    time: float
    x: float
    v: float
    ahead: Neighbour  # p: the vehicle ahead on the same road
    merging: Neighbour  # m: the vehicle on the other road that this one must cross after
    in_zone: bool  # false on the approach
    age: float  # for how long x and v have been predicted rather than measured


class Row(NamedTuple):
    """The inequality coefficient * u <= limit."""

    coefficient: float
    limit: float


class Interval(NamedTuple):
    """The controls that meet some rows; `binding` numbers the row that sets `upper`."""

    lower: float
    upper: float
    binding: int


class Held(NamedTuple):
    """What the event trigger remembers of the last QP.

    A smooth ride has no trigger. Its `error` is the speed that it has lately lost to drag.
    """

    u: float
    error: float  # v - v_ref at that QP


NOTHING_HELD = Held(math.nan, math.nan)


class Filtered(NamedTuple):
    """The filtered states that a smooth ride steers by, at the start of the step."""

    own: Neighbour  # Its u is the vehicle's last command.
    ahead: Neighbour
    merging: Neighbour


NOTHING_FILTERED = Filtered(NOBODY, NOBODY, NOBODY)

# A vehicle's last commands, one for each step, newest first. It is empty without actuator delay.
Recent = tuple[float, ...]
LONGEST_RESPONSE = 16  # steps
COASTING: Recent = (0.0,) * LONGEST_RESPONSE


class Context(NamedTuple):
    """All that a decision depends on, beyond the `Situation` and the reference."""

    held: Held = NOTHING_HELD
    filtered: Filtered = NOTHING_FILTERED
    recent: Recent = COASTING
    merge_time: float = math.nan  # from the coordinator's plan; NaN without one
    merge_speed: float = math.nan
    wish: float = math.nan  # a policy's acceleration; −∞ if it has failed, and NaN without one


class Decision(NamedTuple):
    """The control for one step, with the feasible interval that it was taken from."""

    u: float
    status: Status
    lower: float
    upper: float
    binding: int
    v_ref: float
    held: Held
