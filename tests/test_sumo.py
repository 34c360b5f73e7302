import numpy as np
import pytest

from cav_controller.config.errors import RunError
from harness import BRIEF
from merging_sim import load_scenario, simulate
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial
from merging_sim.stored.record import read_folder

CROWDED = {
    "traffic.vehicles": 30,
    "traffic.main_rate": 1500,
    "traffic.ramp_rate": 1500,
    "traffic.entry": "none",
}
IN_SUMO = {"plant.model": "sumo"}


def test_certified_has_no_collision_in_sumo_where_ocbf_has():
    safe = simulate(load_scenario(overrides=CROWDED | IN_SUMO))
    assert (safe["sumo_collisions"], safe["violating_vehicles"], safe["merged_vehicles"]) == (
        0,
        0,
        30,
    )
    assert (
        simulate(load_scenario(overrides=CROWDED | IN_SUMO | {"control.law": "ocbf"}))[
            "sumo_collisions"
        ]
        > 0
    )


def test_planned_changes_the_order_in_sumo_too():
    summary = simulate(load_scenario("motorway", IN_SUMO | {"traffic.vehicles": 12}))
    assert summary["order_changes"] > 0 == summary["sumo_collisions"]
    assert (summary["merged_vehicles"], summary["violating_vehicles"]) == (12, 0)


def test_sumo_moves_vehicles_as_our_dynamics_do(tmp_path):
    simulate(load_scenario("merging"), tmp_path / "exact")
    simulate(load_scenario("merging", IN_SUMO), tmp_path / "sumo")
    exact, sumo = (read_folder(tmp_path / name).rows["x"] for name in ("exact", "sumo"))
    np.testing.assert_allclose(sumo, exact, atol=1e-6)


def test_the_states_are_sumos_and_a_motion_unlike_the_rows_stops_the_run():
    require("sumo")
    import libsumo

    seen = []

    def meddle(now):
        if now.x > 0:
            seen.append((now.x, libsumo.vehicle.getDistance("0")))
        if now.x > 50:
            libsumo.vehicle.setSpeedMode("0", 31)  # SUMO's own limits apply again.
            libsumo.vehicle.setMaxSpeed("0", 5)
        return 0.0

    with pytest.raises(RunError, match="SUMO moved vehicle 0 to"):
        simulate(load_scenario(overrides=IN_SUMO | {"traffic.vehicles": 1}), policy=meddle)
    assert len(seen) > 20
    assert all(ours == theirs for ours, theirs in seen)


def stop_and_go(now):
    """Flat out, but the very first vehicle stops once for a while."""
    is_first = now.ahead.vehicle == now.merging.vehicle == -1
    return -2.0 if is_first and 8 < now.time < 60 else 3.0


@pytest.mark.parametrize(("law", "dt", "gain"), [("planned", 0.5, 1), ("certified", 1, 10)])
def test_a_queue_at_the_merging_point_is_safe_in_sumo(law, dt, gain):
    keys = {"control.law": law, "control.dt": dt, "control.gain": gain, "traffic.vehicles": 4}
    keys |= {"traffic.main_rate": 2000, "traffic.ramp_rate": 2000}
    summary = simulate(load_scenario(overrides=keys | IN_SUMO), policy=stop_and_go)
    faults = [summary[key] for key in ("violating_vehicles", "infeasible_steps", "sumo_collisions")]
    assert (summary["merged_vehicles"], faults) == (4, [0, 0, 0])


def test_sumo_counts_a_collision_at_the_merging_point(tmp_path):
    (tmp_path / "t.csv").write_text("time,road,speed\n0,main,20\n0,ramp,19.9\n")
    keys = {"traffic.file": tmp_path / "t.csv", "traffic.entry": "none", "control.shield": False}
    keys |= {"control.law": "ocbf"}
    summary = simulate(load_scenario(overrides=keys | IN_SUMO), policy=lambda now: 0.0)
    assert summary["sumo_collisions"] == 1


@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 8))]
)
def test_sumo_agrees_with_the_exact_plant_where_speed_limits_are_reached_in_a_step(seed, tmp_path):
    random = np.random.default_rng(seed)
    law, v_min = ("certified", "planned", "fg_ocbf")[seed % 3], (0, 0, 3, 3)[seed % 4]
    keys = {"control.law": law, "control.dt": random.choice([0.25, 0.6, 1]), "control.gain": 3}
    keys |= {"traffic.seed": seed, "traffic.vehicles": 4, "traffic.ramp_rate": 3000}
    keys |= {"traffic.main_rate": 3000, "limits.v_min": v_min, "limits.v_max": 22}
    if seed % 2:
        keys |= {"noise.position": 0.3, "noise.speed": 0.2, "noise.acceleration": 0.3}
    if seed == 6:  # A vehicle that may stop dead is not held at v_min.
        keys |= {"limits.hardest_brake": -np.inf}

    def policy(now):
        return -2.0 if 8 < now.time % 40 < 26 else 3.0

    runs = []
    for model in ("exact", "sumo"):
        scenario = load_scenario(overrides=keys | {"plant.model": model})
        summary = simulate(scenario, tmp_path / model, policy=policy)
        runs.append(read_folder(tmp_path / model).rows)
    exact, sumo = runs
    free = sumo["v"] + sumo["u"] * sumo["dt"]
    if law != "planned":  # Its smooth ride may ease up to a limit.
        assert np.any((sumo["v"] > v_min) & (free < v_min))
        assert np.any((sumo["v"] < 22) & (free > 22))
    for column in ("x", "v", "u"):
        np.testing.assert_allclose(sumo[column], exact[column], atol=1e-5)
    if law != "fg_ocbf":
        assert summary["violating_vehicles"] == summary["infeasible_steps"] == 0
        assert summary["sumo_collisions"] == 0


@pytest.mark.ros
@pytest.mark.slow
def test_the_ros_graph_drives_sumo(cavmerge):
    output = cavmerge(
        "run", *BRIEF, "--set", "plant.model=sumo", "--lockstep", "--record", "bag"
    ).finish()
    assert "safe: no violation" in output
    assert "0 collisions" in output
    cavmerge.here("verify", "bag")


@pytest.mark.parametrize("junction", ["zipper", "priority", "acceleration lane"])
def test_sumos_drivers_are_scored_correctly(tmp_path, junction):
    require("sumo")
    from merging_sim.baseline.sumo_drivers import SumoDriver, score_drivers

    (tmp_path / "t.csv").write_text("time,road,speed\n2,main,15\n")
    summary = score_drivers(
        Trial(load_scenario(overrides={"traffic.file": tmp_path / "t.csv"})),
        SumoDriver("Krauss", junction, 3),
    )
    # Alone, it takes 5 s and 112.5 m at 3 m/s² to reach 30 m/s.
    assert summary["mean_time_to_merge"] == pytest.approx(5 + 287.5 / 30)
    assert summary["mean_energy"] == pytest.approx(9 / 2 * 5)
