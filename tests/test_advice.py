"""What NOT SERVED says. Each kind of advice is followed, as a user would, and must cure the run."""

import json
import re
import shlex

import numpy as np
import pytest

from merging_sim.cli.main import main

SMALL = "control.dt=0.5 road.downstream=0 traffic.vehicles=40"
SHORT_RAMP = (
    "control.law=planned road.ramp_length=60 traffic.main_rate=1050 traffic.ramp_rate=350"
    " traffic.speed=[25,30] traffic.ramp_speed=[10,15] traffic.vehicles=120"
)
LATE_AND_NOISY = (
    "network.delay=2 network.loss=0.5 noise.position=0.5 noise.acceleration=0.5"
    " plant.lag=0.2 limits.response_time=1 traffic.speed=[25,29]"
)
MAY_CHANGE = r"--law|--set|certified|(traffic\.(entry|\w+_rate)|road\.(ramp_)?length)=.*"


def rates(demand):
    return f"traffic.main_rate={demand / 2} traffic.ramp_rate={demand / 2}"


@pytest.fixture
def sim(tmp_path):
    def run(*flags):
        assert (
            main(["sim", *flags, "--out", str(tmp_path / "run"), "--overwrite", "--no-steps"]) == 0
        )
        return json.loads((tmp_path / "run/summary.json").read_text())

    return run


def follow(sim, *flags):
    """Paste the advice after the flags, see the traffic served, and return the advice."""
    text = sim(*flags)["unserved"]
    advice = shlex.split(text.partition("; try ")[2])
    assert all(re.fullmatch(MAY_CHANGE, word) for word in advice), text
    cured = sim(*flags, *advice)
    assert (cured["unserved"], cured["violating_vehicles"], cured["infeasible_steps"]) == (
        None,
        0,
        0,
    )
    return text


@pytest.mark.parametrize(
    ("law", "keys", "words"),
    [
        ("fg_ocbf", "traffic.speed=[8,28]", "entry rule holds them back; try --law certified"),
        (
            "certified",
            "traffic.speed=[8,28] traffic.entry=paper",
            "entry rule holds them back; try --set traffic.entry=auto",
        ),
        ("certified", rates(4000), "a demand of 4000 an hour.* one lane carries at most 1831"),
        (
            "certified",
            "traffic.main_rate=[[0,400],[20,5000]] traffic.ramp_rate=0",
            r"an hour from \d+ to \d+ s.* one lane .* 'traffic.main_rate=\[\[",
        ),
        (
            "certified",
            f"{rates(1000)} road.length=100 traffic.speed=29 traffic.ramp_speed=10",
            "the 100 m zone is too short",
        ),
        ("certified", f"{rates(1500)} {LATE_AND_NOISY}", "of 1500 an hour.* cause is not known"),
    ],
    ids=["paper's law", "paper's rule", "capacity", "rush hour", "short zone", "unknown"],
)
def test_the_advice_cures_the_run(sim, law, keys, words):
    assert re.search(words, follow(sim, "--law", law, "--set", SMALL, "--set", keys))


@pytest.mark.slow
def test_a_short_ramp_is_named_with_the_true_demand(sim):
    text = follow(sim, "--set", SHORT_RAMP)
    assert re.match("at a demand of 1400 an hour, .* as the 60 m ramp is too short", text)


def test_a_file_has_its_demand_counted_and_is_served_at_the_advised_one(sim, tmp_path):
    def run(demand):
        rows = [f"{n * 3600 / demand},{('main', 'ramp')[n % 2]},18" for n in range(40)]
        (tmp_path / "t.csv").write_text("\n".join(["time,road,speed", *rows]))
        return sim("--set", f"control.dt=0.5 traffic.file={tmp_path / 't.csv'}")["unserved"]

    text = run(3600)
    assert text.startswith("at a demand of 3600 an hour from ")
    assert run(int(re.search(r"try a file with at most (\d+) an hour$", text)[1])) is None
    assert run(np.inf).startswith("40 vehicles arrive at once at 0 s")
