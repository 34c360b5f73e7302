import csv

import numpy as np
import pytest

from harness import DENSE
from merging_sim import load_scenario, simulate
from merging_sim.extras import require
from merging_sim.inputs.plan import Plan
from merging_sim.results.record import read_folder

CROWDED = {
    "traffic.vehicles": 60,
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
        60,
    )
    assert (
        simulate(load_scenario(overrides=CROWDED | IN_SUMO | {"control.law": "ocbf"}))[
            "sumo_collisions"
        ]
        > 0
    )


def test_sumo_moves_vehicles_as_our_dynamics_do(tmp_path):
    simulate(load_scenario("merging"), tmp_path / "exact")
    simulate(load_scenario("merging", IN_SUMO), tmp_path / "sumo")
    exact, sumo = (read_folder(tmp_path / name).rows["x"] for name in ("exact", "sumo"))
    np.testing.assert_allclose(sumo, exact, atol=1e-6)
    assert not np.array_equal(sumo, exact)  # the positions really are SUMO's


@pytest.mark.ros
def test_the_ros_graph_drives_sumo(cavmerge):
    output = cavmerge(
        "run", *DENSE, "--set", "plant.model=sumo", "--lockstep", "--record", "bag"
    ).finish()
    assert "safe: no violation" in output
    assert "0 collisions" in output
    cavmerge("verify", "bag").finish()


def test_baseline_scores_every_driver_above_the_lower_bound(cavmerge, tmp_path):
    cavmerge("baseline", "--demand", "1400", "--vehicles", "60", "--out", "out").finish()
    with (tmp_path / "out/baseline.csv").open() as file:
        rows = {row["driver"]: row for row in csv.DictReader(file)}
    bound = float(rows.pop("lower bound")["cost"])
    assert len(rows) == 8
    assert all(float(row["cost"]) > bound > 20 for row in rows.values())
    ours, zipper = rows["certified, braking entry"], rows["SUMO zipper, σ = 0"]
    assert ours["violating_vehicles"] == "0"
    assert float(zipper["mean_time_to_merge"]) < float(ours["mean_time_to_merge"])
    assert float(zipper["mean_energy"]) > float(ours["mean_energy"])


def test_sumos_drivers_are_scored_correctly(tmp_path):
    require("sumo")
    from merging_sim.sumo.drivers import score_drivers

    (tmp_path / "t.csv").write_text("time,road,speed\n2,main,15\n")
    summary = score_drivers(
        Plan(load_scenario(overrides={"traffic.file": tmp_path / "t.csv"})), "zipper", 0
    )
    # Alone, it takes 5 s and 112.5 m at 3 m/s² to reach 30 m/s.
    assert summary["mean_time_to_merge"] == pytest.approx(5 + 287.5 / 30)
    assert summary["mean_energy"] == pytest.approx(9 / 2 * 5)
