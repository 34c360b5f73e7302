"""Sweeps, the baseline's rivals, and random cases on on-ramps."""

import csv
import math
import shutil
import signal

import pytest

import sumo_sites
from cav_controller.config.errors import InputError
from merging_sim import load_scenario, simulate
from merging_sim.cli import commands
from merging_sim.cli.parser import build_parser
from merging_sim.compiler.kernel import Kernel
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.survey import surveyed
from merging_sim.results.lanes.audit import LANE_AUDIT
from merging_sim.stored.lock import releasing_locks
from merging_sim.sweep import grid

SMALL = {"traffic.vehicles": 6, "road.length": 250, "road.downstream": 150, "control.dt": 0.5}
SET = "--set", " ".join(f"{key}={value}" for key, value in SMALL.items())
TYPES = (
    '<vTypeDistribution id="mix"><vType id="van" length="7" minGap="3" tau="1.4" decel="3.5"'
    ' accel="2" speedDev="0.2"/><vType id="lorry" vClass="truck">'
    '<carFollowing-IDM tau="1.7" accel="0.9"/></vType></vTypeDistribution>'
)


@pytest.fixture(autouse=True)
def sumo():
    require("sumo")


def site(folder, **more):
    demand = sumo_sites.flows(end=10, kind="mix" if more else "car")
    return sumo_sites.on_ramp(folder, before=250, after=200, step=0.5, demand=demand, **more)


def options_of(*words):
    return vars(build_parser().parse_args(list(map(str, words))))


def command(*words):
    usual = signal.getsignal(signal.SIGTERM)
    try:
        with releasing_locks():
            return getattr(commands, words[0])(options_of(*words, "--jobs", 1))
    finally:
        signal.signal(signal.SIGTERM, usual)


def table(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.slow
def test_a_sweep_over_the_share_has_single_runs_and_the_on_ramps_figures(tmp_path, capsys):
    vary = "--vary", "traffic.automated=0,1", "--seeds", 2
    assert command("sweep", "onramp", *SET, *vary, "--out", tmp_path) == 0
    printed, runs = capsys.readouterr().out, table(tmp_path / "runs.csv")
    for heading in ("flow (/h)", "delay of ours (s)", "delay of humans (s)"):
        assert f"| {heading} " in printed
    assert "none in any run: violating, infeasible, never in, never out, our short gaps" in printed
    assert "close passes" not in printed
    assert "changed no figure" not in printed
    alone = simulate(load_scenario("onramp", SMALL | {"traffic.automated": 1, "traffic.seed": 2}))
    assert float(runs[-1]["mean_trip_cost"]) == alone["mean_trip_cost"]
    assert [row["our_vehicles"] for row in table(tmp_path / "means.csv")] == ["0.0", "6.0"]


def test_a_sweep_resumes_on_a_moved_network_but_not_on_a_changed_one(tmp_path, capsys):
    rest = "--set", "traffic.automated=0.3", "--out", tmp_path / "out", "--seeds"
    assert command("sweep", site(tmp_path / "a"), *rest, 1) == 0
    moved = shutil.move(tmp_path / "a", tmp_path / "b")
    assert command("sweep", moved / "site.sumocfg", *rest, 2) == 0
    assert "resuming: 1 of 2" in capsys.readouterr().err
    routes = moved / "site.rou.xml"
    routes.write_text(routes.read_text().replace('tau="1.2"', 'tau="1.3"'))
    with pytest.raises(InputError, match="a sweep with other settings"):
        command("sweep", moved / "site.sumocfg", *rest, 2)


def test_a_run_fails_if_its_network_has_changed_since_the_sweep_began(tmp_path):
    options = options_of("sweep", site(tmp_path))
    options |= commands.check_options(commands.SWEEP_OPTIONS, options)
    (point,) = grid.grid_points(options, {})
    (tmp_path / "site.rou.xml").write_text("<routes/>")
    result = grid.run_task(grid.Task(point, 1, 0, grid.code_digest()))
    assert "site.rou.xml is missing on this worker, or differs" in result["error"]


def test_a_merge_that_the_network_lacks_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(InputError, match="nowhere"):
        command(
            "sweep", site(tmp_path), "--set", "road.merge_edge=nowhere", "--out", tmp_path / "out"
        )
    assert not (tmp_path / "out").exists()


@pytest.fixture
def kernel_calls(monkeypatch):
    """Note each call of a compiled kernel and its arguments' types, and run it in plain Python."""
    numba, calls = pytest.importorskip("numba"), set()

    def compiled(kernel):
        def call(*arguments):
            calls.add((kernel, tuple(map(numba.typeof, arguments))))
            return kernel._plain(*arguments)

        return call

    monkeypatch.setattr(Kernel, "compiled", compiled)
    monkeypatch.setattr(Kernel, "pays", lambda kernel, steps: True)
    return calls


def test_a_rival_needs_no_engine(kernel_calls):
    from merging_sim.baseline.rivals import Steady

    trial = surveyed(Trial(load_scenario("onramp", SMALL | {"traffic.automated": 1})))
    summary = Steady("IDM", 1).score(trial, lambda vehicles: None, math.inf)
    assert {kernel for kernel, _ in kernel_calls} == {LANE_AUDIT}
    assert (summary["our_vehicles"], summary["driven_vehicles"], summary["unfinished"]) == (6, 0, 0)


def driven(plant):
    """Return each vehicle's properties and speeds, by name."""
    import libsumo

    names = "SpeedFactor Tau Decel EmergencyDecel Length MinGap MaxSpeed VehicleClass Accel"
    types, speeds = {}, {}
    while not plant.is_finished:
        for one in libsumo.vehicle.getIDList():
            types[one] = [getattr(libsumo.vehicle, f"get{name}")(one) for name in names.split()]
            speeds.setdefault(one, []).append(libsumo.vehicle.getSpeed(one))
        plant.move(plant.begin_step())
    plant.close()
    return types, speeds


def test_a_rival_changes_the_model_and_the_acceleration_and_nothing_else(tmp_path):
    from merging_sim.baseline.rivals import OWN_MODEL, Steady, models_to_try, rival_plant
    from merging_sim.plants.sumo.network_plant import NetworkPlant

    steady = TYPES.replace('speedDev="0.2"', 'speedDev="0.2" sigma="0"')
    trial = surveyed(Trial(load_scenario(site(tmp_path, types=steady))))
    assert models_to_try(trial) == (OWN_MODEL, "Krauss", "IDM", "ACC", "CACC")
    plant = NetworkPlant(trial, None)
    plant.drives = False
    own, own_speeds = driven(plant)
    assert {kind[1] for kind in own.values()} == {1.4, 1.7}
    assert driven(rival_plant(trial, Steady(OWN_MODEL, 1))) == (own, own_speeds)
    speeds = set()
    for model in ("Krauss", "IDM", "CACC"):
        types, driving = driven(rival_plant(trial, Steady(model, 0.5)))
        assert types == {name: [*kind[:-1], kind[-1] / 2] for name, kind in own.items()}
        speeds.add(repr(driving))
    assert len(speeds) == 3


def test_a_rival_does_not_dawdle_anywhere_even_with_a_new_type(tmp_path):
    from merging_sim.baseline.rivals import OWN_MODEL, Steady, rival_plant
    from ordinary_networks import calibrator, motorway

    network = motorway(
        tmp_path,
        demand='<vehicle id="a" type="car" route="main" depart="0" departSpeed="max"/>',
        additional='<vType id="van" maxSpeed="20"/>' + calibrator("down", 'type="van"'),
    )
    speeds = driven(rival_plant(surveyed(Trial(load_scenario(network))), Steady(OWN_MODEL, 1)))[1]
    assert len(set(speeds["a"][:15])) == 1 and set(speeds["a"][-15:]) == {20}


def test_a_rival_drives_as_sumo_does_with_that_model_in_the_users_file(tmp_path):
    from merging_sim.baseline.rivals import OWN_MODEL, Steady, rival_plant

    car = '<vType id="car" speedDev="0" carFollowModel="{}"/>'
    demand = '<vehicle id="a" type="car" route="main" depart="0" departSpeed="0"/>'
    speeds = {}
    for stated, rival in (("Krauss", "IDM"), ("IDM", OWN_MODEL), ("Krauss", OWN_MODEL)):
        network = sumo_sites.on_ramp(tmp_path, step=0.5, types=car.format(stated), demand=demand)
        trial = surveyed(Trial(load_scenario(network)))
        speeds[stated, rival] = driven(rival_plant(trial, Steady(rival, 1)))[1]
    assert speeds["Krauss", "IDM"] == speeds["IDM", OWN_MODEL] != speeds["Krauss", OWN_MODEL]


@pytest.mark.slow
def test_the_audit_follows_a_teleport_on_a_network_without_junctions():
    import onramp_cases

    assert onramp_cases.run_case(203, later_steps=float("inf"))["teleports"] > 0


@pytest.mark.slow
def test_a_stuck_vehicle_gets_in_before_a_standing_driver_who_wants_more_room():
    import onramp_cases

    summary = onramp_cases.run_case(87, later_steps=float("inf"))
    assert summary["left_to_sumo"]["stuck"] > 0 == summary["teleports"]


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(n, marks=pytest.mark.slow) for n in (2, 3))])
def test_nothing_is_our_fault_on_a_random_site(seed):
    import onramp_cases

    summary = onramp_cases.run_case(seed, seconds=15)
    assert summary["driven_vehicles"]
    assert not onramp_cases.our_faults(summary)


def test_humans_that_are_made_to_brake_beyond_their_bounds_are_named():
    import onramp_cases

    summary = onramp_cases.run_case(1, is_beyond_bounds=True, seconds=25)
    assert summary["stopped"]
    assert not onramp_cases.unnamed(summary)
    assert not onramp_cases.our_faults(summary)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [58, 112, 150, 436])
def test_a_jam_clears_and_no_change_begins_without_room(seed):
    """The first three have drivers who wait for each other, and the last has sublanes."""
    import onramp_cases

    summary = onramp_cases.run_case(seed, later_steps=float("inf"))
    assert not onramp_cases.our_faults(summary)
    assert summary["longest_stop"] < 200 and not summary["teleports"]
