import pytest

from cav_controller import Neighbour, Settings, Status
from cav_controller.law.model import NEVER_HEARD, NOBODY, Measurement
from cav_controller.law.motion import advance
from cav_controller.law.prediction import HORIZON
from cav_controller.law.qp import solve_exactly
from cav_controller.ordered_driver import OrderedDriver

P = Settings().parameters


def own(time=0.0, x=0.0, v=15.0):
    return Measurement(time, x, v, True, 0.0, 15.0)


def starts(steps):
    return [round(step.now.time, 6) for step, _ in steps]


def test_commands_run_one_step_ahead_and_never_overlap():
    driver = OrderedDriver(P, solve_exactly, own())
    (first, _), (second, _) = outputs = driver.steps_due(0.0)
    assert starts(outputs) == [0, 0.1]
    assert second.now[1:3] == pytest.approx(advance(P, 0, 15, first.decision.u, 0.1))
    assert driver.steps_due(0.05) == []
    assert starts(driver.steps_due(0.15)) == [0.2]


def test_without_news_of_itself_it_falls_silent():
    driver = OrderedDriver(P, solve_exactly, own())
    assert len(driver.steps_due(100.0)) == HORIZON + 1
    assert driver.steps_due(200.0) == []


def test_without_news_of_its_predecessor_it_stops_short_of_the_worst_case():
    driver, x, v = OrderedDriver(P, solve_exactly, own()), 0.0, 15.0
    driver.hear(0, Neighbour(0, 60, 15, 3), NOBODY)
    for step in range(400):
        driver.measure(own(step * 0.1, x, v))
        decision = driver.step_in_turn().step.decision
        assert decision.status != Status.INFEASIBLE
        x, v = advance(P, x, v, decision.u, 0.1)
    assert 60 + 15**2 / 4 - 5 - x == pytest.approx(0.005, abs=0.005)


def test_late_repeated_and_lost_reports_change_nothing():
    driver, newest = OrderedDriver(P, solve_exactly, own(1.0)), Neighbour(0.9, 90, 15, 0, 4)
    driver.hear(1.0, newest, NOBODY)
    driver.hear(1.0, Neighbour(0.5, 80, 15, 0, 4), NOBODY)
    driver.hear(1.0, Neighbour(NEVER_HEARD, 0, 0, 0, 4), NOBODY)
    driver.hear(0.2, NOBODY, NOBODY)
    output = driver.step_in_turn()
    assert output.step.now.ahead == newest
    assert driver.step_in_turn() is output


def test_a_predecessor_that_was_never_heard_means_no_decision():
    driver = OrderedDriver(P, solve_exactly, own())
    driver.hear(0, Neighbour(NEVER_HEARD, 0, 0, 0, 4), NOBODY)
    assert driver.step_in_turn().step.decision[:2] == (P.brake, Status.MISSED)


def test_a_take_over_waits_until_earlier_commands_have_run_out():
    driver = OrderedDriver(P, solve_exactly, own(5.0), silent_until=5.4)
    assert driver.steps_due(5.35) == []
    driver.measure(own(5.4))
    assert starts(driver.steps_due(5.4)) == [5.4, 5.5]


def test_the_law_gets_the_true_speed_above_v_max():
    step = OrderedDriver(P, solve_exactly, own(v=33.0)).steps_due(0.0)[-1].step
    assert (step.now.v, step.decision.u) == (pytest.approx(32.8), -2)
