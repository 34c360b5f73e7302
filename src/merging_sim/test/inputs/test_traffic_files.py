import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from merging_sim import InputError, load_scenario
from merging_sim.inputs import limits
from merging_sim.inputs.plan import Plan

CLEAN = "time,road,speed\n0,main,11.6\n1.3,ramp,12.5\n1206.25,ramp,21\n"
EXPECTED = [(0.0, 0, 11.6), (1.3, 1, 12.5), (1206.25, 1, 21.0)]


@pytest.fixture
def plan(tmp_path):
    def plan(content, **traffic):
        path = tmp_path / "arrivals"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        overrides = {f"traffic.{key}": value for key, value in {"file": path, **traffic}.items()}
        return Plan(load_scenario(overrides=overrides))

    return plan


def listed(plan):
    return plan.arrivals[["time", "road", "speed"]].tolist()


def with_times(heading, *times):
    rows = zip(times, ("main;11.6", "ramp;12.5", "ramp;21"), strict=True)
    return f"{heading};road;speed\n" + "".join(f"{time};{rest}\n" for time, rest in rows)


def workbook(*sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


SHEET = [
    ["Survey"],
    [],
    [None, "Time", "Road", "Speed [km/h]"],
    [None, datetime.time(8, 0, 0), 0, 41.76],
    [None, datetime.time(8, 0, 1, 300000), 1, 45],
    [None, datetime.time(8, 20, 6, 250000), "Ramp", "75,6"],
]
SAME_TABLE = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": ("Zählung Süd\n" + CLEAN).encode("cp1252"),
    "cyrillic code page": ("Замер\n" + CLEAN).encode("cp1251"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'time,road,speed\n0,main,"11,6"\n"1,3",ramp,"12,5"\n"1.206,25",1,21',
    "untidy": "Survey, day 1\n\n,SPEED,note,Road,Time\n0,21,,1,1206.25\n,,,,\n"
    '1,11.6,"a, b",Main,0\n# pause\n2, 12.5 ,,merging,1.3\n\n',
    "units": "Time (ms),road,Speed [km/h]\n0,0,41.76\n1300,1,45\n1206250,1,75.6\n",
    "units in names": "time_s,road,v_limit,speed_kmh\n0,0,9,41.76\n1.3,1,9,45\n1206.25,1,9,75.6",
    "units row": "time,road,speed\ns,-,km/h\n0,0,41.76\n1.3,1,45\n1206.25,1,75.6\n",
    "clock": with_times("time", "07:59:59", "08:00:00,3", "08:20:05.25"),
    "twelve-hour clock": with_times("time", "11:59:59 AM", "12:00:00.3 PM", "12:20:05.25 PM"),
    "minutes and seconds": with_times("time [mm:ss]", "00:00", "00:01.3", "20:06.25"),
    "iso": with_times(
        "timestamp",
        "2025-03-01T23:59:59Z",
        "2025-03-02T01:00:00.3+01:00",
        "2025-03-02 00:20:05.25Z",
    ),
    "date column": with_times(
        "date;time", "2025-03-01;23:59:59", "2025-03-02;00:00:00.3", "2025-03-02;00:20:05.25"
    ),
    "unix": with_times("time", "1740000000", "1740000001.3", "1740001206.25"),
    "xlsx": workbook([["About this file"]], SHEET),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_exactly_the_clean_table(plan, form):
    assert listed(plan(SAME_TABLE[form])) == listed(plan(CLEAN)) == EXPECTED


def test_miles_an_hour(plan):
    assert listed(plan("time,road,speed (mph)\n0,main,50\n")) == [(0, 0, 22.352)]


REFUSED = {
    "row 3, column 'road': '2': a road is main": "time,road,speed\n0,1,10\n1,2,10\n",
    "row 2, column 'speed': '54': 54 m/s is outside .*km/h": "time,road,speed\n0,main,54\n",
    "row 2, column 'speed': 'nan': it is not a number": "time,road,speed\n0,main,NaN\n",
    "row 2, column 'speed': the cell is empty": "time,road,speed\n0,main\n",
    "row 2, column 'time': '-1': a time must be in": "time,road,speed\n-1,main,10\n",
    "row 2, column 'time': '#ref!'": "time,road,speed\n#REF!,main,10\n1,main,10\n",
    "row 2, column 4: more cells": "road,time,speed\nmain,1,5,12\n",
    "row 2, column 'time': '1,234': .* decimals or thousands": "time;road;speed\n1,234;main;10\n",
    "row 2, column 'time': '1.234': .* decimals or thousands": "time;road;speed\n1.234;main;10,5\n",
    "row 2, column 'time': '08:15': it could be hh:mm or mm:ss": "time,road,speed\n08:15,main,10\n",
    "row 4, column 'time': .* midnight": with_times("time", "23:59:58", "00:00:01", "00:00:02"),
    "row 2, column 'time': .* ISO stamp": "time,road,speed\n01/02/2024 08:15:00,main,10\n",
    "row 3, column 'time': .* first row has a date with a": with_times(
        "time", "2025-03-01T08:00:00Z", "2025-03-01T08:00:01", "2025-03-01T08:00:02"
    ),
    "row 3, column 'speed': .* some have none": "time,road,speed\n0,main,36 km/h\n1,main,20\n",
    "row 1, column 'speed .furlongs.': unknown unit": "time,road,speed [furlongs]\n0,main,1\n",
    "row 1: both 'speed' and 'Speed .mph.'": "time,road,speed,Speed [mph]\n0,main,1,2\n",
    "row 2, column 'u_min': '3': a braking limit": "time,road,speed,u_min\n0,main,1,3\n",
    "row 2: a quotation mark": 'time,road,speed,note\n0,main,1,"a\n1,main,1,b\n',
    "no column is named road": "time,lane,speed\n0,0,10\n",
    "day numbers": "time,road,speed\n45717.33333,main,10\n45717.33336,main,10\n",
    "is empty$": "\n",
    "has no vehicles": "time,road,speed\n",
    "is not a text file": bytes(range(1, 255)) + b"\0",
    "several sheets": workbook(SHEET, SHEET),
    "not a readable .xlsx": workbook(SHEET)[:-40],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(plan, message):
    with pytest.raises(InputError, match=message):
        plan(REFUSED[message])


def test_limits_on_size_and_count(plan, monkeypatch):
    monkeypatch.setattr(limits, "VEHICLES", 2)
    with pytest.raises(InputError, match="limit of 2 vehicles"):
        plan(CLEAN)
    monkeypatch.setattr(limits, "TRAFFIC_BYTES", 10_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 20_000)
    for content in ("x" * 20_000, packed.getvalue(), gzip.compress(b" " * 20_000)):
        with pytest.raises(InputError, match=r"over the limit of 0\.01 MB"):
            plan(content)


EDGES = {"main_edges": "up", "ramp_edges": ["slip"]}


def routes(body):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
    <routes>
      <vType id="lorry" decel="1.5"/> <route id="a" edges="far up down"/>
      <vehicle id="m" route="a" depart="0" departSpeed="10"/>
      <trip id="r" from="slip" to="down" depart="0:00:01.5" departSpeed="11" type="lorry"/>
      {body}
    </routes>"""


def test_sumo_vehicles_trips_and_flows(plan):
    body = """
      <vehicle id="v" depart="2" departSpeed="12"><route edges="slip down"/></vehicle>
      <vehicle id="w" depart="2"><route edges="other down"/></vehicle>
      <flow id="f" route="a" begin="10" end="20" number="2" departSpeed="13"/>
      <flow id="g" from="slip" to="down" begin="20" end="30" vehsPerHour="720" departSpeed="14"/>
      <interval begin="30" end="34"><flow id="h" route="a" period="3" departSpeed="15"/></interval>
      <flow id="i" route="a" begin="40" period="1" number="1" departSpeed="max"/>"""
    found = plan(routes(body), **EDGES, speed=16)
    assert listed(found) == [
        *[(0, 0, 10), (1.5, 1, 11), (2, 1, 12), (10, 0, 13), (15, 0, 13)],
        *[(20, 1, 14), (25, 1, 14), (30, 0, 15), (33, 0, 15), (40, 0, 16)],
    ]
    assert found.settings.limits.u_min == -1.5
    assert ["left out" in note for note in found.notes] == [True, False]


@pytest.mark.parametrize("rate", ['probability="0.2"', 'period="exp(0.2)"'])
def test_sumo_random_flows_have_their_rate(plan, rate):
    found = plan(routes(f'<flow id="f" route="a" begin="10" end="20010" {rate}/>'), **EDGES)
    assert len(found.arrivals) == pytest.approx(4000, rel=0.05)
    assert np.diff(found.arrivals["time"]).std() > 4


@pytest.mark.parametrize(
    ("text", "edges", "message"),
    [
        (routes(""), {}, "set traffic.main_edges"),
        (routes(""), EDGES | {"main_edges": "up,upp"}, "uses edge 'upp'"),
        (routes('<trip id="x" from="far" to="down" depart="3"/>'), EDGES, "id='x'.* named edge"),
        (routes('<vehicle id="x" route="a" depart="triggered"/>'), EDGES, "id='x'>: depart must"),
        (routes('<flow id="x" route="a" period="0.001"/>'), EDGES, "limit of 1000000 vehicles"),
        (routes("<vehicle"), EDGES, "well-formed XML"),
        ('<!DOCTYPE r [<!ENTITY a "b">]><routes>&a;</routes>', EDGES, "well-formed XML"),
    ],
)
def test_bad_route_files_are_refused(plan, text, edges, message):
    with pytest.raises(InputError, match=message):
        plan(text, **edges)
