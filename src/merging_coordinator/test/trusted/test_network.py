from itertools import pairwise

import numpy as np
import pytest

from cav_controller import Neighbour, Settings
from cav_controller.config.sections import Network
from cav_controller.law.model import NEVER_HEARD, NO_VEHICLE
from cav_controller.road.map import MAIN
from merging_coordinator.chance import uniform
from merging_coordinator.roadside import Roadside, Sighting
from merging_coordinator.trusted.channel import ring_length
from merging_coordinator.trusted.network import LOST, faults_of, lag

P = Settings().parameters


def test_random_numbers_are_uniform_and_unrelated():
    draws = np.array([[uniform(1, 0, car, step) for step in range(300)] for car in range(100)])
    assert np.histogram(draws, 10, (0, 1))[0] == pytest.approx(3000, rel=0.07)
    for one, other in ((draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1])):
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.03
    assert uniform(1, 0, 0, 0) != uniform(2, 0, 0, 0) != uniform(2, 1, 0, 0)


def test_packets_are_lost_late_reordered_and_repeated():
    faults = faults_of(Network(delay=0.2, jitter=0.3, loss=0.25), 0.1, seed=5)
    lags = [lag(faults, 3, step) for step in range(4000)]
    assert lags.count(LOST) == pytest.approx(1000, rel=0.1)
    assert set(lags) == {LOST, 3, 4, 5}
    assert max(lags) < ring_length(P, faults)
    sent = [step - age for step, age in enumerate(lags) if age != LOST]
    assert any(a > b for a, b in pairwise(sent))
    assert any(a == b for a, b in pairwise(sent))


def heard_by_the_second(network, steps, second_from=0):
    """Return the step of each report on vehicle 0 that reaches vehicle 1."""
    roadside, heard = Roadside(P, faults_of(network, 0.1, 1)), []
    for step in steps:
        present = (0, 1) if step >= second_from else (0,)
        reports = (Neighbour(step, 0, 0, 0, vehicle) for vehicle in present)
        roadside.see(step * 0.1, [Sighting(one, MAIN, 0.0, 0.0, True) for one in reports])
        heard += [roadside.reports(1, 0, NO_VEHICLE)[0].time] if 1 in present else []
    return heard


def test_the_channel_delivers_the_states_at_entry_and_then_delays():
    assert heard_by_the_second(Network(delay=0.3), range(6)) == [0, 0, 0, 0, 1, 2]


@pytest.mark.parametrize("share_of_steps", [1, 0.4], ids=["every step", "a busy coordinator"])
def test_whichever_packet_a_host_hears_first_is_as_new_as_all_before_it(share_of_steps):
    random, network = np.random.default_rng(1), Network(delay=0.5, jitter=0.5, loss=0.3)
    steps = [step for step in range(300) if step == 20 or random.random() < share_of_steps]
    heard = heard_by_the_second(network, steps, second_from=20)
    arrived = [time for time in heard if time != NEVER_HEARD]
    assert arrived[0] == 20
    assert arrived == sorted(arrived)
    assert arrived[-1] > 280
    assert 0.18 < heard.count(NEVER_HEARD) / len(heard) < 0.43
