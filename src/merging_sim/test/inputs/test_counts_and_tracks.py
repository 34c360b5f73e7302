import numpy as np
import pytest

from merging_sim import InputError, load_scenario, simulate

COUNTS = """Timestamp,Road,Flow (veh/5 min),Speed (mph)
2024-01-26 07:00:00,main,45,44
2024-01-26 07:00:00,ramp,21,35
2024-01-26 07:05:00,main,50,42
2024-01-26 07:05:00,ramp,24,34
"""


def counted(trial):
    """Return the vehicles in each five minutes, on the main road and on the ramp."""
    table = trial.arrivals
    return np.histogram2d(table["road"], table["time"], [[0, 1, 2], [0, 300, 600]])[0].tolist()


def test_counts_become_seeded_vehicles_spread_over_their_intervals(trial):
    found = trial(COUNTS)
    assert counted(found) == [[45, 50], [21, 24]]
    assert set(found.arrivals["speed"].round(5)) == {
        round(0.44704 * v, 5) for v in (44, 35, 42, 34)
    }
    assert np.histogram(found.arrivals["time"], 6, (0, 600))[0].min() > 10
    assert found.arrivals["time"].tolist() == trial(COUNTS).arrivals["time"].tolist()
    assert found.arrivals["time"].tolist() != trial(COUNTS, seed=2).arrivals["time"].tolist()
    assert counted(trial(COUNTS, window=[300, 600])) == [[50, 0], [24, 0]]
    assert "95 main and 45 ramp vehicles; counts from 'Flow (veh/5 min)'" in found.reading


@pytest.mark.parametrize(
    ("heading", "factor"), [("count", 1), ("flow [veh/h]", 12), ("flow_vph", 12)]
)
def test_counts_and_hourly_rates(trial, heading, factor):
    rows = [
        f"{t},{road},{n * factor},20"
        for t, road, n in ((0, 0, 45), (0, 1, 0), (300, 0, 50), (300, 1, 7))
    ]
    assert counted(trial("\n".join([f"time,road,{heading},speed", *rows]))) == [[45, 50], [0, 7]]


def test_a_file_for_each_detector_station(trial, tmp_path):
    main = """\
5 Minutes,Lane 1 Flow (Veh/5 Minutes),Lane 1 Speed (mph),Flow (Veh/5 Minutes),Speed (mph)
01/26/2024 07:00,45,44,300,71
01/26/2024 07:05,50,,310,70
"""
    (tmp_path / "ramp.csv").write_text("5 Minutes,Flow (Veh/5 Minutes)\n01/26/2024 07:05,24\n")
    lane = {"count": "Lane 1 Flow", "speed": "Lane 1 Speed"}
    found = trial(
        main, ramp_file=tmp_path / "ramp.csv", columns=lane, ramp_columns={"count": "Flow"}
    )
    assert counted(found) == [[45, 50], [0, 24]]
    assert found.notes == [
        f"{n} vehicles have no speed, and got one from traffic.speed" for n in (50, 24)
    ]


def test_a_tracked_vehicle_arrives_with_its_first_row(trial):
    text = "track_id,time,road,speed\n1,0.1,main,18.1\n1,0.0,main,18\n1,0.2,main,18.2\n"
    found = trial(text + "2,0.2,ramp,15\n2,0.3,ramp,15.1\n")
    assert found.arrivals[["time", "road", "speed"]].tolist() == [(0, 0, 18), (0.2, 1, 15)]


def tracks(header, row):
    """Return a table of four vehicles, in which lanes change and one id is used twice."""
    lines = [header]
    for number, first, lane in ((5, 10, 6), (8, 35, 7), (9, 20, 2), (5, 2010, 7)):
        lines += [row(number, first + n, lane if n < 20 else 6, n) for n in range(30)]
    return "\n".join(lines)


def test_ngsim(trial):
    text = tracks(
        "Vehicle_ID,Frame_ID,Total_Frames,Global_Time,Local_Y,v_Class,v_Vel,v_Acc,Lane_ID,Time_Headway",
        lambda who, frame, lane, n: (
            f"{who},{frame},30,{1118846979700 + 100 * frame},{n},2,{50 + n},0,{lane},1.5"
        ),
    )
    found = trial(text, main_lanes=6, ramp_lanes=7)
    assert found.arrivals[["time", "road", "speed"]].tolist() == [
        (0, 0, 15.24),
        (2.5, 1, 15.24),
        (200, 1, 15.24),
    ]
    assert "'Global_Time' as Unix times in ms" in found.reading
    assert "'v_Vel' in ft/s" in found.reading


def test_highd(trial):
    text = tracks(
        "frame,id,x,y,width,height,xVelocity,yVelocity,precedingId,precedingXVelocity,laneId",
        lambda who, frame, lane, n: (
            f"{frame},{who},{400 - n},9,4.5,2,-{25 + n / 10},0.1,0,0,{lane}"
        ),
    )
    with pytest.raises(InputError, match=r"set traffic\.frame_rate"):
        trial(text, main_lanes=6, ramp_lanes=7)
    found = trial(text, main_lanes=6, ramp_lanes=7, frame_rate=25)
    assert found.arrivals[["time", "road", "speed"]].tolist() == [
        (0, 0, 25),
        (1, 1, 25),
        (80, 1, 25),
    ]


def test_the_run_folder_repeats_without_the_users_file(tmp_path):
    (tmp_path / "counts.csv").write_text(COUNTS)
    keys = {"traffic.file": tmp_path / "counts.csv", "traffic.window": [280, 330], "control.dt": 1}
    first = simulate(load_scenario(overrides=keys), tmp_path / "run")
    (tmp_path / "counts.csv").unlink()
    again = simulate(load_scenario(tmp_path / "run"))
    assert "counts from" in first.pop("traffic_file") != again.pop("traffic_file")
    assert again == first
