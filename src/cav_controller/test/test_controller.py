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
