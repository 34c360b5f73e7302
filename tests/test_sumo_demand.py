"""Compare the arrivals that we read from SUMO's files with the vehicles that SUMO inserts."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from merging_sim import load_scenario
from merging_sim.extras import require
from merging_sim.inputs.trial import Trial

STEP = 0.1
TYPES = """<additional>
  <vType id="twice" scale="2"/> <route id="m" edges="up down"/> <route id="r" edges="slip down"/>
  <route id="x" edges="other"/>
  <routeDistribution id="d"><route refId="m" probability="0.6"/><route refId="r" probability="0.3"/>
    <route refId="x" probability="0.1"/></routeDistribution>
</additional>"""
VEHICLES = "".join(
    f'<vehicle id="v{n}" route="{"mr"[n % 2]}" depart="{7 * n}"/>' for n in range(30)
)
DEMANDS = {
    "vehicles": '<vehicle id="b" route="m" depart="begin" departLane="free"/>'
    + VEHICLES[VEHICLES.index('<vehicle id="v5"') :],
    "early vehicles": VEHICLES,
    "periods": '<flow id="f" route="m" begin="0:00:00" end="0:02:00" period="0:00:10"/>'
    '<flow id="g" from="slip" to="down" begin="3" end="200" vehsPerHour="500"/>',
    "numbers": '<flow id="f" route="m" begin="0" end="100" number="7"/>'
    '<flow id="g" route="r" begin="10" period="9" number="11"/>',
    "no begin": '<flow id="f" route="m" end="90" period="8"/>',
    "a scaled type": '<flow id="f" route="m" type="twice" begin="0" end="60" period="12"/>'
    '<vehicle id="v" route="r" type="twice" depart="40"/>',
    "unrelated": '<trip id="t" depart="31" from="other" to="other"/>'
    '<trip id="u" depart="32" from="slip" to="down"/>',
}
OPTIONS = {
    "plain": "",
    "begin and end": '<time><begin value="30"/><end value="0:02:30"/></time>',
    "more": '<processing><scale value="1.5"/></processing>',
    "more from a begin": '<time><begin value="30"/></time><scale value="2.3"/>',
    "fewer": '<processing><scale value="0.4"/></processing>',
}


@pytest.fixture(scope="module")
def sumo(tmp_path_factory):
    """Return a function that gives our arrivals and SUMO's, each as rows of (road, time)."""
    require("sumo")
    from sumo import SUMO_HOME

    folder = tmp_path_factory.mktemp("demand")

    def run(program, *arguments):
        command = [Path(SUMO_HOME, "bin", program), *arguments, "--xml-validation", "never"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    edges = {"up": "a c", "slip": "b c", "down": "c d", "other": "e f"}
    nodes = "".join(
        f'<node id="{n}" x="{100 * i}" y="{50 * (i == 1)}"/>' for i, n in enumerate("abcdef")
    )
    lines = "".join(
        '<edge id="{}" from="{}" to="{}" numLanes="4"/>'.format(e, *n.split())
        for e, n in edges.items()
    )
    (folder / "n.xml").write_text(f"<nodes>{nodes}</nodes>")
    (folder / "e.xml").write_text(f"<edges>{lines}</edges>")
    (folder / "types.xml").write_text(TYPES)
    run("netconvert", "-n", "n.xml", "-e", "e.xml", "-o", "net.xml")

    def both(demand, options):
        (folder / "routes.xml").write_text(f"<routes>{demand}</routes>")
        (folder / "run.sumocfg").write_text(
            '<configuration><input><net-file value="net.xml"/><route-files value="routes.xml"/>'
            f'<additional-files value="types.xml"/></input>{options}</configuration>'
        )
        unfinished = ("--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted")
        run(
            "sumo",
            "-c",
            "run.sumocfg",
            "--step-length",
            str(STEP),
            "--tripinfo",
            "trips.xml",
            *unfinished,
        )
        theirs = [
            (
                trip.get("departLane")[:-2],
                float(trip.get("depart")) - float(trip.get("departDelay")),
            )
            for trip in ElementTree.parse(folder / "trips.xml").iter("tripinfo")
        ]
        keys = {"file": folder / "run.sumocfg", "main_edges": "up", "ramp_edges": "slip"}
        ours = Trial(load_scenario(overrides={f"traffic.{k}": v for k, v in keys.items()})).arrivals
        begin = 30 * ("begin" in options)
        return (
            np.array(sorted(ours[["road", "time"]].tolist())),
            np.array(sorted((e == "slip", t - begin) for e, t in theirs if e in ("up", "slip"))),
        )

    return both


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("demand", DEMANDS)
def test_the_same_vehicles_depart_at_the_same_times(sumo, demand, options):
    late = '<flow id="z" route="m" begin="140" end="145" number="5"/>' * ("vehicles" not in demand)
    ours, theirs = sumo(DEMANDS[demand] + late, OPTIONS[options])
    assert len(ours) == len(theirs) > 0
    np.testing.assert_allclose(ours, theirs, atol=2 * STEP)


@pytest.mark.parametrize("options", ["plain", "fewer"])
@pytest.mark.parametrize("rate", ['probability="0.2"', 'period="exp(0.2)"'])
@pytest.mark.slow
def test_random_flows_bring_as_many_to_each_road(sumo, rate, options):
    ours, theirs = sumo(f'<flow id="f" route="d" begin="0" end="12000" {rate}/>', OPTIONS[options])
    for road in (0, 1):
        mine, wanted = (np.sum(table[:, 0] == road) for table in (ours, theirs))
        assert abs(mine - wanted) < 4 * np.sqrt(2 * wanted) < wanted / 2
