"""Tables that could be misread are read rightly, or refused with settings that can be pasted."""

import re
import shlex

import pytest

from merging_sim import InputError, load_scenario
from merging_sim.cli.main import main
from merging_sim.inputs.options import Assignments, parse_overrides
from merging_sim.inputs.trial import Trial


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


def counts(header, times, main=(60, 65), ramp=(20, 22), row="{},{},{},18"):
    rows = (
        row.format(time, road, own[number])
        for number, time in enumerate(times)
        for road, own in (("main", main), ("ramp", ramp))
    )
    return table(header, *rows)


def frames(header, row, *vehicles):
    """Each vehicle is its id, its road, its first second, and any more cells. It has six rows."""
    return table(
        header,
        *(
            row.format(name, road, round(first + 0.2 * n, 1), *more)
            for name, road, first, *more in vehicles
            for n in range(6)
        ),
    )


@pytest.fixture
def read(tmp_path):
    def read(content, settings=""):
        """Return the trial, with the settings as a shell would pass them."""
        (tmp_path / "table").write_text(content)
        words = [word for word in shlex.split(settings) if word != "--set"]
        keys = parse_overrides(Assignments().read(words))
        return Trial(load_scenario(overrides={"traffic.file": tmp_path / "table"} | keys))

    return read


def outcome(trial):
    """Return the vehicles on the main road and on the ramp, and the last one's time."""
    roads = trial.arrivals["road"].tolist()
    return roads.count(0), roads.count(1), trial.arrivals["time"].max()


def matches(found, expected):
    """Counted vehicles arrive at random, so the last is only near the end of its interval."""
    return found[:2] == expected[:2] and 0.85 * expected[2] <= found[2] <= expected[2]


TRACKS = ("1", "main", 0), ("1", "ramp", 4), ("2", "main", 6), ("2", "ramp", 10)
FCD = """<?xml version="1.0"?><!-- <configuration/> --><fcd-export><timestep time="0.00"/>
<timestep time="1.00"><vehicle id="a" speed="18.0" lane="far_0"/></timestep>
<timestep time="2.00"><vehicle id="a" speed="18.1" lane="up_1"/></timestep>
<timestep time="3.00"><vehicle id="a" speed="18.1" lane="up_0"/>
<vehicle id="b" speed="15.0" lane="slip_0"/></timestep></fcd-export>"""
LOOPS = """<detector>
<interval begin="0" end="120" id="up" nVehContrib="20" flow="600" speed="19.5"/>
<interval begin="0" end="120" id="slip" nVehContrib="0" flow="0" speed="-1.00"/>
<interval begin="120" end="150" id="up" nVehContrib="5" nVehEntered="6" speed="19.2"/>
<interval begin="120" end="150" id="slip" nVehContrib="9" flow="1080" speed="15.4"/></detector>"""
UP_AND_SLIP = "traffic.main_lanes=up traffic.ramp_lanes=slip"
READ = {
    "classes are no ids": (
        table("time,road,speed,vehicle", "0,0,18,car", "3,0,9,car", "6,0,9,truck", "8,1,9,car"),
        "",
        (3, 1, 8),
    ),
    "ids for each road": (
        frames("track_id,road,time,speed", "{},{},{},18", *TRACKS),
        "",
        (2, 2, 10),
    ),
    "a count under any heading with its unit": (
        counts("time,road,Lane 1 Flow (Veh/5 Minutes),speed", (0, 300)),
        "",
        (125, 42, 600),
    ),
    "hours of the day": (counts("Hour,road,volume,speed", (7, 8)), "", (125, 42, 7200)),
    "quarters of an hour": (
        counts("time,road,flow (veh/15 min),speed", ("07:00", "07:15")),
        "",
        (125, 42, 1800),
    ),
    "ranges, which are no time zones": (
        counts("time,road,count,speed", ("2024-03-05 07:00-07:15", "2024-03-05 07:15-07:30")),
        "",
        (125, 42, 1800),
    ),
    "a clock for each road": (
        table(
            "time,road,flow [veh/5 min]",
            *("07:00:00,main,50", "07:00:01,ramp,20", "07:05:00,main,50", "07:05:01,ramp,20"),
        ),
        "",
        (100, 40, 601),
    ),
    "a rate for each minute": (
        counts("time,road,flow [veh/min],speed", (0, 300), (10, 12), (4, 4)),
        "",
        (110, 40, 600),
    ),
    "thousands that the speeds explain": (
        table("time,road,flow [veh/h],speed", '0,0,"1,200",18.5', '120,0,"1,080",18', "0,1,300,15"),
        "",
        (76, 10, 240),
    ),
    "a column for each road": (table("time,main,ramp", "0,50,20", "300,55,22"), "", (105, 42, 600)),
    "flows and speeds for each road": (
        table(
            "time,Mainline flow [veh/h],main_speed,On-ramp flow [veh/h],ramp_speed",
            *("0,600,20,240,15", "300,660,20,264,15"),
        ),
        "",
        (105, 42, 600),
    ),
    "an outage": (
        table("time,road,count,speed", "0,0,50,20", "300,0,,", "600,0,50,20", "300,1,22,-1"),
        "",
        (100, 22, 900),
    ),
    "detectors in XML": (LOOPS, UP_AND_SLIP, (25, 9, 150)),
    "floating cars in XML": (FCD, "traffic.main_edges=up traffic.ramp_edges=slip", (1, 1, 3)),
    "floating cars as a table": (
        table(
            "timestep_time;vehicle_id;vehicle_speed;vehicle_lane",
            *("0.00;;;", "1.00;a;18.0;up", "2.00;a;18.2;up", "2.00;b;15.0;slip", "3.00;b;15;slip"),
        ),
        UP_AND_SLIP,
        (1, 1, 2),
    ),
    "entries and exits": (
        table(
            " Measurem.;  t(Entry);   t(Exit);  VehNo; v[km/h];",
            *("1; 2.10; -1.00; 1; 70.0;", "1; -1.00; 2.35; 1; 70.0;", "2; 5.40; -1.00; 2; 55.0;"),
        ),
        "'traffic.columns={time: t(Entry), road: Measurem.}' traffic.main_lanes=1"
        " traffic.ramp_lanes=2",
        (1, 1, 5.4),
    ),
    "one date, which changes nothing": (
        table("Local Date,time,road,speed", "2024-03-05,07:00:00,0,18", "2024-03-05,07:00:09,1,15"),
        "",
        (1, 1, 9),
    ),
    "a timetable": (
        table("time,road,speed,type", *(f"{4 * n},0,18,car" for n in range(9))),
        "",
        (9, 0, 32),
    ),
}


@pytest.mark.parametrize("form", READ)
def test_what_is_beyond_doubt_is_read(read, form):
    content, settings, expected = READ[form]
    assert matches(outcome(read(content, settings)), expected)


# For each refusal: its table, any settings, and what each offer must lead to, in order. A text
# stands for a further refusal, whose offers are followed too.
OFFERS = {
    "'Total Carriageway Flow' is unused, but it may be a count": (
        counts("time,road,Total Carriageway Flow,speed", (0, 100)),
        "",
        ["an hour or in each interval", (2, 2, 100)],
    ),
    "an hour or in each interval": (
        counts("time,road,flow,speed", (0, 300), (600, 660), (240, 264)),
        "",
        [(105, 42, 600), "more than a lane can carry", (2, 2, 300)],
    ),
    "rows come every 300 s": (
        counts("time,road,Anzahl,speed", (0, 300)),
        "",
        [(125, 42, 600), (2, 2, 300)],
    ),
    "rows come every 0.2 s": (
        frames("NO,road,time,speed", "{},{},{},18", ("a", "main", 0), ("b", "ramp", 4)),
        "",
        [(1, 1, 4), (6, 6, 5)],
    ),
    "'Local Date' is unused, but it may be the date": (
        table("Local Date,time,road,speed", "2024-03-05,07:00:00,0,18", "2024-03-06,07:00:09,1,15"),
        "",
        [(1, 1, 86409), (1, 1, 9)],
    ),
    "'until' is unused, but it may be the end": (
        table("time,until,road,flow [veh/h]", "0,120,0,600", "120,150,0,600", "0,120,1,300"),
        "",
        [(25, 10, 150), (40, 10, 240)],
    ),
    "'recordingId' has 2 values whose times overlap": (
        frames(
            "track_id,road,time,speed,recordingId",
            "{},{},{},18,{}",
            *(("1", "main", 0, 7), ("2", "ramp", 4, 7), ("1", "main", 0.4, 8)),
        ),
        "",
        [(1, 1, 4), (1, 0, 0.4), (2, 1, 4)],
    ),
    "on two roads at once": (
        frames("track_id,road,time,speed", "{},{},{},18", ("1", "main", 0), ("1", "ramp", 0.4)),
        "",
        [(1, 1, 0.4), (6, 6, 1.4)],
    ),
    "ramp has rows, but every id on it was first seen elsewhere": (
        frames("track_id,road,time,speed", "{},{},{},18", ("1", "main", 0), ("1", "ramp", 1.2)),
        "",
        [(1, 1, 1.2), (6, 6, 2.2)],
    ),
    "it repeats, but not as in trajectories": (
        table("vehicle,time,road,speed", "1,0,0,18", "1,3,0,18", "2,7,1,18", "1,8,0,18"),
        "",
        [(1, 1, 7), (3, 1, 8)],
    ),
    "its heading says 300 s, but the rows are 5 s apart": (
        counts("time,road,flow (veh/5 min),speed", (0, 5)),
        "",
        [(125, 42, 600), "more than a lane can carry", (2, 1, 10)],
    ),
    "its heading says 300 s, but the rows are 900 s apart": (
        counts("time,road,flow (veh/5 min),speed", ("07:00:00", "07:15:00")),
        "",
        [(125, 42, 1800), (125, 42, 1200)],
    ),
    "the times have no unit": (
        counts("time,road,flow [veh/h],speed", (0, 15), (960, 720), (480, 480)),
        "",
        [(420, 240, 1800), (7, 4, 30)],
    ),
    "7,200 vehicles an hour is more than a lane can carry": (
        counts("time,road,count,speed", (0, 300), (600, 600), (240, 264)),
        "",
        [(100, 42, 600), (1200, 504, 600)],
    ),
    "20 vehicles in 3.61 s is more than a lane can carry": (
        table("time,road,speed", *(f"{n * n / 100},main,18" for n in range(20))),
        "",
        [(20, 0, 216.6), (20, 0, 3.61)],
    ),
    "at no regular interval": (
        table("time,road,count,speed", "0,0,2,18", "7,0,5,18", "18,0,1,18"),
        "",
        [(3, 0, 18)],
    ),
    "the row under it says veh/h": (
        counts("time,road,flow [veh/5 min],speed\ns,,veh/h,m/s", (0, 300), (60, 60), (24, 24)),
        "",
        [(120, 48, 600), (10, 4, 600)],
    ),
    "its interval is not known": (
        counts("time,road,count,speed", (0,), (40,), (20,)),
        "",
        [(40, 20, 60), (40, 20, 300), (40, 20, 900), (40, 20, 3600), (1, 1, 0)],
    ),
    "could mark decimals or thousands": (
        counts("time\troad\tflow [veh/h]", (0, 120), ("1.200", "1.080"), (300, 240), "{}\t{}\t{}"),
        "",
        ["main has rows, but they come to no vehicle", (76, 18, 240)],
    ),
    "hh:mm or mm:ss": (
        counts("time,road,count,speed", ("07:00", "07:30"), (10, 12), (4, 5)),
        "",
        [(22, 9, 3600), (22, 9, 60)],
    ),
    "the day or the month": (
        table("time,road,speed", "01/02/2024 08:00:00,0,18", "01/03/2024 08:00:00,1,18"),
        "",
        [(1, 1, 29 * 86400), (1, 1, 86400)],
    ),
    "day numbers": (
        table("time,road,speed", "45717.25,0,18", "45717.5,1,18"),
        "",
        [(1, 1, 21600), (1, 1, 45717.5)],
    ),
    "it has frames and no time": (
        table("frame,road,speed", "0,0,18", "50,1,18"),
        "",
        [(1, 1, 2), (1, 1, 5)],
    ),
    "no column is named road": (
        table(
            "track_id,timestamp_ms,x,y,vx,vy",
            *("1,500,60,0,-12,0", "1,600,58.8,0,-12,0", "2,900,60,0,-9,0", "3,3000,60,4,-8,-0.6"),
        ),
        "",
        [(2, 1, 3), (1, 2, 3)],
    ),
    "these are one road's counts": (
        table("time,count,A1 slip", "0,50,20", "300,55,22"),
        "",
        [(105, 42, 600)],
    ),
    "say which to use": (
        table("time,lane,speed", "0,up,18", "3,up,18", "4,slip road,18"),
        "",
        [(1, 2, 4), (2, 1, 4)],
    ),
    "could be the count": (
        table(
            "time,road,Lane 1 (veh/5 min),Lane 2 (veh/5 min)", "0,0,50,70", "300,0,55,75", "0,1,9,8"
        ),
        "",
        [(105, 9, 600), (145, 8, 600)],
    ),
    "54 m/s is outside": (table("time,road,speed", "0,0,54"), "", [(1, 0, 0)] * 3),
    "no column is named speed": (table("time,road,$v", "3,0,18"), "", [(1, 0, 3)] * 2),
    "its headings are 'Local Date', 'Local Time', 'road', 'speed'": (
        table("Site ID, Site Name\n1,Test site\n\nLocal Date, Local Time, road, speed")
        + "2024-03-05,00:14:00,0,18\n2024-03-05,00:14:09,1,18\n",
        "",
        [(1, 1, 9), "it is not a number"],
    ),
    "the file runs from 1160000 s to 1160003 s": (
        table("Global_Time,v_Vel,road", "1160000000,50,0", "1160003000,45,1"),
        "traffic.window=[0,60]",
        [(1, 1, 3)],
    ),
}


def offers_in(message):
    return re.findall(r"(?:Add|; or) (--set .*?) if ", message)


def follow(read, content, settings, depth=0):
    """Return what the settings lead to. Any further offers must end in a reading or a cause."""
    try:
        return outcome(read(content, settings))
    except InputError as error:
        assert depth < 4 and not re.search("YAML|KEY=VALUE|unknown key", str(error))
        for offer in offers_in(str(error)):
            follow(read, content, f"{settings} {offer}", depth + 1)
        return str(error)


@pytest.mark.parametrize("cause", OFFERS)
def test_each_offer_can_be_pasted_and_gives_its_reading(read, cause):
    content, settings, expected = OFFERS[cause]
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        read(content, settings)
    found = [follow(read, content, f"{settings} {one}") for one in offers_in(str(refusal.value))]
    assert len(found) == len(expected), refusal.value
    for one, wanted in zip(found, expected, strict=True):
        assert wanted in one if isinstance(wanted, str) else matches(one, wanted), found


def test_an_offer_for_the_ramps_file_leaves_the_main_roads_columns(read, tmp_path):
    (tmp_path / "ramp").write_text(table("time,Anzahl", "0,20", "300,22"))
    content = table("time,cars", "0,50", "300,55")
    settings = f"traffic.ramp_file={tmp_path / 'ramp'} 'traffic.columns={{count: cars}}'"
    offer = offers_in(follow(read, content, settings))[0]
    assert matches(follow(read, content, f"{settings} {offer}"), (105, 42, 600))


def test_a_recording_far_down_a_table_is_chosen_and_its_unused_columns_are_still_doubted(read):
    rows = [f"1,{7 * n + n % 3},0,18,2024-03-05" for n in range(2100)]
    rows += ["2,0,0,18,2024-03-05", "2,4,1,18,2024-03-06"]
    content = table("run,time,road,speed,Local Date", *rows)
    assert "may be the date" in follow(read, content, "'traffic.only={run: 2}'")
    assert "no column 'rn'" in follow(read, content, "'traffic.only={rn: 2}'")


def test_speed_comes_from_vx_and_vy_and_an_outage_is_noted(read):
    found = read(OFFERS["no column is named road"][0], "'traffic.ramp_area={y: [2, 9]}'")
    assert found.arrivals["speed"].tolist() == pytest.approx([12, 9, 8.0225], abs=1e-4)
    assert found.reading.endswith("unused: 'x'")
    assert read(READ["an outage"][0]).notes == [
        "intervals with no count, as in an outage, stay empty: 1",
        "22 vehicles have no speed, and got one from traffic.speed",
    ]


def test_the_traffic_command_shows_the_reading_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(table("time,main,ramp,note", "0,50,20,wet", "300,55,22,dry"))
    assert main(["traffic", "a.csv", "--set", "traffic.speed=17"]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "main count, on main ramp count, on ramp note unused" in shown
    assert "17.00 m/s from 0 s to 600 s main: 105 vehicles, 630 an hour ramp: 42 vehicles" in shown
    assert "#" * 24 in shown
    assert [path.name for path in tmp_path.iterdir()] == ["a.csv"]


def test_the_traffic_command_lists_the_columns_of_a_table_that_it_refuses(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(OFFERS["rows come every 300 s"][0])
    assert main(["traffic", str(tmp_path / "a.csv")]) == 2
    assert "Anzahl  unused" in capsys.readouterr().out
