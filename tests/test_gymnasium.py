import copy
import pickle

import numpy as np
import pytest

from merging_sim import InputError, load_scenario, simulate
from merging_sim.extras import require
from test_planned import FAINT_NOISE

NAME = "merging_sim.learning:cavmerge/Merge-v0"
MOTORWAY = load_scenario("motorway", FAINT_NOISE)
BUSY = {"traffic.main_rate": 1200, "traffic.ramp_rate": 1200, "traffic.speed": [8, 25]}


@pytest.fixture(scope="module")
def gymnasium():
    require("gym")
    import gymnasium

    return gymnasium


def episode(env, seed, wish):
    """Return the total reward, the observations and the last info."""
    trail, total, is_over = [env.reset(seed=seed)[0]], 0.0, False
    while not is_over:
        seen, reward, has_ended, is_cut_off, info = env.step(np.array([wish], np.float32))
        assert seen in env.observation_space
        trail, total, is_over = [*trail, seen], total + reward, has_ended or is_cut_off
    return total, np.array(trail), info


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")  # actions are in m/s²
@pytest.mark.filterwarnings("error::UserWarning:gymnasium.utils.passive_env_checker")
@pytest.mark.parametrize("scenario", ["default", MOTORWAY, "bad_network"])
def test_gymnasiums_own_checker_passes(gymnasium, scenario):
    from gymnasium.utils.env_checker import check_env

    env = gymnasium.make(NAME, scenario=scenario, render_mode="rgb_array")
    check_env(env.unwrapped)
    env.reset(seed=1)
    first = env.render()
    for _ in range(4):
        env.step(np.ones(1, np.float32))
    assert first.shape[2] == 3 and (env.render() != first).any()


def test_a_seed_repeats_and_vectorises(gymnasium):
    env = gymnasium.make(NAME, scenario="bad_network")
    trails = [episode(env, seed, 0.5)[1] for seed in (3, 4, 3)]
    assert np.array_equal(trails[0], trails[2]) and not np.array_equal(trails[0], trails[1])
    for mode in ("sync", "async"):
        envs = gymnasium.make_vec(NAME, 2, mode, scenario="bad_network")
        envs.reset(seed=3)
        seen = [envs.step(np.full((2, 1), 0.5, np.float32))[0] for _ in range(100)]
        envs.close()
        assert np.array_equal(seen[5], [trails[0][6], trails[1][6]])


def test_the_reward_is_the_cost_that_sim_reports_for_the_same_policy(gymnasium, tmp_path):
    (tmp_path / "one.csv").write_text("time,road,speed\n0,main,12\n")
    scenario = load_scenario(overrides={"traffic.file": str(tmp_path / "one.csv")})
    total, _, _ = episode(gymnasium.make(NAME, scenario=scenario), 0, 0.5)
    assert -total == pytest.approx(simulate(scenario, policy=lambda _: 0.5)["mean_cost"], rel=0.002)


@pytest.mark.parametrize("shield", [True, False])
def test_standing_still_is_worse_than_driving_and_a_crash_is_worse_yet(gymnasium, shield):
    env = gymnasium.make(NAME, scenario=load_scenario(overrides=BUSY), shield=shield)
    crashes = 0
    for seed in range(12):
        standing, flat_out = episode(env, seed, -2), episode(env, seed, 3)
        assert not standing[2]["merged"]
        if flat_out[2]["least_margin"] < -1e-6:
            crashes += 1
            assert flat_out[0] < standing[0] or standing[2]["least_margin"] < 0
        else:
            assert flat_out[2]["merged"] and flat_out[0] > 0.5 * standing[0]
    assert (crashes == 0) is shield


@pytest.mark.parametrize("road", ["main", "ramp"])
def test_the_option_road_chooses_the_agents_road(gymnasium, road):
    """Here only the ramp's vehicles arrive slowly, and few of them come."""
    keys = {"traffic.speed": [25, 30], "traffic.ramp_speed": [10, 15], "traffic.ramp_rate": 100}
    env = gymnasium.make(NAME, scenario=load_scenario(overrides=keys | {"traffic.vehicles": 5}))
    speeds = [env.reset(seed=seed, options={"road": road})[0][1] for seed in range(20)]
    assert {speed < 20 for speed in speeds} == {road == "ramp"}


@pytest.mark.parametrize(("road", "complaint"), [("ramp", "no vehicle"), ("slip", "main or ramp")])
def test_a_road_that_cannot_be_had_is_refused(gymnasium, road, complaint):
    env = gymnasium.make(NAME, scenario=load_scenario(overrides={"traffic.ramp_rate": 0}))
    with pytest.raises(InputError, match=complaint):
        env.reset(seed=0, options={"road": road})


def rest_of(env, action):
    """Return all that an episode gives from here to its end."""
    trail = []
    while not (trail and (trail[-1][2] or trail[-1][3])):
        seen, *rest = env.step(action)
        trail.append((seen.tolist(), *rest))
    return trail


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_original_does(gymnasium, duplicate):
    env = gymnasium.make(NAME, scenario=MOTORWAY, render_mode="rgb_array")
    env.reset(seed=3)
    for _ in range(4):
        env.step([0.2])
    picture, twin = env.render(), duplicate(env)
    trail = rest_of(env, [0.2])
    assert np.array_equal(twin.render(), picture)
    assert rest_of(twin, [0.2]) == trail and trail[-1][4]["merged"]
    assert np.array_equal(twin.reset()[0], env.reset()[0])


def test_a_cut_off_is_charged_only_for_what_was_driven(gymnasium):
    env = gymnasium.make(NAME)
    env.reset(seed=0)
    trail = rest_of(env, [-2.0])
    _, last_reward, has_ended, is_cut_off, info = trail[-1]
    assert is_cut_off and not has_ended
    assert last_reward == pytest.approx(trail[-2][1])
    assert sum(step[1] for step in trail) == pytest.approx(-info["cost"])


def test_no_action_leaves_the_vehicle_to_the_law(gymnasium, tmp_path):
    (tmp_path / "one.csv").write_text("time,road,speed\n0,main,12\n")
    scenario = load_scenario(overrides={"traffic.file": str(tmp_path / "one.csv")})
    env = gymnasium.make(NAME, scenario=scenario)
    env.reset(seed=0)
    assert rest_of(env, None)[-1][4]["cost"] == pytest.approx(simulate(scenario)["mean_cost"])


def test_a_nan_action_is_refused(gymnasium):
    env = gymnasium.make(NAME).unwrapped
    env.reset(seed=0)
    with pytest.raises(InputError, match="finite"):
        env.step(np.array([np.nan]))
