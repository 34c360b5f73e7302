"""What NOT SERVED says. Its advice is followed, as a user would, and must cure the run."""

import json
import re

import numpy as np
import pytest

from merging_sim.cli.main import main

SMALL = "control.dt=0.5 road.downstream=0 traffic.vehicles=40"
LATE_AND_NOISY = (
    "network.delay=2 network.loss=0.5 noise.position=0.5 noise.acceleration=0.5"
    " plant.lag=0.2 limits.response_time=1 traffic.speed=[25,29]"
)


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


def advised_demand(text):
    return int(re.search(r"a demand of at most (\d+) an hour$", text)[1])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (rates(4000), "a demand of 4000 an hour.* one lane carries at most 1831"),
        (
            "traffic.main_rate=[[0,400],[20,5000]] traffic.ramp_rate=0",
            r"an hour from \d+ to \d+ s.* one lane carries",
        ),
        (f"{rates(1000)} road.length=100 traffic.speed=29 traffic.ramp_speed=10", "of 1000 an"),
        (f"{rates(1500)} {LATE_AND_NOISY}", "of 1500 an hour"),
    ],
    ids=["capacity", "rush hour", "short zone", "late and noisy"],
)
def test_the_advised_demand_is_served(sim, keys, words):
    text = sim("--set", SMALL, "--set", keys)["unserved"]
    assert re.search(words, text)
    less = rates(advised_demand(text))
    assert sim("--set", SMALL, "--set", keys, "--set", less)["unserved"] is None


@pytest.mark.parametrize("rule", ["control.law=fg_ocbf", "traffic.entry=paper"])
def test_the_papers_entry_rule_is_named_and_the_advised_one_serves(sim, rule):
    flags = "--set", f"{SMALL} traffic.speed=[8,28] {rule}"
    text = sim(*flags)["unserved"]
    advice = re.search(r"the paper's entry rule holds some back; try (.*), or ", text)[1]
    assert sim(*flags, *advice.split())["unserved"] is None


def test_a_file_has_its_demand_counted_and_is_served_at_the_advised_one(sim, tmp_path):
    def run(demand):
        rows = [f"{n * 3600 / demand},{('main', 'ramp')[n % 2]},18" for n in range(40)]
        (tmp_path / "t.csv").write_text("\n".join(["time,road,speed", *rows]))
        return sim("--set", f"control.dt=0.5 traffic.file={tmp_path / 't.csv'}")["unserved"]

    text = run(3600)
    assert text.startswith("at a demand of 3600 an hour from ")
    assert run(advised_demand(text)) is None
    assert run(np.inf).startswith("40 vehicles arrive at once at 0 s")
