import numpy as np
import pytest
from scipy.integrate import quad

from cav_controller import Settings
from merging_sim.results.ordered.audit import audit_rows
from merging_sim.results.ordered.paths import blank_findings, rules_of
from merging_sim.results.rows import blank_rows

RULES = rules_of(Settings(governor=True))


def audit(vehicles, dt, rules=RULES):
    """Audit one step of (road, x, v, u) for each vehicle."""
    rows, findings = blank_rows(len(vehicles)), blank_findings(len(vehicles))
    rows["dt"], rows["vehicle"] = dt, range(len(vehicles))
    rows["road"], rows["x"], rows["v"], rows["u"] = np.array(vehicles).T
    audit_rows(rules, rows, findings, 0)
    return rows, findings


def test_a_dip_between_two_safe_samples_is_found():
    # The margin is 0.1 − t + t², which is 0.1 at both ends of the step.
    rows, _ = audit([(0, 141.1, 19, 2), (0, 100, 20, 0)], dt=1)
    assert rows["rear_margin"][1] == pytest.approx(-0.15)


def test_rear_margin_matches_brute_force_across_speed_limits():
    random, times = np.random.default_rng(8), np.linspace(0, 2, 20001)
    for _ in range(300):
        speeds = random.choice([0, 0.5, 2, 15, 28, 30], 2)
        pair = [(0, x, v, random.uniform(-2, 3)) for x, v in zip((150, 100), speeds, strict=True)]
        lead, ego = (np.clip(v + u * times, 0, 30) for _, _, v, u in pair)
        closing = lead - ego
        gap = 50 + np.r_[0, np.cumsum(closing[1:] + closing[:-1]) * times[1] / 2]
        expected = np.min(gap - 1.8 * ego - 5)
        assert audit(pair, dt=2)[0]["rear_margin"][1] == pytest.approx(expected, abs=1e-3)


def test_merging_margin_is_taken_at_the_instant_of_crossing():
    rows, findings = audit([(1, 420, 30, 0), (0, 390, 20, 0)], dt=1)
    assert findings["merged"][1] == 0.5
    assert rows["merge_margin"][1] == pytest.approx(435 - 400 - 36 - 5)


def test_vehicles_on_different_roads_are_not_compared_before_the_merging_point():
    rows, _ = audit([(1, 100, 20, 0), (0, 100, 20, 0)], dt=1)
    assert np.isnan(rows["rear_margin"]).all()
    assert np.isnan(rows["merge_margin"]).all()


@pytest.mark.parametrize(("v", "u", "pushed"), [(10, 2, 2), (28, 2, 1), (10, -2, 2), (1, -2, 0.5)])
def test_energy_and_fuel_are_exact_integrals(v, u, pushed):
    def rate(t):
        s, a = v + u * min(t, pushed), max(u, 0) * (t < pushed)
        cruise = 0.1569 + 0.02450 * s - 7.415e-4 * s**2 + 5.975e-5 * s**3
        return cruise + a * (0.07224 + 0.09681 * s + 1.075e-3 * s**2)

    _, findings = audit([(0, 0, v, u)], dt=2)
    assert findings["energy"][0] == pytest.approx(u * u * pushed / 2)
    assert findings["fuel"][0] == pytest.approx(quad(rate, 0, 2, points=[pushed])[0])


def test_without_a_governor_speed_above_the_limit_counts():
    rows, findings = blank_rows(2), blank_findings(2)
    rows["dt"] = 1
    rows["vehicle"] = (0, 1)
    rows["x"] = (170, 100)
    rows["v"] = (30, 33)
    rows["u"] = (0, 1)
    audit_rows(rules_of(Settings()), rows, findings, 0)
    assert rows["rear_margin"][1] == pytest.approx(200 - 133.5 - 1.8 * 34 - 5)


def test_in_a_chosen_order_the_predecessor_is_read_from_the_motion():
    vehicles = [(1, 385, 20, 0), (0, 395, 30, 0), (0, 300, 30, 0)]
    rows, findings = audit(vehicles, 1, RULES._replace(is_fifo=False))
    assert rows["merge_margin"][0] == pytest.approx(395 + 0.75 * 30 - 400 - 36 - 5)
    assert np.isnan(rows["merge_margin"][1])
    assert findings["passed"].tolist() == [0, 1, 0]


@pytest.mark.parametrize("is_fifo", [True, False])
@pytest.mark.parametrize(
    ("other", "close"),
    [
        ((1, 398.8, 0, 0), 1),
        ((1, 395.00001, 0, 0), 1),
        ((1, 395.0000001, 0, 0), 0),  # within the tolerance
        ((1, 391, 10, 0), 1),  # 4 m short at the instant, and 9 m at the step's start
        ((1, 389, 10, 0), 0),  # 6 m short at the instant, and 1 m at the step's end
        ((1, 392, 12, 0), 1),  # crosses later in the same step
        ((1, 401, 0, 0), 0),  # has crossed
        ((0, 384, 30, 0), 0),  # on the same road
    ],
)
def test_a_close_pass_is_judged_at_the_instant_of_crossing(other, close, is_fifo):
    _, findings = audit([(0, 385, 30, 0), other], 1, RULES._replace(is_fifo=is_fifo))
    assert findings["close_passes"].tolist() == [close, 0]


def test_a_close_pass_of_two_vehicles_counts_once():
    rows, findings = blank_rows(3), blank_findings(3)
    rows["dt"], rows["vehicle"], rows["road"] = 1, range(3), (1, 1, 0)
    rows["x"], rows["v"] = (399, 397, 385), (0, 0, 30)
    audit_rows(RULES, rows, findings, 0)
    assert findings["close_passes"].tolist() == [0, 0, 1]


def test_jerk_is_the_change_of_u_between_steps_in_the_zone():
    rows, findings = blank_rows(5), blank_findings(1)
    rows["t"], rows["dt"], rows["v"] = np.arange(5) / 2, 0.5, 10
    rows["x"], rows["u"] = [380, 385, 390, 395, 401], [0, 0.5, -1.5, -1.5, 3]
    audit_rows(RULES, rows, findings, 0)
    assert findings[["max_jerk", "jerk_squares", "jerk_steps", "jerky_steps"]][0].tolist() == (
        4,
        17,
        3,
        1,
    )
