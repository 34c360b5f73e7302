from itertools import pairwise

import numpy as np
import pytest
from merging_coordinator.relay import Relay

from cav_controller import Neighbour
from cav_controller.config.sections import Network
from cav_controller.driver import NEVER_HEARD
from merging_coordinator.chance import uniform
from merging_coordinator.network import LOST, faults_of, history_length, lag


def test_random_numbers_are_uniform_and_unrelated():
    draws = np.array([[uniform(1, 0, car, step) for step in range(300)] for car in range(100)])
    assert np.histogram(draws, 10, (0, 1))[0] == pytest.approx(3000, rel=0.07)
    for one, other in ((draws[1:], draws[:-1]), (draws[:, 1:], draws[:, :-1])):
        assert abs(np.corrcoef(one.ravel(), other.ravel())[0, 1]) < 0.03
    assert uniform(1, 0, 0, 0) != uniform(2, 0, 0, 0) != uniform(2, 1, 0, 0)


def test_packets_are_lost_late_reordered_and_repeated():
    channel = faults_of(Network(delay=0.2, jitter=0.3, loss=0.25), 0.1, seed=5)
    lags = [lag(channel, 3, step) for step in range(4000)]
    assert lags.count(LOST) == pytest.approx(1000, rel=0.1)
    assert set(lags) == {LOST, 3, 4, 5}
    assert max(lags) < history_length(channel)
    sent = [step - age for step, age in enumerate(lags) if age != LOST]
    assert any(a > b for a, b in pairwise(sent))
    assert any(a == b for a, b in pairwise(sent))


def test_relay_hands_over_at_entry_and_then_delays():
    relay, heard = Relay(faults_of(Network(delay=0.3), 0.1, 1), 0.1), []
    for step in range(6):
        relay.update(step * 0.1, [Neighbour(step, 0, 0, 0, vehicle) for vehicle in (0, 1)])
        heard.append(relay.report(1, 0).time)
    assert heard == [0, 0, 0, 0, 1, 2]


def test_whichever_packet_a_host_hears_first_is_as_new_as_all_before_it():
    relay, heard = Relay(faults_of(Network(delay=0.5, jitter=0.5, loss=0.3), 0.1, 1), 0.1), []
    for step in range(300):
        present = (0, 1) if step >= 20 else (0,)
        relay.update(step * 0.1, [Neighbour(step, 0, 0, 0, vehicle) for vehicle in present])
        heard += [relay.report(1, 0).time] if step >= 20 else []
    arrived = [time for time in heard if time != NEVER_HEARD]
    assert arrived[0] == 20
    assert arrived == sorted(arrived)
    assert 50 < heard.count(NEVER_HEARD) < 120
