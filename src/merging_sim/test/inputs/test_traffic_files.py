import datetime
import gzip
import io
import zipfile

import openpyxl
import pytest

from merging_sim import InputError
from merging_sim.inputs import limits

CLEAN = "time,road,speed\n0,main,11.6\n1.3,ramp,12.5\n1206.25,ramp,21\n"
EXPECTED = [(0.0, 0, 11.6), (1.3, 1, 12.5), (1206.25, 1, 21.0)]


def listed(trial):
    return trial.arrivals[["time", "road", "speed"]].tolist()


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
    "pandas timedeltas": with_times(
        "time", "0 days 00:00:00", "0 days 00:00:01.300000", "0 days 00:20:06.250000"
    ),
    "iso durations": with_times("time", "PT0S", "P0DT0H0M1.3S", "PT20M6.25S"),
    "days": with_times("time [days]", *(repr(t / 86400) for t, _, _ in EXPECTED)),
    "am and pm apart": with_times("time;AM/PM", "11:59:59;AM", "12:00:00.3;PM", "12:20:05.25;PM"),
    "us dates": with_times(
        "time", "1/31/2024 11:59:59 PM", "2/1/2024 12:00:00.3 AM", "2/1/2024 12:20:05.25 AM"
    ),
    "european dates": with_times(
        "time", "31/01/24 23:59:59", "01/02/24 00:00:00.3", "01/02/24 00:20:05.25"
    ),
    "dotted dates": with_times(
        "date;time", "01.02.2024;23:59:59", "02.02.2024;00:00:00.3", "02.02.2024;00:20:05.25"
    ),
    "stated date order": with_times(
        "time [dd/mm]", "01/02/2024 23:59:59", "02/02/2024 00:00:00.3", "02/02/2024 00:20:05.25"
    ),
    "one date either way": with_times(
        "time", "01/02/2024 07:00:00", "01/02/2024 07:00:01.3", "01/02/2024 07:20:06.25"
    ),
    "month names": with_times(
        "time", "31-Jan-2024 23:59:59", "Feb 1, 2024 00:00:00.3", "1 February 2024 00:20:05.25"
    ),
    "date beside seconds": with_times(
        "date;time", "2024-01-26;86399", "2024-01-27;0.3", "2024-01-27;1205.25"
    ),
    "savetxt": "# time road speed\n"
    + "".join("{:.18e} {:.18e} {:.18e}\n".format(*row) for row in EXPECTED),
    "numpy scalars": "time,road,speed\n"
    + "".join("np.float64({}),np.int64({}),np.float64({})\n".format(*row) for row in EXPECTED),
    "xlsx durations": workbook(
        [
            ["time", "road", "speed"],
            *([datetime.timedelta(seconds=t), r, v] for t, r, v in EXPECTED),
        ]
    ),
    "a row number called count": "count,time,road,speed\n"
    "1,0,main,11.6\n2,1.3,ramp,12.5\n3,1206.25,ramp,21\n",
    "a detector's id": "id,time,road,speed\n7,0,main,11.6\n8,1.3,ramp,12.5\n8,1206.25,ramp,21\n",
    "ids for each road": "vehicle,time,road,speed\n"
    "1,0,main,11.6\n1,1.3,ramp,12.5\n2,1206.25,ramp,21\n",
    "xlsx": workbook([["About this file"]], SHEET),
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_exactly_the_clean_table(trial, form):
    assert listed(trial(SAME_TABLE[form])) == listed(trial(CLEAN)) == EXPECTED


def test_miles_an_hour(trial):
    assert listed(trial("time,road,speed (mph)\n0,main,50\n")) == [(0, 0, 22.352)]


REFUSED = {
    "column 'road' has 1, 2; say which": "time,road,speed\n0,1,10\n1,2,10\n",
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
    "row 2, column 'time': .* ISO stamp": "time,road,speed\nFriday 08:15:00,main,10\n",
    "row 2, column 'time': .* the day or the month": with_times(
        "time", "01/02/2024 08:15:00", "02/02/2024 08:15:00", "03/02/2024 08:15:00"
    ),
    "durations in days": workbook(
        [["time", "road", "speed"], *([n / 1440, 0, 18] for n in range(3))]
    ),
    "may run past the hour": "time,road,speed\n00:03.4,0,9\n59:50.2,0,9\n00:09.1,0,9\n",
    "one road's counts.*traffic.ramp_file": "5 Minutes,Flow (Veh/5 Minutes),Speed (mph)\n"
    "01/26/2024 07:00,45,44\n",
    "an hour or in each interval": "time,road,flow,speed\n0,main,600,20\n300,main,500,20\n",
    "row 3, .* counted twice": "time,road,count,speed\n0,0,9,20\n0,0,8,20\n60,0,7,20\n",
    "'lane' has 0, 3; say .* traffic.main_lanes": "time,lane,speed\n0,0,10\n1,3,10\n",
    "row 3, column 'time': .* first row has a date with a": with_times(
        "time", "2025-03-01T08:00:00Z", "2025-03-01T08:00:01", "2025-03-01T08:00:02"
    ),
    "row 3, column 'speed': .* some have none": "time,road,speed\n0,main,36 km/h\n1,main,20\n",
    "row 1, column 'speed .furlongs.': unknown unit": "time,road,speed [furlongs]\n0,main,1\n",
    "row 1: both 'speed' and 'Speed .mph.'": "time,road,speed,Speed [mph]\n0,main,1,2\n",
    "row 2, column 'u_min': '3': a braking limit": "time,road,speed,u_min\n0,main,1,3\n",
    "row 2: a quotation mark": 'time,road,speed,note\n0,main,1,"a\n1,main,1,b\n',
    "no column is named road": "time,side,speed\n0,0,10\n",
    "day numbers": "time,road,speed\n45717.33333,main,10\n45717.33336,main,10\n",
    "is empty$": "\n",
    "has no vehicles": "time,road,speed\n",
    "is not a text file": bytes(range(1, 255)) + b"\0",
    "several sheets": workbook(SHEET, SHEET),
    "not a readable .xlsx": workbook(SHEET)[:-40],
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_place(trial, message):
    with pytest.raises(InputError, match=message):
        trial(REFUSED[message])


def test_limits_on_size_and_count(trial, monkeypatch):
    monkeypatch.setattr(limits, "VEHICLES", 2)
    with pytest.raises(InputError, match="limit of 2 vehicles"):
        trial(CLEAN)
    monkeypatch.setattr(limits, "TRAFFIC_BYTES", 10_000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 20_000)
    for content in ("x" * 20_000, packed.getvalue(), gzip.compress(b" " * 20_000)):
        with pytest.raises(InputError, match=r"over the limit of 0\.01 MB"):
            trial(content)


@pytest.mark.parametrize(
    "times", [("59:50.2", "59:57.9", "00:03.4"), ("12:59:50.2", "12:59:57.9", "1:00:03.4")]
)
def test_a_clock_that_wraps_is_unwrapped(trial, times):
    found = trial("time,road,speed\n{},main,18\n{},ramp,16\n{},main,17\n".format(*times))
    assert found.arrivals["time"].tolist() == [0, 7.7, 13.2]
    assert "start again" in found.reading


def test_rows_grouped_by_road_are_not_taken_for_a_clock_that_wraps(trial):
    rows = [f"{m:02}:00.0,{road},10" for road in ("main", "ramp") for m in (0, 20, 45, 59)]
    assert trial("time,road,speed\n" + "\n".join(rows)).arrivals["time"].max() == 59 * 60


def test_columns_are_named_by_heading_or_by_number(trial):
    text = "t,entered,side,spd_kmh\n9,0,A,41.76\n9,1300,B,45\n9,7,C,999\n9,1206250,B,75.6\n"
    lanes = {"main_lanes": "A", "ramp_lanes": "b"}
    named = trial(
        text, columns={"time": "entered [ms]", "road": "Side", "speed": "spd_kmh"}, **lanes
    )
    numbered = trial(
        text.partition("\n")[2], columns={"time": "2 [ms]", "road": 3, "speed": "4 [km/h]"}, **lanes
    )
    assert listed(named) == listed(numbered) == EXPECTED
    assert named.notes == ["1 vehicles were left out, as they start in no named lane"]
    assert "time from 'entered' in ms, road from 'side', main = A, ramp = b" in named.reading
    with pytest.raises(InputError, match="no column 'when' for the time; its headings are 't', "):
        trial(text, columns={"time": "when"})
    with pytest.raises(InputError, match="never has 'z'; it has a, b, c"):
        trial(text, columns={"road": "side", "speed": "spd_kmh"}, main_lanes="A", ramp_lanes="Z")


def test_a_window_takes_part_of_a_table(trial):
    assert listed(trial(CLEAN + "2000,main,999\n", window=[1, 2000])) == [
        (pytest.approx(0.3), 1, 12.5),
        (1205.25, 1, 21.0),
    ]
    with pytest.raises(InputError, match=r"traffic\.window, from 2 s to 9 s, .* has no vehicles"):
        trial(CLEAN, window=[2, 9])


def test_a_key_without_effect_is_noted(trial):
    assert trial(CLEAN).notes == []
    assert trial(CLEAN, main_rate=900, speed=12, main_edges="up").notes == [
        "traffic.main_rate, traffic.speed, traffic.main_edges: no effect with this traffic.file"
    ]
    assert trial(CLEAN, file=None, window=[0, 9]).notes == [
        "traffic.window: no effect without a traffic.file"
    ]
