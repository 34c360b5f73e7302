"""Start SUMO on a user's scenario or a built one, and survey it."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest

import sumo_sites as sites
from cav_controller.config.errors import InputError
from merging_sim import load_scenario
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial
from merging_sim.plants.sumo.survey import surveyed

RANDOM_FLOWS = (
    '<flow id="m" route="main" type="car" end="40" probability="0.4" departLane="random"/>'
    '<flow id="r" route="ramp" type="car" end="40" period="exp(0.15)"/>'
)


@pytest.fixture
def session():
    require("sumo")
    from merging_sim.plants.sumo import session

    yield session
    session.close()


def run(session, path, outputs, steps=600, keys=None, extra_types=""):
    session.start(Trial(load_scenario(path, keys)), outputs, extra_types)
    for _ in range(steps):
        session.step()
    session.close()


def trips(path):
    return [trip.attrib for trip in ElementTree.parse(path).iter("tripinfo")]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("seed", [{}, {"seed": 7}])
def test_the_run_is_sumos_own_trip_for_trip(session, tmp_path, seed):
    options = {"tripinfo": "trips.xml", "end": 120, **seed}
    path = sites.on_ramp(tmp_path / "own", demand=RANDOM_FLOWS, options=options)
    run(session, path, tmp_path / "1", extra_types='<vType id="ours" sigma="0"/>')
    run(session, path, tmp_path / "3", keys={"traffic.seed": 3})
    for ours, flags in (("1", []), ("3", ["--seed", str(seed.get("seed", 23423) + 2)])):
        subprocess.run([sites.program("sumo"), "-c", path, *flags], check=True, capture_output=True)
        assert trips(tmp_path / ours / "trips.xml") == trips(path.with_name("trips.xml"))
    assert [] != trips(tmp_path / "1/trips.xml") != trips(tmp_path / "3/trips.xml")


def loop(name, file):
    return f'<inductionLoop id="{name}" lane="up_0" pos="50" period="5" file="{file}"/>'


@pytest.mark.parametrize("folder", ["own", "Études 100% TIME", "a, b%20c"])
def test_every_output_lands_in_our_folder_and_none_in_the_users(
    session, tmp_path, monkeypatch, capfd, folder
):
    own, elsewhere = tmp_path / "user" / folder, tmp_path / "user" / "elsewhere"
    path = sites.on_ramp(
        own,
        meter=100,
        types='<vType id="car"><param key="has.ssm.device" value="true"/></vType>',
        demand='<vehicle id="v" type="car" route="main" depart="0"/>',
        additional=loop("a", "missing/loop.xml")
        + loop("b", "other/loop.xml")
        + loop("c", "NUL")
        + loop("d", "stdout")
        + f'<edgeData id="e" file="{elsewhere}/edges.xml"/><include href="more/more.xml"/>',
        options={
            "fcd-output": elsewhere / "fcd.xml.gz",
            "summary": r"C:\results\summary.xml",
            "log": "logs/run.log",
            "save-state.times": 2,
            "verbose": "true",
            "duration-log.statistics": "true",
        },
    )
    (own / "more").mkdir()
    (own / "more/more.xml").write_text(
        '<additional><timedEvent type="SaveTLSStates" source="meter" dest="../lights.xml"/>'
        '<include href="types.xml"/></additional>'
    )
    (own / "more/types.xml").write_text('<additional><vType id="van"/></additional>')
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    before, outputs = contents(tmp_path / "user"), tmp_path / "run: TIME" / "sumo"
    run(session, path, None, steps=30)
    run(session, path, outputs, steps=30)
    assert contents(tmp_path / "user") == before
    assert {file.name for file in outputs.iterdir()} == {
        *("loop.xml", "2_loop.xml", "stdout.xml", "edges.xml", "lights.xml", "fcd.xml.gz"),
        *("summary.xml", "run.log", "state_2.00.xml.gz", "ssm_v.xml"),
    }
    assert len(ElementTree.parse(outputs / "summary.xml").findall("step")) == 30
    assert capfd.readouterr() == ("", "")
    assert {str(own / "more/types.xml"), str(path)} <= set(Trial(load_scenario(path)).inputs)


def test_no_port_is_opened_and_the_run_repeats(session, tmp_path):
    import libsumo

    path = sites.on_ramp(tmp_path, options={"remote-port": 8813, "random": "true"})
    session.start(Trial(load_scenario(path)), None)
    assert [libsumo.simulation.getOption(k) for k in ("remote-port", "random")] == ["0", "false"]


def test_an_output_to_an_address_is_refused(session, tmp_path):
    import socket

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"127.0.0.1:{server.getsockname()[1]}"
        for where in ({"options": {"fcd-output": address}}, {"additional": loop("a", address)}):
            with pytest.raises(InputError, match=f"{address} is a network address"):
                run(session, sites.on_ramp(tmp_path, **where), None, steps=1)
        with pytest.raises(BlockingIOError):
            server.accept()


REJECTED = {
    "option": ({"options": {"step-lenght": 1}}, "step-lenght"),
    "missing file": ({"options": {"route-files": "gone.xml"}}, "gone.xml.* not accessible"),
    "type": ({"types": '<vType id="car" accel="fast"/>'}, "accel"),
    "lane": ({"additional": loop("a", "x.xml").replace("up_0", "up_9")}, "up_9"),
    "malformed": ({"additional": loop("a", "x.xml") + "<oops>"}, "site.add.xml"),
    "late route": (
        {
            "demand": "".join(
                f'<vehicle id="{time}" depart="{time}"><route edges="{edge}"/></vehicle>'
                for time, edge in ((0, "up"), (5, "up"), (9, "up"), (20, "nowhere"))
            ),
            "options": {"route-steps": 1},
        },
        "nowhere",
    ),
}


@pytest.mark.parametrize(("options", "message"), REJECTED.values(), ids=REJECTED)
def test_what_sumo_rejects_gets_its_own_message(session, tmp_path, capfd, options, message):
    with pytest.raises(InputError, match=f"SUMO rejects .*site.sumocfg: .*{message}"):
        run(session, sites.on_ramp(tmp_path, **options), None, steps=150)
    assert capfd.readouterr() == ("", "")
    run(session, sites.on_ramp(tmp_path), None, steps=1)


def built_vehicles(session, keys):
    """Return each vehicle's type, speed factor, first speed and first edge."""
    import libsumo

    session.start(Trial(load_scenario("onramp", keys)), None)
    vehicle, seen = libsumo.vehicle, {}
    while len(seen) < keys["traffic.vehicles"]:
        session.step()
        for name in libsumo.simulation.getDepartedIDList():
            facts = vehicle.getTypeID, vehicle.getSpeedFactor, vehicle.getSpeed, vehicle.getRoadID
            seen[int(name)] = [get(name) for get in facts]
    return [seen[number] for number in range(len(seen))]


def test_a_built_vehicle_depends_only_on_the_seed_and_its_number(session):
    keys = {"traffic.vehicles": 60, "traffic.trucks": 0.3}
    vehicles = built_vehicles(session, keys)
    assert 9 <= sum(kind == "truck" for kind, *_ in vehicles) <= 27
    for kind, factor, speed, edge in vehicles:
        top = min(30 * factor, 24 if kind == "truck" else 30)
        assert 0.88 <= factor <= 1 and speed == pytest.approx(12 if edge == "ramp" else top)
    other = built_vehicles(session, keys | {"traffic.vehicles": 30, "traffic.ramp_rate": 100})
    assert [one[:2] for one in other] == [one[:2] for one in vehicles[:30]]
    other = built_vehicles(session, keys | {"traffic.vehicles": 30, "traffic.seed": 2})
    assert [one[:2] for one in other] != [one[:2] for one in vehicles[:30]]


def test_a_survey_tells_the_controllers_the_site_and_the_step(tmp_path):
    path = sites.on_ramp(tmp_path, step=0.5, demand=sites.flows(1800, 600, end=600))
    trial = surveyed(Trial(load_scenario(path, {"control.dt": 0.05})))
    assert surveyed(trial) is trial
    assert (trial.scenario.control.dt, trial.scenario.road.site) == (0.5, None)
    assert trial.notes == ["control.dt: no effect with plant.network, whose step of 0.5 s stands"]
    assert trial.expected_vehicles == 400 and 40 < trial.crowd < 100
    assert {path.name, "site.net.xml", "site.rou.xml"} == {p.split("/")[-1] for p in trial.inputs}
    with (tmp_path / "trial.npz").open("wb") as file:
        trial.save(file)
    for same in (Trial.load(tmp_path / "trial.npz"), trial.driven_with({"control.order": "fifo"})):
        assert same.agreed.road.site == trial.agreed.road.site and same.agreed.road.site["euler"]
        assert same.agreed.plant.governor is False and same.settings.parameters.dt == 0.5
        assert (same.reading, same.notes, same.crowd) == (trial.reading, trial.notes, trial.crowd)
    assert surveyed(Trial(trial.scenario)).notes == []


def test_the_automated_types_must_be_types_of_the_scenario(tmp_path):
    types = '<vTypeDistribution id="car"><vType id="cav"/><vType id="human"/></vTypeDistribution>'
    path = sites.on_ramp(tmp_path, types=types)
    assert surveyed(Trial(load_scenario(path, {"traffic.automated_types": "cav"}))).site
    for name in ("CAV", "car"):
        with pytest.raises(InputError, match=f"types cav, human; got '{name}'"):
            surveyed(Trial(load_scenario(path, {"traffic.automated_types": name})))


def test_the_ideal_road_needs_no_sumo(tmp_path):
    code = (
        "import sys; sys.modules.update(libsumo=None, sumo=None, sumolib=None, traci=None);"
        "from merging_sim.cli.main import main; sys.exit(main(['sim', 'merging']))"
    )
    assert "6 merged" in subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, text=True
    )


@pytest.mark.parametrize("lanes", [1, 2])
def test_reading_only_the_demand_says_when_lanes_were_poured_into_one(tmp_path, lanes):
    keys = {"traffic.main_edges": "up", "traffic.ramp_edges": "ramp"}
    path = sites.on_ramp(tmp_path, lanes=lanes)
    notes = Trial(load_scenario(overrides=keys | {"traffic.file": path})).notes
    poured = [note for note in notes if "give the .sumocfg as the scenario" in note]
    assert [note[:23] for note in poured] == ["the main road's 2 lanes"] * (lanes - 1)
    routes = path.with_name("site.rou.xml")
    notes = Trial(load_scenario(overrides=keys | {"traffic.file": routes})).notes
    assert any("if the main road has several lanes" in note for note in notes)
