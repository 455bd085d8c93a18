import gzip
import json

import pytest

from gaslift.daemon.inputs.topics import Topics
from gaslift.optimizer import InputError
from gaslift.simulators.historian import Historian, read_historian
from support.pad import pad_field

NOON = 1_768_478_400.0
WIDE = """timestamp,A.injection,A.outlet_pressure,B.on,pad.lift_gas_limit,notes
2026-01-15 12:00:00,48000.5,21.5,1,,fine
2026-01-15 12:01:00,,22.5,0,60000,
"""
EXPECTED = [
    ("well/A", {"time": NOON, "injection": 48_000.5, "outlet_pressure": 21.5}),
    ("well/B", {"time": NOON, "on": 1}),
    ("network/pad", {"time": NOON + 60, "lift_gas_limit": 60_000}),
    ("well/A", {"time": NOON + 60, "outlet_pressure": 22.5}),
    ("well/B", {"time": NOON + 60, "on": 0}),
]
LONG = """Tag,Time Stamp,Value
A.outlet_pressure,2026-01-15T12:01:00Z,22.5
A.outlet_pressure,2026-01-15T13:00:00+01:00,21.5
A.injection,2026-01-15T12:00:00Z,48000.5
A.injection,2026-01-15T12:01:00Z,I/O Timeout
B.on,2026-01-15T12:00:00Z,Open
B.on,2026-01-15T12:01:00Z,FALSE
remark,2026-01-15T12:01:00Z,choke changed
pad.lift_gas_limit,2026-01-15T12:01:00Z,60000
"""
FRENCH = """Export de l'historien;;;;;
Horodatage;A.injection;A.outlet_pressure;B.on;pad.lift_gas_limit;\u00e9tat
15/01/2026 13:00;48000,5;21,5;1;;
;;;;;
15/01/2026 13:01;Bad;22,5;0;60000;
"""


def read(folder, data, name="export.csv", **options):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    historian = Historian(files=(folder / name,), **options)
    messages = read_historian(historian, pad_field(), Topics("gaslift", "pad"))
    return [
        (each.topic.removeprefix("gaslift/pad/telemetry/"), json.loads(each.payload)) for each in messages
    ]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (WIDE, {}),
        (gzip.compress(WIDE.encode()), {"name": "export.csv.gz"}),
        (WIDE.upper().replace(",", "\t").encode("utf-16"), {}),
        (LONG, {}),
        ("Date,2026-01-16\n" + WIDE.replace("timestamp", "Date,Time").replace("15 12", "15,12"), {}),
        (FRENCH.encode("cp1252"), {"time": "horodatage", "zone": "Europe/Paris", "encoding": "cp1252"}),
    ],
    ids=["wide", "gzipped", "tabs and capitals", "long", "date and time apart", "french"],
)
def test_exports_as_they_are_saved_give_the_same_telemetry(tmp_path, data, options):
    assert read(tmp_path, data, **options) == EXPECTED


def test_tags_are_mapped_and_their_units_converted(tmp_path):
    columns = {"PT-101": "A.outlet_pressure", "FT-101": "A.injection (Sm3/h)"}
    ((_, reading),) = read(tmp_path, "time,PT-101 (barg),FT-101\n2026-01-15 12:00,20,2000\n", columns=columns)
    assert reading == pytest.approx(
        {"time": NOON, "outlet_pressure": 21.01325, "injection": 48_000}, rel=1e-12
    )


def test_a_word_that_is_taken_as_a_gap_is_reported(tmp_path, caplog):
    assert ("well/B", {"time": NOON, "on": 1}) not in read(tmp_path, LONG.replace("Open", "Producing"))
    assert "B.on: taken as gaps: 'Producing' (1)" in caplog.text


def test_a_reading_marked_bad_is_a_gap(tmp_path):
    text = "tag,time,value,quality\nA.injection,2026-01-15 12:00,0,Bad\nA.injection,2026-01-15 12:01,5,Good\n"
    assert read(tmp_path, text) == [("well/A", {"time": NOON + 60, "injection": 5})]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (WIDE.replace("B.on", "Z.on"), {}, "the field has no well 'Z'"),
        (WIDE, {"columns": {"PT-9": "A.liquid"}}, "no column or tag 'PT-9'"),
        (WIDE, {"columns": {"notes": "A.colour"}}, "should be ID.SIGNAL"),
        (WIDE.replace("A.injection", "A.injection (furlongs)"), {}, "furlongs"),
        (WIDE.replace("22.5", "2x.5"), {}, ":3.*2x.5"),
        (WIDE.replace("2026-01-15 12:01:00", ""), {}, ":3: a reading without a time"),
        (WIDE.replace("2026-01-15", "01/02/2026"), {}, "dmy"),
        (WIDE.replace("notes", "a.injection").replace("fine", "7"), {}, "both"),
        (WIDE.splitlines()[0], {}, "no readings"),
        ("time,PT-101\n2026-01-15,1\n", {}, "no column or tag is named ID.SIGNAL"),
    ],
)
def test_a_bad_export_names_its_fault(tmp_path, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **options)


def test_a_column_of_units_is_followed(tmp_path):
    text = "tag,time,value,unit\nA.injection,2026-01-15 12:00,48,kSm3/d\n"
    assert read(tmp_path, text) == [("well/A", {"time": NOON, "injection": 48_000})]
    messages = read(tmp_path, text + "A.injection,2026-01-15 12:01,48000,Sm3/d\n")
    assert [reading["injection"] for _, reading in messages] == [48_000, 48_000]


T0, T1 = "2026-01-15 12:00", "2026-01-15 12:01"


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("Quality", "Good", "Uncertain_LastUsableValue"),
        ("Quality", 192, 0),
        ("Quality", 216, 68),
        ("StatusCode", 0, "0x80050000"),
        ("Status", 0, -246),
        ("IP_TREND_QSTATUS", "Good", "Suspect"),
        ("Questionable", "False", "True"),
        ("Good", 1, 0),
        ("Quality,OPCQuality", "0,192", "1,24"),
    ],
)
def test_quality_in_words_and_codes(tmp_path, header, good, bad):
    text = (
        f"NAME,IP_TREND_TIME,IP_TREND_VALUE,{header}\nA.injection,{T0},9,{bad}\nA.injection,{T1},5,{good}\n"
    )
    assert read(tmp_path, text) == [("well/A", {"time": NOON + 60, "injection": 5})]


def test_quality_codes_that_could_mean_either_are_asked_about(tmp_path):
    text = f"tag,time,value,quality\nA.injection,{T0},9,0\nA.injection,{T1},5,1\n"
    with pytest.raises(InputError, match="--good"):
        read(tmp_path, text)
    assert read(tmp_path, text, good=("1",)) == [("well/A", {"time": NOON + 60, "injection": 5})]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (f"time,well,injection\n{T0},A,1\n{T1},B,2\n{T1},Z,3", {}),
        (f"time,Well Name,Gas Lift Rate,Status\n{T0},a,1,Producing\n{T1},B,2,Producing", {}),
        (f"time,well,FT\n{T0},A,1\n{T1},B,2", {"FT": "injection"}),
        (f"time,well,tag,value\n{T0},A,injection,1\n{T1},B,injection,2", {}),
        (f"id,time,A.injection,B.injection\n1,{T0},1,\n2,{T1},,2", {}),
        (f"time,name,injection\n{T0},A,1\n{T1},B,2", {}),
        (f"time,well,F1,F2\n{T0},X,1,\n{T1},X,,2", {"F1": "A.injection", "F2": "B.injection"}),
        (f"A.injection,,B.injection\nTime,Value,Time,Value\n{T0},1,{T1},2", {}),
        (f"Time,A.injection,Time,B.injection\n{T0},1,{T1},2", {}),
        (f"A.injection,Time,B.injection,Time\n1,{T0},2,{T1}", {}),
        (
            f"FT1 Time,FT1 Value,FT2 Time,FT2 Value\n{T0},1,{T1},2",
            {"FT1": "A.injection", "FT2": "B.injection"},
        ),
        (f"time,A.injection,Quality,B.injection,Quality\n{T0},1,192,7,0\n{T1},7,8,2,192", {}),
        (f"time,A.injection,B.injection,B.injection Quality\n{T0},1,7,Bad\n{T1},,2,Good", {}),
        (f"time,A.injection,B.injection\n{T0},1,[-11059] No Good Data\n{T1},#DIV/0!,2", {}),
    ],
)
def test_each_reading_goes_to_its_own_well_and_time(tmp_path, text, columns):
    expected = [("well/A", {"time": NOON, "injection": 1}), ("well/B", {"time": NOON + 60, "injection": 2})]
    assert read(tmp_path, text, columns=columns) == expected


def test_a_column_mapped_to_one_well_takes_only_its_rows(tmp_path):
    text = f"time,well,FT\n{T0},A,1\n{T1},B,2"
    assert read(tmp_path, text, columns={"FT": "A.injection"}) == [("well/A", {"time": NOON, "injection": 1})]
