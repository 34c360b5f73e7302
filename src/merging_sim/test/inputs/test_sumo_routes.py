import numpy as np
import pytest

from merging_sim import InputError


def listed(trial):
    return trial.arrivals[["time", "road", "speed"]].tolist()


EDGES = {"main_edges": "up", "ramp_edges": ["slip"]}


def routes(body):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <routes>
      <vType id="lorry" decel="1.5"/> <route id="a" edges="far up down"/>
      <vehicle id="m" route="a" depart="0" departSpeed="10"/>
      <trip id="r" from="slip" to="down" depart="0:00:01.5" departSpeed="11" type="lorry"/>
      {body}
    </routes>"""


def test_sumo_vehicles_trips_and_flows(trial):
    body = """
      <vehicle id="v" depart="2" departSpeed="12"><route edges="slip down"/></vehicle>
      <vehicle id="w" depart="2"><route edges="other down"/></vehicle>
      <flow id="f" route="a" begin="10" end="20" number="2" departSpeed="13"/>
      <flow id="g" from="slip" to="down" begin="20" end="30" vehsPerHour="720" departSpeed="14"/>
      <interval begin="30" end="34"><flow id="h" route="a" period="3" departSpeed="15"/></interval>
      <flow id="i" route="a" begin="40" period="1" number="1" departSpeed="max"/>"""
    found = trial(routes(body), **EDGES, speed=16)
    assert listed(found) == [
        *[(0, 0, 10), (1.5, 1, 11), (2, 1, 12), (10, 0, 13), (15, 0, 13)],
        *[(20, 1, 14), (25, 1, 14), (30, 0, 15), (33, 0, 15), (40, 0, 16)],
    ]
    assert found.settings.limits.u_min == -1.5
    assert ["left out" in note for note in found.notes] == [True, False]


@pytest.mark.parametrize("rate", ['probability="0.2"', 'period="exp(0.2)"'])
def test_sumo_random_flows_have_their_rate(trial, rate):
    found = trial(routes(f'<flow id="f" route="a" begin="10" end="20010" {rate}/>'), **EDGES)
    assert len(found.arrivals) == pytest.approx(4000, rel=0.05)
    assert np.diff(found.arrivals["time"]).std() > 4


@pytest.mark.parametrize(
    ("text", "edges", "message"),
    [
        (routes(""), {}, "set traffic.main_edges"),
        (routes(""), EDGES | {"main_edges": "up,upp"}, "uses edge 'upp'"),
        (routes('<vehicle id="x" route="z" depart="3"/>'), EDGES, "'z' is in another file; add"),
        (routes(""), EDGES | {"ramp_edges": "slop"}, "uses edge 'slop'"),
        (routes('<vehicle id="x" route="a" depart="triggered"/>'), EDGES, "id='x'>: depart must"),
        (
            routes('<flow id="x" route="a" period="0.001"/>'),
            EDGES,
            "1000000 vehicles; .*traffic.window",
        ),
        (routes("<vehicle"), EDGES, "well-formed XML"),
        ('<!DOCTYPE r [<!ENTITY a "b">]><routes>&a;</routes>', EDGES, "well-formed XML"),
    ],
)
def test_bad_route_files_are_refused(trial, text, edges, message):
    with pytest.raises(InputError, match=message):
        trial(text, **edges)


ROUTES = '<routes><route id="m" edges="up down"/><route id="r" edges="slip down"/>{}</routes>'


def test_a_type_in_another_file_is_read_or_else_noted_as_undefined(trial, tmp_path):
    text = ROUTES.format('<vehicle id="a" type="lorry" route="m" depart="0" departSpeed="18"/>')
    assert "the type 'lorry' is not defined" in trial(text, **EDGES).notes[-1]
    for kind in (
        '<vType id="lorry" decel="1.2"/>',
        '<vType id="lorry"><carFollowing-IDM decel="1.2"/></vType>',
    ):
        (tmp_path / "types.add.xml").write_text(f"<additional>{kind}</additional>")
        found = trial(text, **EDGES, additional_files=[tmp_path / "types.add.xml"])
        included = trial(
            text.replace("<route ", '<include href="types.add.xml"/><route ', 1), **EDGES
        )
        assert found.settings.limits.u_min == included.settings.limits.u_min == -1.2


def test_a_window_takes_part_of_a_flow_that_is_over_the_vehicle_limit(trial):
    text = ROUTES.format('<flow id="a" route="m" begin="0" end="100000000" period="5"/>')
    found = trial(text, **EDGES, window=[90_000_002, 90_000_020])
    assert found.arrivals["time"].tolist() == [3, 8, 13]
    assert "no vehicle uses traffic.ramp_edges" in found.notes


def test_routes_are_drawn_by_probability_and_others_are_left_out(trial):
    shares = '<route refId="m" probability="6"/><route refId="r" probability="3"/>'
    shares += '<route id="y" edges="far exit" probability="1"/>'
    flow = '<flow id="f" route="d" end="10000" period="5"/>'
    flow += '<trip id="t" depart="3" from="far" to="exit"/>'
    found = trial(
        ROUTES.format(f'<routeDistribution id="d">{shares}</routeDistribution>{flow}'), **EDGES
    )
    assert np.bincount(found.arrivals["road"]) == pytest.approx([1200, 600], rel=0.1)
    assert found.notes[0].startswith(
        f"{2000 - len(found.arrivals)} vehicles of the route file were left out"
    )
    assert found.notes[-1].startswith("1 vehicles of the route file were left out, as they name no")
