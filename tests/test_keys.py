"""No key is ignored in silence: it changes the run, or is refused, or gets a note."""

import pytest

import sumo_sites
from merging_sim import InputError, RunError, load_scenario, simulate
from merging_sim.inputs.scenario import KEYS
from merging_sim.inputs.traffic.section import READING_KEYS

# A value for each key, far enough from the usual one to tell in a short run.
VALUES = {
    "road": {"length": 170, "downstream": 70, "approach": 60, "ramp_length": 120, "lanes": 2}
    | {"acceleration_lane": 170, "merge_edge": "up"},
    "limits": {"u_min": -0.4, "u_max": 1.7, "v_min": 19, "v_max": 31, "emergency_brake": -6}
    | {"hardest_brake": -12, "response_time": 0.5},
    "safety": {"reaction_time": 1.5, "min_gap": 9},
    "control": {"alpha": 0.3, "dt": 0.4, "gain": 0.3, "clf_rate": 0.3, "clf_weight": 0.01}
    | {"trigger": 0.3, "order": "fifo", "max_jerk": 1, "latency": 0.6}
    | {"shield": False},
    "traffic": {"main_rate": 900, "ramp_rate": 900, "speed": [13, 16], "ramp_speed": 9}
    | {"vehicles": 3, "seed": 2, "entry": "gap", "u_min": -0.4, "trucks": 0.9, "automated": 0.3}
    | {"automated_types": ["DEFAULT_VEHTYPE"], "window": [0, 5]},
    "network": {"delay": 0.6, "jitter": 0.9, "loss": 0.4},
    "noise": {"position": 0.3, "speed": 0.3, "acceleration": 0.3},
    "plant": {"model": "sumo", "governor": False, "min_speed": 1, "cruise_speed": 20}
    | {"dead_time": 0.5, "lag": 0.5, "rolling_resistance": 0.1, "air_resistance": 0.001}
    | {"fault_share": 0.9, "fault_brake": -3, "latency": 0.1},
}
CHANGES = {f"{part}.{name}": value for part in VALUES for name, value in VALUES[part].items()}
# These choose the kind of run, or the solver, or only say how a road is drawn.
LEFT_OUT = {
    "control.law",
    "control.solver",
    "traffic.file",
    "plant.network",
    "road.layout",
    "road.site",
    "road.outline",
}
SHORT = {"road.length": 150, "control.dt": 0.5, "traffic.vehicles": 5, "traffic.speed": [20, 30]}
SHORT |= {"traffic.main_rate": 1800, "traffic.ramp_rate": 1800, "noise.acceleration": 0.1}
# Each kind of run, and the keys that it does use, but that no vehicle comes up against here.
RUNS = {
    "certified": ({}, {"plant.governor"}),
    "fg_ocbf": ({"control.law": "fg_ocbf", "traffic.entry": "none"}, {"plant.governor"}),
    "planned": ({"control.law": "planned"}, {"control.order", "traffic.entry"}),
    "built on-ramp": (
        {"road.lanes": 1, "limits.emergency_brake": -4.5},
        {"control.order", "limits.u_min"},
    ),
    "network": (None, {"control.order", "limits.u_min"}),
}


def test_every_key_is_tried():
    assert CHANGES.keys() | LEFT_OUT | {f"traffic.{key}" for key in READING_KEYS} == set(KEYS)


@pytest.mark.slow
@pytest.mark.parametrize(("keys", "unmet"), RUNS.values(), ids=RUNS)
def test_a_key_changes_the_run_or_is_refused_or_gets_a_note(tmp_path, keys, unmet):
    source, keys = ("default", SHORT | keys) if keys is not None else (None, {})
    source = source or sumo_sites.on_ramp(
        tmp_path, before=200, after=150, step=0.5, demand=sumo_sites.flows(2400, 900, 8)
    )
    usual, silent = simulate(load_scenario(source, keys)), set()
    for key, value in CHANGES.items():
        try:
            summary = simulate(load_scenario(source, keys | {key: value}))
        except (InputError, RunError):
            continue
        figures = (name for name in usual if name.startswith(("mean_", "qps")))
        if key not in " ".join(summary["notes"]) and all(summary[n] == usual[n] for n in figures):
            silent.add(key)
    assert silent == unmet


def test_a_fault_in_the_users_code_is_told_at_once(capsys):
    told = []

    def policy(now):
        told.append(capsys.readouterr().err)
        if len(told) == 3:
            raise ValueError("no such gear")
        return now.nominal

    simulate(load_scenario(overrides=SHORT), policy=policy)
    assert "warning: your code failed: test_keys.py, line" in told[3] and "no such gear" in told[3]
    assert not any(told[:3] + told[4:])
