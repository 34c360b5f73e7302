"""The learning environments of an on-ramp."""

import copy
import os
import signal
import sys
from itertools import accumulate

import numpy as np
import psutil
import pytest

import sumo_sites
from harness import ROOT
from merging_sim import InputError, RunError, load_run, load_scenario, simulate
from merging_sim.extras import require
from test_gymnasium import gymnasium, rest_of  # noqa: F401

NAME = "merging_sim.learning:cavmerge/OnRamp-v0"
SHORT = {"road.length": 450, "road.downstream": 420, "traffic.vehicles": 8, "traffic.automated": 1}
ON_RAMP, TO_THE_END, SPEED, GAP = 0, 2, 3, 6  # places in an observation


@pytest.fixture(scope="module")
def env(gymnasium):  # noqa: F811
    with gymnasium.make(NAME, render_mode="rgb_array") as made:
        yield made


@pytest.fixture
def parallel_env():
    require("gym")
    from merging_sim.learning import parallel_env

    return parallel_env


def costs(env, action, seeds):
    for seed in seeds:
        env.reset(seed=seed)
        yield -sum(step[1] for step in rest_of(env, action))


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_gymnasiums_own_checker_passes(env):
    from gymnasium.utils.env_checker import check_env

    check_env(env.unwrapped)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_pettingzoos_own_checks_pass(parallel_env):
    from pettingzoo.test import parallel_api_test, parallel_seed_test

    parallel_api_test(env := parallel_env(max_agents=3), num_cycles=2000)
    assert env.agents == []
    parallel_seed_test(parallel_env, num_cycles=5)


def test_the_agent_comes_by_the_ramp_merges_and_pays_what_info_says(env):
    first, _ = env.reset(seed=1)
    picture, trail = env.render(), rest_of(env, None)
    seen, _, has_ended, _, info = trail[-1]
    assert first[ON_RAMP] == 1 and first[TO_THE_END] > 400 and first[SPEED] < 13
    assert seen[ON_RAMP] == 0 and has_ended and info["merged"]
    assert sum(step[1] for step in trail) == pytest.approx(-info["cost"])
    assert not any(step[4]["shielded"] or step[4]["overrule"] for step in trail)
    assert (env.render() != picture).any()


def test_the_shield_stops_an_agent_at_full_throttle_and_says_so(env, gymnasium):  # noqa: F811
    env.reset(seed=2)
    trail = rest_of(env, [1.0])
    assert not trail[0][4]["shielded"] and not trail[-1][4]["unsafe"]
    assert max(step[4]["overrule"] for step in trail if step[4]["shielded"]) > 3
    with gymnasium.make(NAME, shield=False) as bare:
        bare.reset(seed=2)
        crash = rest_of(bare, [1.0])
    assert crash[-1][2] and crash[-1][4]["unsafe"] and not any(s[4]["shielded"] for s in crash)
    env.reset(seed=2)
    standing = rest_of(env, [-1.0])
    assert standing[-1][3] and not standing[-1][2]
    assert standing[-1][1] == pytest.approx(standing[-2][1])  # The cut-off costs nothing more.
    assert crash[-1][1] < sum(step[1] for step in standing)


@pytest.mark.slow
def test_the_best_constant_action_is_dearer_than_the_law(env):
    seeds = range(24)  # A single stop costs as much as five good merges, so few episodes mislead.
    law = sum(costs(env, None, seeds))
    # No episode has a negative cost, so the rest need not run once the sum is that high.
    assert any(total > 1.1 * law for total in accumulate(costs(env, [0.8], seeds)))


@pytest.mark.slow
def test_a_copy_goes_on_as_the_original_does_though_both_run_at_once(env):
    env.reset(seed=2)
    env.step([0.3])
    with copy.deepcopy(env) as twin:
        twin.step([0.5]), env.step([0.5])
        assert rest_of(twin, None) == rest_of(env, None)


@pytest.mark.slow
def test_a_worker_that_dies_is_reported_and_one_that_is_closed_is_gone(gymnasium):  # noqa: F811
    before = set(psutil.Process().children())
    with gymnasium.make(NAME) as env:
        first, _ = env.reset(seed=2)
        (worker,) = set(psutil.Process().children()) - before
        os.kill(worker.pid, signal.SIGKILL)
        with pytest.raises(RunError, match="has ended"):
            env.step([0.0])
        assert np.array_equal(env.reset(seed=2)[0], first)
    assert set(psutil.Process().children()) <= before


@pytest.mark.slow
@pytest.mark.parametrize("build", [sumo_sites.on_ramp, sumo_sites.lane_drop])
def test_a_users_network_gives_an_agent_in_the_lane_that_ends(gymnasium, tmp_path, build):  # noqa: F811
    network = build(tmp_path, step=0.5, options={"tripinfo-output": "trips.xml"})
    files = set(tmp_path.iterdir())
    with gymnasium.make(NAME, scenario=network) as env:
        assert env.reset(seed=0)[0][ON_RAMP] == 1
        assert rest_of(env, None)[-1][4]["merged"]
    assert set(tmp_path.iterdir()) == files


@pytest.mark.slow
def test_a_scenario_that_can_have_no_agent_is_refused(gymnasium, parallel_env):  # noqa: F811
    with pytest.raises(InputError, match="must be an on-ramp"):
        gymnasium.make(NAME, scenario="motorway")
    with pytest.raises(InputError, match="an on-ramp is cavmerge/OnRamp-v0"):
        gymnasium.make(NAME.replace("OnRamp", "Merge"), scenario="onramp")
    with pytest.raises(InputError, match="no vehicle that is automated"):
        parallel_env(load_scenario("onramp", SHORT), automated=0).reset(seed=0)


@pytest.mark.slow
def test_the_learning_example_trains_and_its_model_drives_a_run(cavmerge, tmp_path):
    """Its training is cut down to two episodes here. The benchmark says how well it learns."""
    require("gym")
    text, sizes = (ROOT / "examples/learn_onramp.py").read_text(), "5, 6, 18, 4, 20"
    assert sizes in text
    (tmp_path / "example.py").write_text(text.replace(sizes, "5, 1, 2, 1, 1"))
    cavmerge.start(sys.executable, "example.py").finish()
    assert np.loadtxt(tmp_path / "onramp_weights.txt").any()
    np.savetxt(tmp_path / "onramp_weights.txt", [0.6, -0.5, -0.5, -0.6, -1.0])
    keys = [f"--set={key}={value}" for key, value in SHORT.items()]
    cavmerge.here("sim", "onramp", *keys, "--policy", "example.py:on_the_ramp", "--out", "run")
    run = load_run(tmp_path / "run")
    assert (run.summary["policy_failures"], run.summary["unfinished"]) == (0, 0)
    assert set(run.trajectories.dropna(subset="wish")["road"]) == {"ramp"}


class Model:
    """It notes what it is shown."""

    def __init__(self):
        self.shown = []

    def predict(self, seen, deterministic):
        self.shown.append(seen)
        return np.array([0.4 - seen[SPEED] / 100], np.float32), None


@pytest.mark.slow
def test_a_model_sees_and_does_in_a_run_what_it_did_as_the_agents(parallel_env, tmp_path):
    """The law has each vehicle's first step in the environment, so it gets that in the run too."""
    from merging_sim.learning.common import draw_seed

    few = SHORT | {"traffic.vehicles": 4, "traffic.ramp_rate": 1500}
    scenario, as_agents, as_policy = load_scenario("onramp", few), Model(), Model()
    env = parallel_env(scenario, period=0.2)
    seen, _ = env.reset(seed=5)
    while env.agents:
        seen, *_ = env.step({name: as_agents.predict(seen[name], True)[0] for name in env.agents})
    env.close()

    class Policy:
        is_new = True

        def __call__(self, now):
            is_new, self.is_new = self.is_new, False
            return now.nominal if is_new else now.wish_of(as_policy)

    seeded = scenario.changed({"traffic.seed": draw_seed(np.random.default_rng(5))})
    simulate(seeded, tmp_path, policy=Policy)
    assert sorted(map(tuple, as_policy.shown)) == sorted(map(tuple, as_agents.shown))

    rows = load_run(tmp_path).trajectories
    gaps = rows["gap"][rows["wish"].notna()].clip(upper=200).fillna(200)
    np.testing.assert_allclose([one[GAP] for one in as_policy.shown], gaps, atol=1e-4)
