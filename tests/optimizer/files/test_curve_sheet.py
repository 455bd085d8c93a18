from dataclasses import replace

import pytest

from gaslift.cli.wells import UnitSystem, wells
from gaslift.optimizer import InputError, load_field
from gaslift.optimizer.files.columns import SheetOptions
from gaslift.optimizer.files.curve_sheet import load_curves
from support.pad import pad_field


def read(folder, text, rates=None, notes=None):
    """Wells A and B, whose water cut is 0.2."""
    (folder / "curves.csv").write_text(text)
    note = ([] if notes is None else notes).append
    return list(load_curves(folder / "curves.csv", pad_field("AB"), rates, SheetOptions(), note).wells())


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("Well,Lift gas (kSm3/d),Oil\nA,20,80\nb,0,16\nA,0,40\nB,20,32\n", None),
        ("well,injection,liquid\nA,0,50\nA,20000,100\nB,0,20\nB,20000,40\n", None),
        ("well,injection,oil,water\nA,0,40,10\nA,20000,80,20\nB,0,16,4\nB,20000,32,8\n", None),
        ("Lift gas,A,B,Total\n0,40,16,56\n20000,80,32,112\n", None),
        ("Lift gas,A,B\n0,50,20\n20000,100,40\n", "liquid"),
        ("Liquid rate by well\nLift gas;A;B\n0;50,0;20\n20000;100;40\n", None),
        ("Gas lift (kSm3/d),A liquid,Oil B (m3/d)\n0,50,16\n20,100,32\n", None),
        ("A lift gas,A oil,B lift gas,B oil\n0,40,20000,32\n20000,80,0,16\n", None),
        ("Well,0,20000\nA,40,80\nB,16,32\n", None),
    ],
    ids=["long", "liquid", "oil and water", "wide", "an option", "a title", "named", "pairs", "a row a well"],
)
def test_each_shape_gives_the_same_curves(tmp_path, text, rates):
    curves = [(well.curve.points, well.water_cut) for well in read(tmp_path, text, rates)]
    assert curves == [(((0, 50), (20_000, 100)), 0.2), (((0, 20), (20_000, 40)), 0.2)]


@pytest.mark.parametrize(
    "text",
    [
        "well,WHP (bara),injection,liquid\nA,10,0,50\nA,10,200,100\nA,30,100,20\nA,30,200,60\n",
        "Liquid\nWell,Lift gas,10 bara,30 bara\nA,0,50,\nA,100,,20\nA,200,100,60\n",
        "Pressure (bara),Lift gas,A liquid\n10,0,50\n10,200,100\n30,0,\n30,100,20\n30,200,60\n",
    ],
)
def test_a_pressure_column_makes_a_grid(tmp_path, text):
    grid = read(tmp_path, text)[0].curve
    assert (grid.gas, grid.outlet_pressure, grid.rows) == (
        (0, 100, 200),
        (10, 30),
        ((50, 75, 100), (0, 20, 60)),
    )


def test_what_is_assumed_or_left_out_is_noted(tmp_path):
    notes = []
    a, b = read(tmp_path, "injection,A,B\n0,40,16\n1,#REF!,20\n2,60,24\n3,80,32\n", notes=notes)
    assert (len(a.curve.points), len(b.curve.points)) == (3, 4)
    assert "taken as oil" in notes[0] and ":3: A: '#REF!' is not a number" in notes[-2]
    assert notes[-1].endswith("replaces the curves of A, B")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("well,injection,oil\nA,0,1\nA,0,2\nA,5,3", ":3: A has two rates at this lift gas"),
        ("well,injection,oil\nA,0,1\n,5,2\n,9,3", ":3: the point has no well"),
        ("well,injection,oil,WHP\nA,0,1,20\nA,5,2,21", "for well tests, use --tests"),
        ("well,injection,rate\nA,0,1\nA,5,2", "others for the rates"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_a_test_file_alone_starts_a_field(tmp_path):
    rows = "".join(f"{well},2026-03-04,1,1,1\n" for well in ("P-1", "P-2", "p-1", "P-1"))
    (tmp_path / "tests.csv").write_text(f"well,date,injection,oil,water\n{rows}Checked by the night shift\n")
    wells(tmp_path / "f.yaml", tests=tmp_path / "tests.csv", units=UnitSystem.FIELD)
    assert [well.id for well in load_field(tmp_path / "f.yaml").wells()] == ["P-1", "P-2"]


@pytest.mark.parametrize(("written", "kickoff"), [(5_000, 10_000), (15_000, 15_000), (30_000, 20_000)])
def test_a_kickoff_is_moved_onto_the_new_curve(tmp_path, written, kickoff):
    field, notes = pad_field("A"), []
    field = field.with_wells({"A": replace(field.networks[0].wells[0], kickoff=written)})
    (path := tmp_path / "curves.csv").write_text("well,injection,liquid\nA,10000,50\nA,20000,100\n")
    (well,) = load_curves(path, field, None, SheetOptions(), notes.append).wells()
    assert (well.kickoff, "is lowered" in " ".join(notes)) == (kickoff, kickoff < written)


def test_pairs_with_a_column_missing_give_no_well_anothers_rates(tmp_path):
    with pytest.raises(InputError, match="could be the oil of A"):
        read(tmp_path, "A,,\nLift gas,Oil,Oil\n0,40,16\n20000,80,32\n")
    notes = []
    a, b = read(tmp_path, "A,,B\nLift gas,Oil,Lift gas\n0,40,0\n20000,80,30000\n", notes=notes)
    assert (a.curve.points, b) == (((0, 50), (20_000, 100)), pad_field().networks[0].wells[1])
    assert any("not used: B Lift gas" in note for note in notes)
