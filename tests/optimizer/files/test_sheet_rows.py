"""Which rows of tests and well lists are wells, and their months, units and headings."""

from datetime import UTC, datetime

import pytest

from gaslift.optimizer import InputError
from gaslift.optimizer.files import well_tests
from gaslift.optimizer.files.columns import SheetOptions
from gaslift.optimizer.files.eclipse.tubing import Tubing
from gaslift.optimizer.files.well_list import load_well_list
from support.pad import pad_field

HEAD, RATES = "Well,Date,injection,oil,water", "1000,20,5"


@pytest.fixture
def sheet(tmp_path):
    class Sheet:
        def __init__(self):
            self.notes = []

        def _write(self, text):
            (tmp_path / "sheet.csv").write_text(text)
            return tmp_path / "sheet.csv"

        def tests(self, text, names="ABC", **columns):
            options = SheetOptions(columns=columns)
            return well_tests.load_well_tests(self._write(text), pad_field(names), options, self.notes.append)

        def tested(self, text, **columns):
            options = SheetOptions(columns=columns)
            return well_tests.tested_wells(self._write(text), pad_field(), options, self.notes.append)

        def listed(self, text, **columns):
            options = SheetOptions(columns=columns)
            field = load_well_list(self._write(text), pad_field(), Tubing(), options, self.notes.append)
            return {well.id: well for well in field.wells() if well.id not in ("A", "B", "C")}

        def said(self, words):
            return any(words in note for note in self.notes)

    return Sheet()


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m", "%Y/%m", "%Y%m", "%YM%m", "%Y.%m", "%m/%Y", "%m.%Y", "%m/%y"),
        *("%b-%y", "%B %Y", "%b'%y", "%y-%b", "%Y %b"),
    ],
)
def test_a_month_is_its_first_day(sheet, form):
    months = [datetime(*each, 1, tzinfo=UTC) for each in ((2023, 12), (2024, 3), (2024, 10))]
    tests = sheet.tests(
        HEAD.replace("Date", "Month") + "".join(f"\nA,{each:{form}},{RATES}" for each in months)
    )
    assert [test.time for test in tests] == [each.timestamp() for each in months]
    assert sheet.said("is taken as its first day")


def test_a_month_beside_its_year_or_beside_a_date(sheet):
    march = datetime(2024, 3, 1, tzinfo=UTC).timestamp()
    for header, cells in (
        ("Year,Month", "2024,3"),
        ("Month,Year", "March,2024"),
        ("Month,Date", "Jan-20,2024-03-01"),
        ("Month,Timestamp", "Jan-20,2024-03-01 00:00"),
    ):
        assert sheet.tests(f"{HEAD.replace('Date', header)}\nA,{cells},{RATES}")[0].time == march


def test_days_without_their_year_are_not_months(sheet):
    with pytest.raises(InputError, match="'Mar-13' is not a date"):
        sheet.tests(HEAD + "".join(f"\nA,Mar-{day},{RATES}" for day in (13, 15, 17)))


@pytest.mark.parametrize(
    "cell",
    [
        *(f"1709251200{zeros}" for zeros in ("", "000", "000000", "000000000")),
        "2024-03-01T00:00:00.000000001Z",
        "2024-03-01 01:00:00.000000000+01:00",
        "2024-03-01 00:00:00.000000000 +0000 UTC",
    ],
)
def test_times_to_the_nanosecond(sheet, cell):
    assert sheet.tests(f"{HEAD}\nA,{cell},{RATES}")[0].time == 1_709_251_200


@pytest.mark.parametrize(
    "label", ["Total", "Field Total", "SUM", "Average", "Subtotal:", "All wells", "D total", "Total E"]
)
def test_a_total_is_no_well_wherever_it_stands(sheet, label):
    text = f"{HEAD}\nD,2024-03-01,{RATES}\n{label},2024-03-01,{RATES}\nE,2024-03-02,{RATES}\n"
    assert sheet.tested(text) == ["D", "E"]
    assert len(sheet.tests(text + f"D,{label},{RATES}\n", "DE")) == 2
    assert list(sheet.listed(f"No,Well,GOR\n,{label},12\n1,D,5\n{label},,5\n2,E,7\n")) == ["D", "E"]
    assert sheet.said(f"{label} (line 3)")


def test_a_well_may_have_such_a_word_in_its_name(sheet):
    assert list(sheet.listed("Well,GOR\nTotal 2H,5\nSummer-1,5\nMean Creek 3,5\n")) == [
        *("Total 2H", "Summer-1", "Mean Creek 3")
    ]
    assert len(sheet.tests(f"{HEAD}\nMax,2024-03-01,{RATES}", ["Max"])) == 1


def test_row_numbers_are_not_wells(sheet):
    text = "ID,Item,Date,injection,oil,water" + "".join(f"\n{n},D,2024-03-0{n},{RATES}" for n in (1, 2, 3))
    with pytest.raises(InputError, match="row numbers are not taken for them"):
        sheet.tested(text)
    assert sheet.tested(text, Item="well") == sheet.tested(text.replace("Item", "Well")) == ["D"]
    assert [test.well for test in sheet.tests(text, "123")] == ["1", "2", "3"]

    assert list(sheet.listed("ID,GOR\n1,5\n2,5\n3,5\n")) == ["1", "2", "3"]
    assert sheet.said("'ID' is taken as the well")
    with pytest.raises(InputError, match="both 'ID' and 'Slot' could be the well"):
        sheet.listed("ID,Slot,GOR\n1,D,5\n2,E,5\n3,F,5\n")


def two_fields(first, second):
    return f"Field,{HEAD}\n{first},A,2024-03-01,{RATES}\n{first},B,2024-03-01,{RATES}\n{second},A,2024-03-02,{RATES}"


def test_wells_of_one_name_in_two_fields_are_two(sheet):
    text = two_fields("North", "South")
    merged = text.replace("North,B", ",B")
    assert sheet.tested(text.replace(",A,", ",D,")) == ["North D", "B", "South D"]
    assert sheet.said("a well D in each Field of North and South")
    assert [test.well for test in sheet.tests(merged, ["North A", "South A", "B"])] == [
        "North A",
        "B",
        "South A",
    ]
    assert list(sheet.listed("Asset,Well,GOR\nNorth,D,5\nSouth,D,7\nSouth,E,7\n")) == [
        "North D",
        "South D",
        "E",
    ]
    only_south = f"Field,{HEAD}\nSouth,A,2024-03-01,{RATES}"
    assert sheet.tests(only_south, ["North A", "South A"])[0].well == "South A"


def test_a_well_of_the_field_takes_no_tests_of_its_namesake(sheet):
    with pytest.raises(InputError, match=r"a well A in each Field of North and South.*'Field=ignore'"):
        sheet.tests(two_fields("North", "South"))
    assert len(sheet.tests(two_fields("North", "South"), Field="ignore")) == 3
    assert len(sheet.tests(two_fields("North", "north"))) == 3
    assert sheet.tested(two_fields("Pad", "South")) == ["A", "B", "South A"]  # the field's name is pad


@pytest.mark.parametrize(
    "heading",
    [
        "{header}\n,,Gas at the valve,Stock tank oil,Produced water,At the tree\n{units}",
        "{header}\nName of the well,Day of the test,Gas lift rate,Oil rate,Water rate,Tubing pressure\n{units}",
        "{header}\nWell name,Test date,Lift gas,Oil,Water,THP\nUnits,{units_after_label}",
        "{header}\n{units}\nDescription,,Gas,Oil,Water,Tree",
        "{header}\n,,Lift gas (kSm3/d),Net oil (m3/h),Produced water (m3/h),Tubing head (barg)",
        ",,Gas at the valve,Stock tank oil,Produced water,At the tree\n{units}\n{header}",
    ],
)
def test_a_row_of_descriptions_does_not_hide_the_units(sheet, heading):
    units = ",,kSm3/d,m3/h,m3/h,barg"
    heading = heading.format(header="Well,Date,GL,Oil,Water,WHP", units=units, units_after_label=units[1:])
    (test,) = sheet.tests(f"{heading}\nA,2024-03-01,45,10,1,20")
    assert (test.injection, test.oil, test.outlet_pressure) == (45_000, 240, 21.01325)


def test_a_well_list_without_numbers_loses_no_row_to_the_heading(sheet):
    assert sorted(sheet.listed(",Well,Pad\n,D,North\n,E,PA\n,F,North\n")) == ["D", "E", "F"]


def test_units_in_cells_may_change_from_row_to_row(sheet):
    rows = [
        "900 Sm3/d,10 m3/h,1,950 kPa,24 h",
        "30 kSm3/d,1.2 K,1,2.1 MPa,90 min",
        "1.2 MSm3/d,0.5 kbbl/d,1,290.8 psia,1 d",
    ]
    header = "Well,Date,GL,Oil (Sm3/d),Water,WHP (barg),Duration"
    tests = sheet.tests(header + "".join(f"\nA,2024-03-01,{row}" for row in rows))
    assert [(test.injection, test.oil, test.outlet_pressure, test.duration) for test in tests] == [
        (900, 240, 10.51325, 24),
        (30_000, 1200, 22.01325, 1.5),
        (1_200_000, pytest.approx(79.4936), pytest.approx(20.05, rel=1e-4), 24),
    ]
    (well,) = sheet.listed("Well;Max gas lift;GOR;WHP\nD;90,5 kSm3/d;80 Sm3/Sm3;20barg\n").values()
    assert (well.max_injection, well.gor, well.outlet_pressure) == (90_500, 80, 21.01325)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1.2 MSm3/d"], "a thousand or a million"),
        (["1.2 M"], "'1.2 M' cannot be read"),
        (["20 bar"], "not a known unit of gas"),
        (["1 MMscf/d", "1 MMscf/d", "2", "1 furlong"], "'2' has no unit, as the others have"),
    ],
)
def test_a_cell_whose_unit_is_in_doubt_is_not_used(sheet, cells, cause):
    with pytest.raises(InputError, match=cause):
        sheet.tests(HEAD + "".join(f"\nA,2024-03-01,{cell},20,5" for cell in cells))


@pytest.mark.parametrize(
    "header", ["Tbg Press,Csg Press", "TBG_PRES,CSG_PRES", "Tbg. Pressure,Casing Press."]
)
def test_shortened_headers_of_pressures(sheet, header):
    (test,) = sheet.tests(f"{HEAD},{header}\nA,2024-03-01,{RATES},20,70")
    (well,) = sheet.listed(f"Well,{header},Tbg\nD,20,70,3.5").values()
    assert (
        (test.outlet_pressure, test.supply_pressure)
        == (well.outlet_pressure, well.supply_pressure)
        == (20, 70)
    )
