"""Well tests and well lists, as people save them."""

import gzip
import io
from dataclasses import astuple, replace
from datetime import UTC, datetime

import openpyxl
import pytest

from gaslift.optimizer import InputError
from gaslift.optimizer.files.columns import SheetOptions
from gaslift.optimizer.files.eclipse.tubing import Tubing
from gaslift.optimizer.files.measures import converter, split_header
from gaslift.optimizer.files.well_list import load_well_list
from gaslift.optimizer.files.well_tests import load_well_tests
from support.pad import pad_field

WHEN = datetime(2026, 9, 14, 8, tzinfo=UTC).timestamp()
EXPECTED = (WHEN, 45_500, 1200.5, 300.125, None, 21.01325, None, None, None)
HEAD = "well,time,injection,oil,water,outlet_pressure\n"


def read(tmp_path, content, notes=None, **options):
    path = tmp_path / "tests.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_well_tests(
        path, pad_field(), SheetOptions(**options), [].append if notes is None else notes.append
    )


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "A,2026-09-14T08:00:00Z,45500,1200.5,300.125,21.01325\n",
        gzip.compress((HEAD + "A,1789372800000,45500,1200.5,300.125,21.01325\n").encode()),
        (
            "Essais, été\n\nPuits;Date;Gaz lift (kSm³/j);Huile (m3/j);Eau (m3/j);;WHP [barg]\n"
            " a ;14/09/2026 08:00;45,5;1 200,5;300,125;;20\n;;;\n"
        ).encode("cp1252"),
        (
            "Well Name\tTest Date\tTime\tLiftGas_Sm3/d\tLiquid Rate\tBS&W\tTHP, kPag\n"
            'A\t9/14/26\t8:00 AM\t45,500\t"1,500.625"\t20%\t2000\nTotal\t\t\t45,500\n'
        ).encode("utf-16"),
        (
            "sep=;\nWELL;DATE;GL;OIL;WATER CUT;WHP\n;;Sm3/d;Sm3/d;%;bara\n"
            "A;14.09.2026 08:00;45.500,0;1.200,5;20;21,01325\n"
        ),
        (
            "well|date|injection|liquid|water|outlet_pressure\n"
            "A|14-Sep-2026 10:00 +02:00|4.55e4|1500.625|300.125|21.01325\n"
        ),
    ],
    ids=["clean", "gzip", "french", "american", "units-row", "pipes"],
)
def test_every_spelling_gives_the_same_test(tmp_path, content):
    (test,) = read(tmp_path, content)
    assert (test.well, astuple(test)[1:]) == ("A", pytest.approx(EXPECTED, abs=1e-6))


def test_a_workbook_with_a_cover_sheet_dates_and_percentages(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Monthly report"])
    sheet = book.create_sheet("Tests")
    for row in (
        ["Pad"],
        [],
        ["Well", "Date", "Lift gas (Sm3/d)", "Liquid (Sm3/d)", "Water cut (%)", "WHP (barg)"],
        ["A", datetime.fromisoformat("2026-09-14T08:00"), 45_500, 1500.625, 0.2, 20],
    ):
        sheet.append(row)
    sheet["E4"].number_format = "0%"
    book.save(tmp_path / "tests.xlsx")
    assert astuple(*load_well_tests(tmp_path / "tests.xlsx", pad_field()))[1:] == pytest.approx(
        EXPECTED, abs=1e-6
    )


@pytest.mark.parametrize(
    ("content", "cause", "options", "key", "value"),
    [
        (
            HEAD + "A,03/04/2026,1,2,3,4\n",
            "2: time: '03/04/2026' may be day first or month first",
            {"date_order": "mdy"},
            "time",
            1772582400,
        ),
        (
            HEAD.replace(",", ";") + "A;2026-09-14;1,234;2;3;4\n",
            "'1,234' may be about one or about a thousand",
            {"decimal": ","},
            "injection",
            1.234,
        ),
        (
            "well,time,injection,oil,water,Gas Rate\nA,2026-09-14,100,2,3,150\n",
            "may or may not include the lift gas",
            {"columns": {"Gas Rate": "total_gas"}},
            "gas",
            50,
        ),
        (
            "well,time,X,oil,water\nA,2026-09-14,1,2,3\n",
            "no column for injection",
            {"columns": {"x": "injection (Mscf/d)"}},
            "injection",
            28.316846592,
        ),
        (
            "well,time,GL (MSm3/d),oil,water\nA,2026-09-14,1,2,3\n",
            "a thousand or a million",
            {"columns": {"GL": "injection (kSm3/d)"}},
            "injection",
            1000,
        ),
        (
            "well,time,injection,oil,Qo,water\nA,2026-09-14,1,2,9,3\n",
            "both 'oil' and 'Qo'",
            {"columns": {"oil": "ignore"}},
            "oil",
            9,
        ),
    ],
)
def test_what_is_ambiguous_is_asked_and_an_option_settles_it(tmp_path, content, cause, options, key, value):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)
    assert getattr(read(tmp_path, content, **options)[0], key) == pytest.approx(value)


def test_what_is_assumed_is_noted(tmp_path):
    notes = []
    (test,) = read(
        tmp_path,
        "well,date,Gas Lift,oil,WC,WHP (psi),Remarks\nA,2026-09-14 10:00,1,6,40,290,ok\n",
        notes,
        zone="Europe/Paris",
    )
    assert (test.time, test.water) == (WHEN, pytest.approx(4))
    assert [note.split(": ", 1)[1] for note in notes] == [
        "columns not used: Remarks",
        "Gas Lift: no unit is given, so taken as Sm3/d",
        "WC: numbers without a % sign are taken as percent",
        "WHP (psi): taken as absolute; for gauge pressure write psig",
    ]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("Z,2026-09-14,1,2,3,4", ":2: well: the field has no well 'Z'"),
        ("A,2026-09-14,1,,3,4\nA,2026-09-15,1,2,3,4", ":2: the test of A has no oil"),
        ("A,2026-13,1,2,3,4", ":2: time: '2026-13' is not a date"),
        ("A,2026-09-14,1,-2,3,4", ":2: oil: -2 is negative"),
        ("A,2026-09-14,#REF!,2,3,4", ":2: injection: '#REF!' is not a number"),
        ("A,2026-09-14,1,5,2,3,4", "7 cells under a header of 6"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, HEAD + row)


GOOD = "".join(f"A,2026-09-{day},1,2,3,20\n" for day in range(13, 19))


@pytest.mark.parametrize(
    ("row", "kept", "cause"),
    [
        ("A,2026-09-20,1,2,,20", 6, "has no water; the row is left out"),
        ("A,soon,1,2,3,20", 6, "'soon' is not a date; the row is left out"),
        (",2026-09-20,1,2,3,20", 6, "names no well"),
        ("A,2026-09-20,1,2,5,3,20", 6, "7 cells under a header of 6"),
        ("A,2026-09-20,1,2,3,broken", 7, "'broken' is not a number; the cell is left out"),
        ("A,2026-09-20,1,2,3,290", 7, "a mix-up of bar and psi"),
    ],
)
def test_one_bad_row_costs_that_row(tmp_path, row, kept, cause):
    notes = []
    tests = read(tmp_path, f"well,time,injection,oil,water,outlet_pressure\n{GOOD}{row}", notes)
    assert (len(tests), {test.outlet_pressure for test in tests} - {None}) == (kept, {20})
    assert ":8: " in notes[-1] and cause in notes[-1]


def test_a_pressure_in_the_other_systems_unit_is_questioned(tmp_path):
    text, notes = "well,time,injection,oil,water,WHP\n" + GOOD.replace(",20\n", ",290\n"), []
    with pytest.raises(InputError, match="WHP: pressures near 290 look like psi, not bar"):
        read(tmp_path, text)
    assert read(tmp_path, text, notes, columns={"WHP": "outlet_pressure (bara)"})[0].outlet_pressure == 290
    assert "look like psi" in notes[-1]


def test_one_water_cut_in_percent_does_not_shrink_the_others(tmp_path):
    with pytest.raises(InputError, match="most values look like fractions"):
        read(
            tmp_path,
            "well,time,injection,oil,x,WC\n" + GOOD.replace(",20\n", ",0.4\n") + "A,2026-09-20,1,2,3,40",
        )


def test_a_compression_bomb_is_refused(tmp_path):
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read(tmp_path, gzip.compress(bytes(70 << 20), 1))


@pytest.mark.parametrize(
    ("header", "quantity", "units", "value"),
    [
        ("P (psig)", "pressure", "field", 15.69595),
        ("P_MPa", "pressure", "metric", 10),
        ("P (bar g)", "pressure", "metric", 2.01325),
        ("Q [MMscfd]", "gas", "field", 1000),
        ("Q Sm3/s", "gas", "metric", 86_400),
        ("Q, BOPD", "liquid", "metric", 0.158987),
        ("Q (l/min)", "liquid", "metric", 1.44),
        ("R (scf/STB)", "gor", "metric", 0.178108),
    ],
)
def test_units_in_headers(header, quantity, units, value):
    name, unit = split_header(header)
    assert (len(name), converter(unit, quantity, units)(1)) == (1, pytest.approx(value, rel=1e-5))


def test_a_well_list_adds_wells_and_keeps_what_it_does_not_mention(tmp_path):
    path = tmp_path / "wells.csv"
    path.write_text(
        "Well;Pad;Separator;Max gas lift (kSm3/d);BSW (%)\nA;;;70;\n007;east;s1;90,5;35\n"
        "008;east;s2;80;\nTotal;;;240,5;\n"
    )
    field = load_well_list(path, pad_field(), Tubing(), SheetOptions(), print)
    old, new = field.networks
    assert (old.wells[0].max_injection, old.wells[0].water_cut, old.wells[0].curve) == (
        70_000,
        0.2,
        pad_field().networks[0].wells[0].curve,
    )
    assert [(w.id, w.separator, w.max_injection, w.water_cut) for w in new.wells] == [
        ("007", "s1", 90_500, 0.35),
        ("008", "s2", 80_000, None),
    ]
    path.write_text("well,gor\nD,1\nD,2\n")
    with pytest.raises(InputError, match=":3: D: it is also on line 2"):
        load_well_list(path, pad_field(), Tubing(), SheetOptions(), print)


def test_a_name_typed_in_another_case_makes_no_second_well_or_separator(tmp_path):
    path, notes = tmp_path / "wells.csv", []
    path.write_text("well,network,separator,gor\na,PAD,North,5\nB,pad,north,\nC,pad,north.,\nD,pad,north,\n")
    (network,) = load_well_list(path, pad_field(), Tubing(), SheetOptions(), notes.append).networks
    assert [(well.id, well.separator) for well in network.wells] == [(name, "north") for name in "ABCD"]
    assert network.wells[0].gor == 5
    assert any("separator 'North' is taken to be 'north'" in note for note in notes)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", ["Wed 03/04/2026 08:00", "Fri 03/20/2026 08:00"]),
        ("time", ["08:00 03/04/2026", "08:00 03/20/2026"]),
        ("time", ["2026-03-04 11:00 UTC+3"]),
        ("time", ["2026-03-04 09:00 GMT+0100"]),
        ("Timestamp (UTC+8)", ["2026-03-04 16:00"]),
        ("Date (mm.dd.yyyy)", ["03.04.2026 08:00"]),
        ("Date (yy-mm-dd)", ["26-03-04 08:00"]),
    ],
)
def test_what_a_file_says_of_its_dates_is_followed(tmp_path, header, cells):
    text = f"well,{header},injection,oil,water\n" + "".join(f"A,{cell},1,1,1\n" for cell in cells)
    assert read(tmp_path, text)[0].time == datetime(2026, 3, 4, 8, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "text",
    [
        ",,kSm3/d,m3/h,m3/h\nWell,Date,Injection,Oil Rate,Water Rate\nA,2026-03-04,45,10,1",
        "Well,Date,GL,Oil,Water,Choke\n,,kSm3/d,m3/h,m3/h,64\nA,2026-03-04,45,10,1,32",
        "Well,Date,injection,BOPD,BWPD\nA,2026-03-04,45000,1509.5546,150.95546",
        "Well,Date,injection,liquid,BS&W (% v/v)\nA,2026-03-04,45000,264,9.090909",
        "well,time,injection,oil,water\nA,2026-03-04,45000,240,24\nTotal,,45000,240,24\nChecked on 2026-03-05",
    ],
)
def test_what_a_file_says_of_its_units_is_followed(tmp_path, text):
    (test,) = read(tmp_path, text)
    assert (test.injection, test.oil, test.water) == pytest.approx((45_000, 240, 24), rel=1e-5)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,03 04 2026,1,1,1", "day first or month first"),
        ("A,26-03-04,1,1,1", "day first or year first"),
        ('A,2026-03-04,"45,000",1,1,"1,2"', "about a thousand"),
        ("A,2026-03-04,1,1,40%", "a percentage"),
        ("A,2026-03-04,1,1,1\n,2026-03-05,1,1,1", ":3: well: the test names no well"),
        ("A,2026-03-04,1,1,2\nwell,time,injection,water,oil\nB,2026-03-04,1,2,1", ":3: a second header"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, f"well,time,injection,oil,water,zones\n{rows}\n")


@pytest.mark.parametrize(
    ("value", "shown"), [(0.8, '0.0"%"'), (0.8, "0.0\\%"), (0.008, "0.0%"), (0.8, "0.0")]
)
def test_a_water_cut_is_what_the_sheet_shows(tmp_path, value, shown):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["well", "time", "injection", "liquid", "BS&W (%vol)"])
    book.active.append(["A", "2026-03-04", 1, 1000, value])
    book.active["E2"].number_format = shown
    book.save(saved)
    assert read(tmp_path, saved.getvalue())[0].water == pytest.approx(8)


def test_a_well_list_invents_no_network_and_no_well(tmp_path):
    path = tmp_path / "wells.csv"
    path.write_text("well,pad,gor\nD,North,5\nE,,6\n")
    with pytest.raises(InputError, match=":3: E: it names no network"):
        load_well_list(path, pad_field(), Tubing(), SheetOptions(), print)
    path.write_text("well,pad,gor\nD,North,5\nPrepared by the night shift\n")
    assert [w.id for w in load_well_list(path, pad_field(), Tubing(), SheetOptions(), print).wells()] == list(
        "ABCD"
    )


def test_an_american_test_reports_headers(tmp_path):
    header = (
        "Lease / Well,Test Dt,Hrs On Test,Oil BOPD,Water BWPD,Form Gas MCFD,GL Inj MCFD,FTP psig,CSG psig"
    )
    (test,) = read(tmp_path, f"Report\n\n{header}\nA,1/13/2026,24,300,370,100,1000,275,950")
    assert (test.duration, test.gas, test.injection, test.supply_pressure) == pytest.approx(
        (24, 2831.7, 28_317, 66.51), rel=1e-4
    )


def test_a_list_that_replaces_a_wells_limit_says_so(tmp_path):
    field, notes = pad_field(), []
    field = field.with_wells(
        {well.id: replace(well, max_injection=60_000) for well in field.networks[0].wells[:2]}
    )
    (path := tmp_path / "wells.csv").write_text("well,max_injection\nA,70000\nB,60000\nC,70000\n")
    load_well_list(path, field, Tubing(), SheetOptions(), notes.append)
    assert notes == [f"{path}: replaces the max_injection of A"]
