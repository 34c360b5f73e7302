import math
import os

import numpy as np
import pytest

from cav_controller import Neighbour, Settings, Situation, Status
from cav_controller.law.model import COASTING, NOBODY, Context
from cav_controller.law.ordered.reference import optimal_reference
from cav_controller.law.ordered.step import decide
from cav_controller.law.qp import solve_exactly
from cav_controller.law.rows import control_limits
from cav_controller.law.safety.actuator_delay import with_newest
from cav_controller.law.safety.bound import largest_control
from cav_controller.law.safety.margin import (
    CUSHION,
    WORST,
    Body,
    Scene,
    braking_margin,
    emergency_brakes,
    merge_margin,
    read_scene,
    rear_margin,
)

ABSENT = Body(False, 0, 0, -2)
SEEDS = 12 if os.environ.get("CAVMERGE_TEST_SLOW") else 4  # set by ./cavmerge test --all


def random_parameters(random, noise=0.0, law="certified"):
    """Half of them have two brakes and slow actuators."""
    u_min, dt = -random.uniform(1.5, 6), random.choice([0.05, 0.1, 0.5, 1, 3])
    real = {
        "emergency_brake": u_min * (stronger := random.choice([1, 1.5])),
        "hardest_brake": u_min * stronger * random.choice([1, 1.3, math.inf]),
        "response_time": dt * random.choice([0, 1, 3]),
    }
    real = real if random.random() < 0.5 else {}
    return Settings.read(
        {
            "road": {"length": random.uniform(80, 400)},
            "limits": {"u_min": u_min, "v_min": random.choice([0, 4]), **real},
            "safety": {
                "reaction_time": random.choice([0.3, 1.8]),
                "min_gap": random.choice([0, 5]),
            },
            "control": {"dt": dt, "alpha": 0.6, "law": law},
            "noise": {"position": noise, "speed": noise, "acceleration": random.choice([0, 0.4])},
            "plant": {"governor": bool(random.random() < 0.5)},
        }
    ).parameters


def random_scene(random, p):
    def speed():
        return float(np.clip(random.uniform(-5, 35), p.v_min, p.v_max))

    x = random.uniform(0, p.length + 20)
    others = (
        Body(True, x + random.uniform(-10, 150), speed(), max(p.hardest_brake, -50))
        for _ in range(2)
    )
    recent = tuple(random.uniform(p.brake, p.u_max, 16))
    return Scene(Body(True, x, speed(), p.brake), *others, recent)


def integrate(p, x, v, u, times):
    """Return x and v at `times`, by the trapezoid rule with a node at the speed limit."""
    corners = [(limit - v) / u for limit in (p.v_floor, p.v_top) if u]
    grid = np.sort(np.r_[times, np.clip(corners, 0, times[-1])])
    speeds = np.clip(v + u * grid, p.v_floor, p.v_top)
    positions = x + np.r_[0, np.cumsum(np.diff(grid) * (speeds[1:] + speeds[:-1]) / 2)]
    return np.interp(times, grid, positions), np.interp(times, grid, speeds)


def brute_force(p, scene, u):
    hold, brake, w = np.linspace(0, p.dt, 3001), np.linspace(0, 120, 60001), p.acceleration_error
    commands = [*scene.recent[: p.response][::-1], u, *[p.brake] * (p.response + 1)]
    times, x, v = [0.0], [scene.ego.x], [scene.ego.v]
    for step in range(p.response + 2):
        span = brake if step > p.response else hold
        xs, vs = integrate(p, x[-1], v[-1], max(commands[step : step + p.response + 1]) + w, span)
        times, x, v = np.r_[times, times[-1] + span], np.r_[x, xs], np.r_[v, vs]
    rear, merge = (
        integrate(p, other.x, other.v, other.brake - w, times)[0] - x - p.phi * v - p.delta
        for other in scene[1:3]
    )
    past = (merge + x + p.phi * v + p.delta - p.length)[x >= p.length - p.delta]
    passing = past.min(initial=math.inf) if p.law.stays_back else math.inf
    return rear.min(), min(merge[x >= p.length].min(initial=math.inf), passing)


@pytest.mark.parametrize(
    ("gap", "v", "v_ahead", "h"), [(60, 25, 20, -4.49), (120, 25, 10, -19.49), (45, 20, 22, 4)]
)
def test_known_margins_under_full_braking(gap, v, v_ahead, h):
    scene = Scene(Body(True, 0, v, -2), Body(True, gap, v_ahead, -2), ABSENT, ())
    assert rear_margin(Settings().parameters, scene, -2) == pytest.approx(h)


@pytest.mark.parametrize("law", ["certified", "planned"])
def test_margin_matches_brute_force(law):
    random, stopped_short = np.random.default_rng(5), 0
    for _ in range(250):
        p = random_parameters(random, law=law)
        scene, u = random_scene(random, p), random.uniform(p.u_min, p.u_max)
        rear, merge = brute_force(p, scene, u)
        assert rear_margin(p, scene, u) == pytest.approx(rear, abs=1e-4)
        # The grid finds the crossing up to 2 ms late.
        assert merge - 0.1 <= merge_margin(p, scene, u) <= merge + 1e-4
        stopped_short += merge == math.inf
    assert 20 < stopped_short < 230


@pytest.mark.parametrize("law", ["certified", "planned"])
def test_margin_does_not_increase_with_the_control(law):
    random = np.random.default_rng(6)
    for _ in range(500):
        p = random_parameters(random, law=law)
        scene = random_scene(random, p)
        for margin in (rear_margin, merge_margin):
            values = np.array([margin(p, scene, u) for u in np.linspace(p.u_min, p.u_max, 21)])
            assert np.all(values[1:] <= values[:-1] + 1e-9)


def test_bound_is_safe_and_tight():
    random, interior = np.random.default_rng(7), 0
    for _ in range(4000):
        p = random_parameters(random)
        scene = random_scene(random, p)
        bound = largest_control(braking_margin, p, scene, p.u_max)
        if bound == -math.inf:
            assert braking_margin(p, scene, p.brake) < 0
            continue
        assert braking_margin(p, scene, bound) >= 0
        if bound < p.u_max:
            interior += 1
            assert braking_margin(p, scene, bound + 1e-6) <= 1e-9
    assert interior > 100


def drive(random, p, as_merging, stop_step, steps):
    """Follow a hostile predecessor on late, lost and noisy data. Return the least true margin."""
    fine = np.linspace(0, p.dt, 201)

    def wrong(bound):
        return bound * random.choice([-1, 1, random.uniform(-1, 1)])

    def situation(time, x, v, known):
        others = (NOBODY, known) if as_merging else (known, NOBODY)
        return Situation(
            time, x + wrong(p.position_error), v + wrong(p.speed_error), *others, True, 0
        )

    x, v, vo = 0.0, random.uniform(p.v_min, 30), random.uniform(p.v_min, 30)
    for xo in np.arange(0, 2000.0):  # start as close as the entry rule allows
        known = Neighbour(0, xo, vo)
        scene = read_scene(
            p, situation(0, x, v, known), COASTING, emergency_brakes(p), WORST, CUSHION
        )
        if braking_margin(p, scene, p.brake) >= 0:
            break
    reference, reports, least = optimal_reference(p, 0, v), [], math.inf
    recent, hardest = COASTING, max(p.hardest_brake, -1e6)
    for step in range(steps):
        uo = hardest if step >= stop_step else random.choice([p.u_min, 0, p.u_max])
        # The report claims that it accelerates, whatever it does.
        measured = xo + wrong(p.position_error), vo + wrong(p.speed_error)
        reports.append(Neighbour(step * p.dt, *measured, p.u_max))
        if random.random() < 0.5:
            known = max(known, reports[max(0, step - random.integers(4))])
        decision = decide(
            p,
            reference,
            situation(step * p.dt, x, v, known),
            Context(recent=recent),
            control_limits(p),
            solve_exactly,
        )
        assert decision.status != Status.INFEASIBLE
        u = decision.u if random.random() < 0.95 else p.brake  # some commands never arrive
        u, recent = max([u, *recent[: p.response]]), with_newest(recent, decision.u)
        xs, vs = integrate(p, x, v, u + wrong(p.acceleration_error), fine)
        xos, vos = integrate(p, xo, vo, uo + wrong(p.acceleration_error), fine)
        margins = xos - xs - p.phi * vs - p.delta
        least = min(least, margins[xs >= p.length * as_merging].min(initial=math.inf))
        x, v, xo, vo = xs[-1], vs[-1], xos[-1], vos[-1]
    return least


@pytest.mark.parametrize("as_merging", [False, True])
@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_recursive_feasibility_whenever_the_predecessor_makes_an_emergency_stop(as_merging, noise):
    margins = []
    for seed in range(SEEDS):
        p = random_parameters(np.random.default_rng(seed), noise)
        steps = min(300, round(40 / p.dt))
        for stop_step in np.linspace(0, steps, 6):
            margins.append(drive(np.random.default_rng(seed), p, as_merging, stop_step, steps))
    assert min(margins) >= -1e-6
    assert min(margins) < 0.01 + 2 * noise  # the bound was really put to the test
