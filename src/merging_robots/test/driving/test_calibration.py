import numpy as np
import pytest

from cav_controller.config.errors import RunError
from merging_robots.driving.calibration import Calibration, Sample
from merging_robots.driving.setpoint import Setpoint
from merging_robots.track.file import load_track

TICK = 0.02


def bounds(dead_time=0.0, strongest=5.0, noise=0.0, gain=1.0, rolling=5.0):
    """Calibrate a model car, whose speed follows the setpoint after a dead time."""
    track, random = load_track("lab", {}), np.random.default_rng(0)
    setpoint = Setpoint(track, 0)
    calibration = Calibration(track, 0, setpoint)
    asked, s, v, time = [0.0] * (1 + round(dead_time / TICK)), 0.0, 0.0, 0.0
    while calibration.run(time):
        asked.append(0.0 if calibration.is_silent else gain * setpoint.speed)
        hardest = rolling if calibration.is_silent else strongest
        change = np.clip(asked.pop(0) - v, -hardest * TICK, strongest * TICK)
        time, s, v = time + TICK, s + (v + change / 2) * TICK, v + change
        errors = random.uniform(-noise, noise, 2)
        calibration.samples.append(Sample(time, s + errors[0], v + 4 * errors[1], 0.0, 0.1))
    return calibration.bounds()


@pytest.mark.parametrize("dead_time", [0.1, 0.4])
def test_the_response_time_covers_the_dead_time_and_is_not_far_above_it(dead_time):
    assert dead_time <= bounds(dead_time)["limits"]["response_time"] <= dead_time + 0.25


def test_the_brake_is_one_that_the_car_is_sure_of_and_the_noise_covers_the_sensors():
    found = bounds(strongest=1.5, noise=0.02)
    assert -1.0 < found["limits"]["emergency_brake"] < found["limits"]["u_min"] < -0.3
    assert 0.02 < found["noise"]["position"] < 0.1 and 0.08 < found["noise"]["speed"] < 0.3


def test_a_car_that_does_not_move_gets_no_bounds():
    with pytest.raises(RunError, match="has not moved"):
        bounds(strongest=0.0)


def test_a_car_that_is_much_slower_than_told_gets_no_bounds():
    with pytest.raises(RunError, match="would be taken for blind"):
        bounds(gain=0.7)


def test_a_base_that_lets_the_car_roll_gets_a_timeout_that_covers_the_rolling():
    found, speed = bounds(rolling=0.3), 1.35
    braking = speed**2 / (-2 * found["limits"]["emergency_brake"])
    assert 1 <= (1.5 * found["car"]["command_timeout"] + braking) / (speed**2 / 0.6) < 1.5
