"""The closed forms of the least-energy way, against a numerical optimum."""

import numpy as np
import pytest
from scipy.optimize import minimize

from cav_controller import Settings
from cav_controller.law.minimum_energy import best_arrival, final_speed, least_energy

P = Settings.read({"control": {"law": "planned"}}).parameters
WAYS = {
    "linear": (400, 15, 22, 24),
    "stands and waits": (300, 20, 90, 18),
    "cruises at v_max": (400, 22, 14.2, 26),
}


def numerical(d, v, duration, w, pieces=60):
    dt, sums = duration / pieces, np.tril(np.ones((pieces, pieces)))
    ends = np.array([np.full(pieces, dt), dt * dt * (np.arange(pieces)[::-1] + 0.5)])
    limits = np.concatenate([dt * sums, -dt * sums])
    result = minimize(
        lambda u: 0.5 * dt * u @ u,
        np.zeros(pieces),
        jac=lambda u: dt * u,
        constraints=[
            {
                "type": "eq",
                "fun": lambda u: ends @ u - [w - v, d - v * duration],
                "jac": lambda u: ends,
            },
            {
                "type": "ineq",
                "fun": lambda u: limits @ u + np.repeat([v, 30 - v], pieces),
                "jac": lambda u: limits,
            },
        ],
    )
    assert result.success
    return 1.5 * result.x[0] - 0.5 * result.x[1], result.fun


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
def test_the_first_control_and_the_energy_are_the_optimum(way):
    assert least_energy(P, *way) == pytest.approx(numerical(*way), rel=0.02)


@pytest.mark.parametrize(("d", "v"), [(400, 0), (400, 17), (400, 28), (5, 3)])
def test_the_best_arrival_is_cheaper_than_those_around_it(d, v):
    def cost(duration, w):
        return 1.5 * duration + least_energy(P, d, v, duration, w)[1]

    duration, w = best_arrival(P, d, v, 1.5)
    for other in (
        (1.01 * duration, w),
        (0.99 * duration, w),
        (duration, w - 0.3),
        (duration, w + 0.3),
    ):
        assert cost(duration, w) <= cost(*other)


@pytest.mark.parametrize("duration", [25, 120])
def test_the_final_speed_is_where_one_more_costs_the_given_energy(duration):
    w = final_speed(P, 400, 20, duration, 0.8)
    low, high = (least_energy(P, 400, 20, duration, w + step)[1] for step in (-0.01, 0.01))
    assert (high - low) / 0.02 == pytest.approx(0.8, rel=0.01)
