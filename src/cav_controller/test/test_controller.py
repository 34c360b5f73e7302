import math

import pytest

from cav_controller import Controller, InputError, Neighbour, Row, Settings, Status
from cav_controller.law.rows import ROW_NAMES


def controller(constraints=(), **control):
    settings = Settings.read({"control": control})
    return Controller(settings, entry_time=0, entry_speed=15, constraints=constraints)


def test_a_free_vehicle_starts_on_its_reference():
    decision = controller().step(0, 0, 15)
    assert (decision.u, decision.status) == (pytest.approx(1.099062), Status.SOLVED)


@pytest.mark.parametrize("law", ["ocbf", "fg_ocbf", "certified"])
def test_a_hopeless_gap_is_infeasible_and_brakes(law):
    decision = controller(law=law).step(0, 0, 15, ahead=Neighbour(0, 20, 0))
    assert (decision.u, decision.status) == (-2, Status.INFEASIBLE)


def test_certified_relaxes_a_papers_row_when_the_hard_ones_hold():
    abreast = Neighbour(0, 0, 15)
    assert controller(law="fg_ocbf").step(0, 0, 15, merging=abreast).status == Status.INFEASIBLE
    assert controller().step(0, 0, 15, merging=abreast).status == Status.RELAXED


def test_old_data_tightens_the_braking_bound():
    fresh = controller().step(1, 15, 15, ahead=Neighbour(1, 48, 15))
    stale = controller().step(1, 15, 15, ahead=Neighbour(0.1, 34.5, 15))
    assert stale.upper < fresh.upper
    assert ROW_NAMES[stale.binding] == "braking"


def test_a_custom_row_bounds_the_control():
    decision = controller([lambda now: Row(2, 1), lambda now: None]).step(0, 0, 15)
    assert (decision.u, ROW_NAMES[decision.binding]) == (0.5, "custom")


def test_a_custom_row_cannot_override_the_braking_bound():
    floor = [lambda now: Row(-1, -3)]
    decision = controller(floor).step(0, 0, 15, ahead=Neighbour(0, 32.01, 14))
    assert decision.status == Status.RELAXED
    assert decision.u < 0


def test_trigger_holds_until_the_error_drifts_or_the_certificate_fails():
    holding = controller(trigger=0.1)
    first = holding.step(0, 0, 15)
    assert holding.step(0.1, 1.5055, 15.11)[:2] == (first.u, Status.HELD)
    assert holding.step(0.2, 3.022, 15.07).status == Status.SOLVED
    assert holding.step(0.2, 3.022, 15.07).status == Status.HELD
    assert holding.step(0.2, 3.022, 15.07, ahead=Neighbour(0.2, 10, 0)).status == Status.INFEASIBLE


@pytest.mark.parametrize(
    "call",
    [
        lambda: controller().step(0, math.nan, 15),
        lambda: controller().step(0, 0, 15, ahead=Neighbour(0, math.inf, 15)),
        lambda: controller().step(0, 0, 15, ahead=Neighbour(1, 90, 15)),
        lambda: controller([lambda now: Row(1, math.nan)]).step(0, 0, 15),
        lambda: Controller(Settings(), entry_time=0, entry_speed=31),
        lambda: Settings.read({"contrl": {}}),
        lambda: controller(law="ocbf", trigger=0.1),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()


@pytest.mark.parametrize("control", [{}, {"trigger": 0.5}, {"gain": 30}])
def test_without_a_governor_a_steady_actuator_error_breaks_neither_v_max_nor_the_gap(control):
    scenario = {"control": {"alpha": 0.6, **control}, "noise": {"acceleration": 0.3}}
    settings = Settings.read(scenario | {"road": {"length": 3000}})
    ego = Controller(settings, entry_time=0, entry_speed=28)
    x, v, lead_x, lead_v, speeds, margins = 0.0, 28.0, 200.0, 30.0, [], []
    for step in range(900):
        lead_u = -2.3 if step > 500 else 0.0
        decision = ego.step(step / 10, x, v, ahead=Neighbour(step / 10, lead_x, lead_v))
        assert decision.status != Status.INFEASIBLE
        for _ in range(10):
            after, lead_after = max(v + (decision.u + 0.3) / 100, 0), max(lead_v + lead_u / 100, 0)
            x, lead_x = x + (v + after) / 200, lead_x + (lead_v + lead_after) / 200
            v, lead_v = after, lead_after
            speeds.append(v)
            margins.append(lead_x - x - 1.8 * v - 5)
    assert 29.9 < max(speeds) <= 30 + 1e-9
    assert -1e-4 < min(margins) < 1


@pytest.mark.parametrize("plant", [{}, {"governor": True}])
def test_a_speed_outside_the_limits_is_seen_as_it_is(plant):
    def step(v, lead, **limits):
        settings = Settings.read({"plant": plant, "limits": limits})
        return Controller(settings, entry_time=0, entry_speed=25).step(0, 0, v, ahead=lead)

    assert step(30, Neighbour(0, 100, 30)).status == Status.SOLVED
    assert step(36, Neighbour(0, 100, 30)).status == Status.INFEASIBLE
    assert step(25, Neighbour(0, 100, 20), v_min=20).status != Status.INFEASIBLE
    assert step(25, Neighbour(0, 100, 5), v_min=20).status == Status.INFEASIBLE


def test_a_wide_trigger_does_not_hold_a_brake_on_a_free_road():
    holding = controller(gain=5, trigger=1)
    assert holding.step(0, 0, 15, ahead=Neighbour(0, 32.01, 12)).u < -1
    assert holding.step(3, 30, 9).u > 0
