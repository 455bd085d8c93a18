"""Exports whose columns have other names, several rows of heading, or units in their cells."""

import json

import pytest

from gaslift.daemon.inputs.topics import Topics
from gaslift.optimizer import InputError
from gaslift.simulators.historian import Historian, read_historian
from support.pad import pad_field

NOON, T0, T1 = 1_768_478_400.0, "2026-01-15 12:00", "2026-01-15 12:01"
READINGS = [(T0, "A", 30_000, 20), (T0, "B", 40_000, 21), (T1, "A", 31_000, 22), (T1, "B", 41_000, 23)]
EXPECTED = [
    (well, {"time": NOON + 60 * (time == T1), "injection": gas, "outlet_pressure": pressure})
    for time, well, gas, pressure in READINGS
]


@pytest.fixture
def read(tmp_path):
    def run(text, **columns):
        (tmp_path / "export.csv").write_text(text)
        historian = Historian(files=(tmp_path / "export.csv",), columns=columns)
        messages = read_historian(historian, pad_field(), Topics("gaslift", "pad"))
        return [(each.topic.rpartition("/")[2], json.loads(each.payload)) for each in messages]

    return run


def by_well(header, row):
    lines = (row.format(t=t, well=well, gas=gas, p=p, n=n) for n, (t, well, gas, p) in enumerate(READINGS))
    return "\n".join([header, *lines]) + "\n"


def by_reading(header, row):
    lines = (
        row.format(t=t, well=well, signal=signal, value=value, ns=f"{NOON + 60 * (t == T1):.0f}000000000")
        for t, well, *values in READINGS
        for signal, value in zip(("injection", "outlet_pressure"), values, strict=True)
    )
    return "\n".join([header, *lines]) + "\n"


def by_tag(header, row):
    """`{a}` and `{b}` are the wells' gas in thousands, and `{p}` and `{q}` their pressures."""
    lines = (row.format(t=t, a=30 + n, b=40 + n, p=20 + 2 * n, q=21 + 2 * n) for n, t in enumerate((T0, T1)))
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            by_well("Date,WELL_BORE_NAME,Gas Lift Rate,Tbg Press", "{t},{well},{gas},{p}"),
            "'WELL_BORE_NAME' is taken",
        ),
        (by_well("id,Date,Slot,injection,WHP,Oil", "{n},{t},{well},{gas},{p},7"), "not used: id, Oil"),
        (by_well("Date,Well,injection,WHP", "{t},{well},{gas},{p}") + f"{T1},Field Total,9,9", "Field Total"),
        (
            by_reading("VarName,TimeString,VarValue,Validity,Time_ms", "{well}.{signal},{t},{value},1,46e6"),
            "Time_ms",
        ),
        (by_reading("time,Sensor,Reading", "{t},{well}.{signal},{value}"), "'Reading' is taken as the value"),
        (
            by_reading("time,Asset,Measure,Reading", "{t},{well},{signal},{value}"),
            "'Measure' is taken as the tag",
        ),
        (by_reading("name,time,tag,value", "wells,{ns},{well}.{signal},{value}"), "not used: name"),
        (by_reading("time,tag,value", "{t},{well}.{signal},{value}") + f"{T1},PT-9,5", "not used: PT-9"),
    ],
)
def test_columns_are_known_by_their_cells_and_that_is_said(read, caplog, text, said):
    assert (read(text), said in caplog.text) == (EXPECTED, True)


@pytest.mark.parametrize(
    ("text", "cause", "columns"),
    [
        (by_well("Date,On test,Slot,injection,WHP", "{t},C,{well},{gas},{p}"), "both", {"Slot": "well"}),
        (
            by_reading("time,X,Min,Last", "{t},{well}.{signal},7,{value}"),
            "both 'Min' and 'Last'",
            {"Last": "value"},
        ),
        (
            by_reading("Zeit,X,Y", "{t},{well}.{signal},{value}"),
            "--time",
            {"Zeit": "time", "X": "tag", "Y": "value"},
        ),
        (
            by_well("Field,Date,Well,injection,WHP", "North,{t},{well},{gas},{p}").replace(
                "North", "South", 1
            ),
            "a well A in each Field of South and North",
            {"Field": "ignore"},
        ),
        (
            by_well("Date,Well,injection,WHP,Z.liquid", "{t},{well},{gas},{p},7"),
            "'Z.liquid=ignore'",
            {"Z.liquid": "ignore"},
        ),
    ],
)
def test_what_is_open_is_asked_and_an_option_settles_it(read, text, cause, columns):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert read(text, **columns) == EXPECTED


def test_a_column_mapped_to_one_well_takes_no_other_wells_rows(read):
    text = by_well("Date,Slot,FT", "{t},{well},{gas}")
    assert [its["injection"] for _, its in read(text, FT="A.injection")] == [30_000, 31_000]
    with pytest.raises(InputError, match="several values at one time, which differ in 'Slot'"):
        read(text.replace(",A,", ",15/9-F-12,").replace(",B,", ",15/9-F-14,"), FT="A.injection")


def test_a_column_that_names_the_well_on_test_drops_no_reading(read):
    header = "time,On test,A.injection (kSm3/d),A.WHP,B.injection (kSm3/d),B.WHP"
    assert read(by_tag(header, "{t},A,{a},{p},{b},{q}").replace(f"{T1},A", f"{T1},B")) == EXPECTED


TAGS = "A.injection,A.outlet_pressure,B.injection,B.outlet_pressure"
DESCRIPTIONS, UNITS = "Lift gas,Wellhead pressure,Lift gas,Wellhead pressure", "kSm3/d,bara,kSm3/d,bara"
PAIRS = "Time,Value,Time,Value,Time,Value,Time,Value"


@pytest.mark.parametrize(
    "heading",
    [
        f"Timestamp,{TAGS}\n,{DESCRIPTIONS}\n,{UNITS}",
        f"Timestamp,{TAGS}\nDescription,{DESCRIPTIONS}\nUnits,{UNITS}",
        f"Tag,{TAGS}\nDescription,{DESCRIPTIONS}\nUnit,{UNITS}",
        f"Tag,{TAGS}\nDescription,{DESCRIPTIONS}\nTimestamp,{UNITS}",
        f",{TAGS}\n,{UNITS}",
        f",{DESCRIPTIONS}\nTime,{TAGS}\n,{UNITS}",
        f"Wells:,B,A\nTime,{TAGS}\n,{UNITS}",
        f",A,,B,\nTime,Gas lift,WHP,Gas lift,WHP\n,{UNITS}",
        f"Time,A,,B,\n,Gas lift,Tbg Press,Gas lift,Tbg Press\n,{UNITS}",
        f"Time,A,A,B,B\n,injection,WHP,injection,WHP\n,{UNITS}",
        ",,A,,B\nTime,Gas lift (kSm3/d),WHP,Gas lift (kSm3/d),WHP",
        f"Time,A Gas lift,A_WHP,B Gas lift,B_WHP\n,{UNITS}",
    ],
)
def test_headings_of_several_rows(read, heading):
    assert read(by_tag(heading, "{t},{a},{p},{b},{q}")) == EXPECTED


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("A,,,B\nTime,GL (kSm3/d),WHP,Time,GL (kSm3/d),WHP", "{t},{a},{p},{t},{b},{q}"),
        (",A,,,B\nTime,GL (kSm3/d),WHP,Time,GL (kSm3/d),WHP", "{t},{a},{p},{t},{b},{q}"),
        (",Gas lift (kSm3/d),,WHP,\nTime,A,B,A,B", "{t},{a},{b},{p},{q}"),
        (
            "\n".join([*(row.replace(",", ",,") for row in (TAGS, DESCRIPTIONS, UNITS)), PAIRS]),
            "{t},{a},{t},{p},{t},{b},{t},{q}",
        ),
    ],
)
def test_columns_in_pairs_under_names(read, heading, row):
    assert read(by_tag(heading, row)) == EXPECTED


def test_times_and_values_under_wells_need_their_signal(read):
    text = by_tag("A,,B\nTime,Value,Time,Value", "{t},{p},{t},{q}")
    with pytest.raises(InputError, match="--column"):
        read(text)
    messages = read(text, A="A.outlet_pressure", B="B.outlet_pressure")
    assert [its["outlet_pressure"] for _, its in messages] == [20, 21, 22, 23]


def test_units_in_cells_as_a_dashboard_scales_them(read):
    text = f"Time,A.injection,A.outlet_pressure\n{T0},950,980 hPa\n{T1},30 K,2.1 MPa\n"
    assert [(its["injection"], its["outlet_pressure"]) for _, its in read(text)] == [
        (950, 0.98),
        (30_000, 21),
    ]
    (_, first), _ = read(text, **{"A.outlet_pressure": "A.outlet_pressure (barg)"})
    assert first["outlet_pressure"] == 1.99325


def test_the_unit_of_a_column_of_values_is_followed(read):
    assert read(f"time,tag,Value (kSm3/d)\n{T0},A.injection,30\n")[0][1]["injection"] == 30_000
    assert read(f"time,tag,Value (avg)\n{T0},A.injection,30\n")[0][1]["injection"] == 30


ANNOTATIONS = """#group,false,false,true,true,false,false,true,true,true
#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string
#default,_result,,,,,,,,
,result,table,_start,_stop,_time,_value,_field,_measurement,"""


@pytest.mark.parametrize(
    ("last", "cells"),
    [
        ("well", "{signal},wells,{well}"),
        ("host", "{well}.{signal},wells,gateway"),
        ("host", "value,{well}.{signal},gateway"),
        ("host", "{signal},{well},gateway"),
        ("name", "value,opcua,{well}.{signal}"),
    ],
)
def test_influxdbs_annotated_csv(read, last, cells):
    row = ",,0,2026-01-01T00:00:00Z,2026-02-01T00:00:00Z,{t}:00.000000001Z,{value}," + cells
    assert read(by_reading(ANNOTATIONS + last, row).replace("15 12", "15T12")) == EXPECTED


def test_each_of_influxdbs_tables_may_have_its_own_columns(read):
    first = f"{ANNOTATIONS}well\n,,0,,,{T0},30000,injection,wells,A\n"
    second = "#datatype,string,string,boolean,string,dateTime\n#default,B\n,well,site,_value,_field,_time\n"
    second += f",,x,true,on,{T0}\n"
    assert read(f"{first}\n{second}") == [
        ("A", {"time": NOON, "injection": 30_000}),
        ("B", {"time": NOON, "on": 1}),
    ]
