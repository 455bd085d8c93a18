"""What a sheet of curves takes for a well and for the lift gas, and what it says of the rest."""

import openpyxl
import pytest

from gaslift.cli.wells import UnitSystem, wells
from gaslift.optimizer import InputError, load_field

A, B = ((0, 40), (20_000, 80), (40_000, 90)), ((0, 16), (20_000, 32), (40_000, 44))
ROWS = [(gas, a, b) for (gas, a), (_, b) in zip(A, B, strict=True)]


def wide(header, row):
    """A row for each gas rate, in which `{a}` and `{b}` are the wells' oil, and `{n}` counts."""
    lines = (
        row.format(gas=gas, a=a, b=b, sum=a + b, mean=(a + b) / 2, n=n, k=gas // 1000, made=a * 100)
        for n, (gas, a, b) in enumerate(ROWS, 1)
    )
    return "\n".join([header, *lines]) + "\n"


def long(header, row):
    points = [(well, *point) for well, its in (("A", A), ("B", B)) for point in its]
    lines = (
        row.format(well=well, gas=gas, oil=oil, made=100 * oil, n=n)
        for n, (well, gas, oil) in enumerate(points, 1)
    )
    return "\n".join([header, *lines]) + "\n"


@pytest.fixture
def read(tmp_path, capsys):
    """Gives each well's points, and the notes."""

    def run(text, *columns, name="curves.csv"):
        if text:
            (tmp_path / name).write_text(text)
        wells(tmp_path / "f.json", curves=[tmp_path / name], units=UnitSystem.METRIC, column=list(columns))
        curves = {well.id: well.curve.points for well in load_field(tmp_path / "f.json").wells()}
        return curves, capsys.readouterr().err

    return run


@pytest.mark.parametrize(
    ("text", "named"),
    [
        *(
            (wide(f"Lift gas,A,B,{name}", "{gas},{a},{b},{sum}"), name)
            for name in ("Field Total", "SUM", "Pad 7", "Total oil", "Total liquid", "Oil")
        ),
        (wide("A,,B,,Pad 7\nGL,Oil,GL,Oil,GL,Oil", "{gas},{a},{gas},{b},{made},{sum}"), "Pad 7"),
        (wide("Lift gas,Pad 7,A,B", "{gas},{sum},{a},{b}"), "Pad 7"),
        (wide("Lift gas,A,B,North oil", "{gas},{a},{b},{sum}"), "'North' is the sum"),
        (wide("Lift gas,A,B,Average", "{gas},{a},{b},{mean}"), "Average"),
        *(
            (wide(f"{name},Lift gas,A,B", "{n},{gas},{a},{b}"), name)
            for name in ("No.", "#", "Unnamed: 0", "ID", "Lfd")
        ),
        (wide("index,Lift gas,A,B", "{n}{n},{gas},{a},{b}"), "index"),
        (wide(",Lift gas,A,B", "{n},{gas},{a},{b}"), "A, B"),
        (wide("Lift gas,A,,B", "{gas},{a},{made},{b}"), "column 3"),
        *(
            (wide(f"Lift gas,A,B,{name}", "{gas},{a},{b},{made}"), name)
            for name in ("Produced gas", "Gas Rate", "Sales (Mscf/d)", "A produced gas", "BHP", "A GLR")
        ),
        (wide("Lift gas,A,B,Water cut", "{gas},{a},{b},0.5"), "Water cut"),
        (wide("Lift gas,A,B", "{gas},{a},{b}") + "Field Total,210,92\n", "Field Total"),
        ("Well,0,20000,40000,Total\nA,40,80,90,210\nB,16,32,44,92\n", "Total"),
        ("Well,0,20000,40000\nField Total,56,112,134\nA,40,80,90\nB,16,32,44\n", "Field Total"),
        ("No,Well,0,20000,40000\n1,A,40,80,90\n2,B,16,32,44\n3,Pad 7,56,112,134\n", "Pad 7"),
        (
            long("Well,Lift gas,Oil", "{well},{gas},{oil}").replace("B,0", "A Average,20000,70\nB,0"),
            "A Average",
        ),
        (long("Well,GLIR,Oil,Gas Rate", "{well},{gas},{oil},{made}"), "not used: Gas Rate"),
        (long("ID,Well,Lift gas,Oil", "{n},{well},{gas},{oil}"), "not used: ID"),
        (long("Well,Gas,Oil,Produced gas", "{well},{gas},{oil},{made}"), "'Gas' is taken as the lift gas"),
        (long("ID,Name,Lift gas,Oil", "{n},{well},{gas},{oil}"), "'Name' is taken as the well"),
        (wide("Gas,A,B", "{gas},{a},{b}"), "'Gas' is taken as the lift gas"),
    ],
)
def test_only_wells_become_wells_and_the_rest_is_named(read, text, named):
    curves, notes = read(text)
    assert (curves, named in notes) == ({"A": A, "B": B}, True)


def test_a_well_may_have_the_word_of_a_measure_in_its_name(read):
    assert read(wide("Lift gas,Price 1H,Total 2", "{gas},{a},{b}"))[0] == {"Price 1H": A, "Total 2": B}


def test_subtotals_are_not_wells(read):
    curves, _ = read(wide("Lift gas,A,B,North,C,D,South", "{gas},{a},{b},{sum},{b},{a},{sum}"))
    assert list(curves) == list("ABCD")


@pytest.mark.parametrize(
    ("text", "cause", "columns"),
    [
        (long("Well,Qx,Oil,Gas Rate", "{well},{gas},{oil},{made}"), "as produced gas does", ["Qx=injection"]),
        (long("Well,Qx,Oil,Gas", "{well},{gas},{oil},{n}7"), "both 'Gas' and 'Qx'", ["Qx=injection"]),
        (long("Well,Gas,Oil,Qx", "{well},{gas},{oil},{n}7"), "both 'Gas' and 'Qx'", ["Gas=injection"]),
        (wide("Gas,Inj vol,A,B", "{n}7,{gas},{a},{b}"), "both 'Gas' and 'Inj vol'", ["Inj vol=injection"]),
        (wide("Lift gas,A oil,A gas,B oil", "{gas},{a},{made},{b}"), "'gas=ignore'", ["gas=ignore"]),
        (long("ID,Producer,Lift gas,Oil", "{n},{well},{gas},{oil}"), "'Producer=well'", ["Producer=well"]),
        (long("Name,Hole,Lift gas,Oil", "x,{well},{gas},{oil}"), "both 'Name' and 'Hole'", ["Hole=well"]),
        (wide("Lift gas,A,B,A", "{gas},{a},{b},7"), "'column 4=ignore'", ["column 4=ignore"]),
        (wide(",A,B", "{gas},{a},{b}"), "--column", ["column 1=injection"]),
        (wide("Lift gas,A,B,Oil", "{gas},{a},{b},{mean}"), "'Oil' names no well", ["Oil=ignore"]),
        (
            wide("A,,B\nLift gas,Qx,Lift gas,Qx", "{gas},{a},{gas},{b}"),
            "no column holds a well's oil",
            ["Qx=oil"],
        ),
    ],
)
def test_where_another_column_could_be_it_an_option_settles_it(read, text, cause, columns):
    with pytest.raises(InputError, match=cause):
        read(text)
    assert read(text, *columns)[0] == {"A": A, "B": B}


def test_numbers_of_points_are_not_lift_gas(read):
    with pytest.raises(InputError, match="may only number the points"):
        read("Well,1,2,3\nA,40,80,90\n")


@pytest.mark.parametrize(
    "text",
    [
        wide("A,,B,\nLift gas,Oil,Lift gas,Oil", "{gas},{a},{gas},{b}"),
        wide("Lift curves\n,A,,B\nGas,Oil,Gas,Oil\nkSm3/d,Sm3/d,Sm3/d,Sm3/d", "{k},{a},{gas},{b}"),
        wide("A,A,B,B\nLift gas (kSm3/d),Oil,Oil,Lift gas", "{k},{a},{b},{gas}"),
        wide("A,,,B,,,Total\nLift gas,Oil,,Lift gas,Oil,,Lift gas,Oil", "{gas},{a},,{gas},{b},,{n},{sum}"),
        wide("Lift gas,A,,B,\n,Oil,Temp,Oil,Temp\nkSm3/d,Sm3/d,C,Sm3/d,C", "{k},{a},60,{b},60"),
        wide("Report,March\nA,,B\nAt valve,In tank,At valve,In tank\nGL,Oil,GL,Oil", "{gas},{a},{gas},{b}"),
        wide("Well:,A,B\nLift gas,Oil,Oil", "{gas},{a},{b}"),
        wide("Gas lift curves,Pad 7\nGas lift,March\nLift gas,A,B", "{gas},{a},{b}"),
        wide("A,Unnamed: 1,B,Unnamed: 3\nLift gas,Oil,Lift gas,Oil", "{gas},{a},{gas},{b}"),
        wide("Lift gas,,Oil,\nA,B,A,B", "{gas},{gas},{a},{b}"),
        wide("Lift gas,A,B\nInjected at the valve,North pad,South pad\nkSm3/d,Sm3/d,Sm3/d", "{k},{a},{b}"),
        wide("Lift gas,A,B", "{k} kSm3/d,{a} Sm3/d,{b} m³/d"),
        wide("Lift gas (Sm3/d),A,B", "{k} K,{a},{b}"),
        long("Well,Lift gas,Oil\nName,Gas at the valve,Stock tank oil\n-,Sm3/d,Sm3/d", "{well},{gas},{oil}"),
    ],
)
def test_headings_of_several_rows_and_units_in_cells(read, text):
    assert read(text)[0] == {"A": A, "B": B}


def test_merged_cells_over_pairs_in_a_workbook(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["A", None, "B"], ["Lift gas", "Oil"] * 2, *([gas / 1000, a, gas, b] for gas, a, b in ROWS)):
        book.active.append(row)
    book.active.merge_cells("A1:B1")
    book.active.merge_cells("C1:D1")
    for cell in book.active["A"][2:]:
        cell.number_format = '0.0 "kSm3/d"'
    book.save(tmp_path / "curves.xlsx")
    assert read(None, name="curves.xlsx")[0] == {"A": A, "B": B}


def test_each_wells_water_cut_and_pressure_are_used(read, tmp_path):
    for text in (
        wide("Lift gas,A oil,A water cut,A WHP (bara)", "{gas},{a},0.5,20"),
        "Well,Water cut,WHP (bara),0,20000,40000\nA,0.5,20,40,80,90\n",
    ):
        assert read(text)[0] == {"A": tuple((gas, 2 * oil) for gas, oil in A)}
        (well,) = load_field(tmp_path / "f.json").wells()
        assert (well.water_cut, well.outlet_pressure) == (0.5, 20)


def test_a_file_of_one_well_names_it_by_its_title_or_its_own_name(read):
    text = wide("Gas Lift Rate,Oil Rate,Gas Rate,BHP (bara)", "{gas},{a},{made},150")
    curves, notes = read(text, name="P-7.1.csv")
    assert (curves, "taken as P-7.1, from the name of the file" in notes) == ({"P-7.1": A}, True)
    assert read(f"Well: P-8\n{text}")[0] == {"P-8": A}


def test_wells_of_one_name_in_two_fields_are_two(read):
    text = long("Field,Well,Lift gas,Oil", "{well},W1,{gas},{oil}")
    assert read(text)[0] == {"A W1": A, "B W1": B}
