import numpy as np
import pytest

from merging_sim import InputError, load_scenario
from merging_sim.inputs.scenario_file import shipped_names
from merging_sim.inputs.trial import Trial


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "s.yaml")

    return load


def arrivals(**traffic):
    return Trial(load_scenario(overrides={f"traffic.{k}": v for k, v in traffic.items()})).arrivals


@pytest.mark.parametrize("name", shipped_names())
def test_shipped_scenarios_have_arrivals(name):
    assert len(Trial(load_scenario(name)).arrivals) >= 6


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scenario_reads_as_people_save_it(load, encoding):
    scenario = load(
        "# café\r\ncontrol: {dt: 1e-2}\r\nroad:\r\n  length: 0100\r\nnoise:\r\n", encoding
    )
    assert (scenario.control.dt, scenario.road.length) == (0.01, 100)
    assert isinstance(scenario.road.length, float)


ALIAS_BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(9)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("control: {alpa: 0.1}", "unknown key 'control.alpa'; did you mean control.alpha"),
        ("safety: {dt: 0.1}", "did you mean control.dt"),
        ("trafic: {seed: 1}", "did you mean traffic"),
        ("control: {alpha: 1}", r"control.alpha must be a number in \[0, 1\); got '1'"),
        ("limits: {u_min: 2}", r"limits.u_min must be a number in \[-100, -0.001\]"),
        ("control: {dt: .nan}", "control.dt must be a number"),
        ("control: {dt: }", "control.dt must be a number .* got nothing"),
        ("control: {gain: yes}", "control.gain must be a number"),
        ("control: {law: mpc}", "one of ocbf, fg_ocbf, certified"),
        ("traffic: {vehicles: 2.5}", "traffic.vehicles must be a whole number"),
        ("traffic: {vehicles: 2000000}", r"in \[1, 1000000\]"),
        ("traffic: {speed: [20, 35]}", r"traffic.speed must be within \[0, 30\]"),
        ("traffic: {speed: [20, 15]}", "traffic.speed must be"),
        ("traffic: {main_rate: [[60, 1], [0, 1]]}", "traffic.main_rate must be .* in time order"),
        ("traffic: {file: nowhere.csv}", "traffic.file must be a readable file"),
        ("limits: {v_min: 30}", "limits.v_min must be in"),
        ("noise: {acceleration: 2}", r"noise.acceleration must be in \[0, 2\)"),
        ("{network: {delay: 20}, control: {dt: 0.01}}", "network.delay"),
        ("road: {length: 1}\nroad: {length: 2}", "line 2: key 'road' is given twice"),
        ("road:\n\tlength: 1", "line 2: .* not tabs"),
        ("", "is empty"),
        ("road: 5", "road must hold keys"),
        ("[1, 2]", "must hold sections"),
        ("format_version: 2", "format_version 2, but this cavmerge reads up to 1"),
        ("traffic: {main_rate: 0, ramp_rate: 0}", "could never end"),
        ("{control: {alpha: 0}, traffic: {speed: 0}}", "could never end"),
        ("{control: {dt: 0.001}, traffic: {vehicles: 200000}}", "vehicle-steps"),
        pytest.param("[" * 5000, "levels of nesting", id="nesting"),
        pytest.param("road: &a {length: *a}", "levels of nesting", id="cycle"),
        pytest.param(ALIAS_BOMB, "limit of 100000 values", id="aliases"),
        pytest.param("#" * 1_000_001, "over the limit of 1 MB", id="size"),
    ],
)
def test_bad_input_names_the_key_and_what_is_legal(load, text, message):
    with pytest.raises(InputError, match=message) as caught:
        Trial(load(text))
    assert "\n" not in str(caught.value)


def test_arrivals_are_poisson_at_each_roads_rate():
    table = arrivals(main_rate=900, ramp_rate=300, vehicles=20000)
    for road, rate in enumerate((900, 300)):
        headways = np.diff(table["time"][table["road"] == road])
        assert (headways.mean(), headways.std()) == pytest.approx((3600 / rate,) * 2, rel=0.05)


def test_a_longer_run_starts_with_the_same_arrivals():
    columns = ["time", "road", "speed"]
    assert arrivals(vehicles=500)[columns][:20].tolist() == arrivals()[columns].tolist()
    assert arrivals(seed=2)[columns].tolist() != arrivals()[columns].tolist()


def test_rates_can_change_over_time():
    schedule = [[3600, 1000], [7200, 0], [10800, 4000]]
    times = arrivals(main_rate=schedule, ramp_rate=0, vehicles=6000)["time"]
    hourly = np.histogram(times, np.arange(5) * 3600)[0]
    assert hourly == pytest.approx([0, 1000, 0, 4000], rel=0.1)


@pytest.mark.parametrize(("name", "length"), [("demo", 77), ("merging", 77), ("default", 400)])
def test_a_run_folder_hides_a_shipped_scenario_except_the_default(
    tmp_path, monkeypatch, name, length
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).mkdir()
    (tmp_path / name / "scenario.yaml").write_text("road: {length: 77}")
    assert load_scenario(name).road.length == length
    assert load_scenario(f"./{name}").road.length == 77
