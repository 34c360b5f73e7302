import numpy as np
import pytest

from cav_controller import Settings, Situation
from cav_controller.law.model import NOBODY
from cav_controller.law.ordered.reference import (
    least_cost,
    optimal_reference,
    optimal_state,
    tracking_target,
)


def parameters(alpha=0.25):
    return Settings.read({"control": {"alpha": alpha}}).parameters


@pytest.mark.parametrize(
    ("v0", "alpha", "duration", "a", "b"),
    [
        (15, 0.25, 18.398846, -0.059735, 1.099062),
        (20, 0.01, 19.715846, -0.002225, 0.043861),
        (10, 0.6, 15.453345, -0.199547, 3.083675),
        (0, 0.25, 26.321480, -0.065804, 1.732051),
        (20, 0, 20, 0, 0),
    ],
)
def test_known_references(v0, alpha, duration, a, b):
    reference = optimal_reference(parameters(alpha), 0.0, v0)
    assert reference[2:] == pytest.approx((duration, a, b), abs=1e-6)


def test_reference_meets_the_papers_unreduced_conditions():
    random = np.random.default_rng(1)
    for _ in range(200):
        p, v0 = parameters(random.uniform(0.001, 0.99)), random.uniform(0, 30)
        _, _, t, a, b = reference = optimal_reference(p, 7.0, v0)
        x, _, u = optimal_state(reference, 7.0 + t)
        assert (x, u) == pytest.approx((400, 0), abs=1e-9)
        assert p.beta + a * a * t * t / 2 + a * b * t + a * v0 == pytest.approx(0, abs=1e-8)


def test_reference_holds_its_speed_after_the_merging_point():
    reference = optimal_reference(parameters(), 0.0, 15.0)
    _, final, _ = optimal_state(reference, reference.duration)
    later = optimal_state(reference, reference.duration + 2)
    assert later == pytest.approx((400 + 2 * final, final, 0))


@pytest.mark.parametrize(
    ("time", "x", "ratio"), [(0, 0, 1), (10, 1e-9, 2), (10, 150, None), (30, 410, 1)]
)
def test_feedback_ratio_is_bounded(time, x, ratio):
    p = parameters()
    reference = optimal_reference(p, 0.0, 15.0)
    x_star, v_star, u_star = optimal_state(reference, time)
    ratio = ratio or x_star / x
    target = tracking_target(p, reference, Situation(time, x, 10, NOBODY, NOBODY, True, 0))
    assert target == pytest.approx((ratio * v_star, ratio * u_star))


def test_least_cost_is_the_integral_of_the_reference():
    p = parameters()
    reference = optimal_reference(p, 0.0, 15.0)
    times = (np.arange(2000) + 0.5) * reference.duration / 2000
    mean = np.mean([optimal_state(reference, t)[2] ** 2 / 2 for t in times])
    assert least_cost(p, 15.0) == pytest.approx((p.beta + mean) * reference.duration)
