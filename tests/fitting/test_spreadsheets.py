import contextlib
import random
from dataclasses import astuple
from datetime import datetime

import openpyxl
import pytest

from gaslift.optimizer import Field, InputError, Network, Prices, Well, load_field, save_field
from gaslift.optimizer.files.columns import TableOptions
from gaslift.optimizer.files.vfp import read_lift_tables
from gaslift.optimizer.files.well_list import read_well_list
from gaslift.optimizer.files.well_tests import load_well_tests

FIELD = Field(
    name="f", units="metric", prices=Prices(oil=1), networks=(Network(id="n", wells=(Well(id="A"),)),)
)
HEAD = "well,time,injection,oil,water,outlet_pressure\n"
CLEAN = HEAD + "A,2026-09-30T00:00:00Z,50500,80,20,21.01325\n"
EXPECTED = pytest.approx(("A", 1790726400, 50500, 80, 20, None, 21.01325, None, None))
VFP = """VFPPROD -- made up
1 2000 'LIQ' WCT GOR 2* METRIC /
10 1010 /\n20 /\n0.5 /\n50 /\n0 100000 /
1 1 1 1 2*150 /
1 1 1 2 100 120 /
"""
WELLS = "Well,WC (%),gor,WHP (bara),vfp,reservoir_pressure,PI\nA,50,50,20,lift.ecl,160,10\n"


def read(tmp_path, text):
    (tmp_path / "t.csv").write_bytes(text.encode("cp1252"))
    return load_well_tests(tmp_path / "t.csv", FIELD)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Été;;\n\nWell Name;Date;Gas lift (kSm3/d);Liquid [m3/d];BSW (%);WHP (barg)\n"
        "a;30/09/2026;50,5;100;20;20\n",
        "well\tdate\tlift gas\toil\twater\tTHP\n\t\tSm3/d\tm3/d\tm3/d\tkPag\n"
        "A\t30-Sep-26\t50,500.0\t80\t20\t2000\n",
    ],
)
def test_a_file_as_saved_gives_the_clean_result(tmp_path, text):
    assert astuple(read(tmp_path, text)[0]) == EXPECTED


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["Tests"],
        HEAD.strip().split(","),
        ["A", datetime.fromisoformat("2026-09-30"), 50500, 80, 20, 21.01325],
    ):
        book.active.append(row)
    book.save(tmp_path / "t.xlsx")
    assert astuple(load_well_tests(tmp_path / "t.xlsx", FIELD)[0]) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("2026-09-30T00:00:00Z", "01/02/2026", "day or month first"),
        ("outlet_pressure", "WHP (bar)", "gauge or absolute"),
        ("injection", "Gas lift", "has no unit"),
        ("injection", "Gas lift (MSm3/d)", "is ambiguous"),
        (",80,", ",8o,", ":2: 'oil': '8o' is not a number"),
    ],
)
def test_nothing_is_guessed(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, CLEAN.replace(old, new))


def test_a_well_list_takes_its_curve_from_a_lift_table(tmp_path):
    (tmp_path / "lift.ecl").write_text(VFP)
    (tmp_path / "w.csv").write_text(WELLS)
    networks, _ = read_well_list(tmp_path / "w.csv", "metric", "n", TableOptions())
    points = networks[0]["wells"][0]["curve"]["points"]
    assert [*points[0], *points[-1]] == pytest.approx([0, 100, 100_000, 60.2 / 0.12], rel=1e-5)


@pytest.mark.parametrize("kind", ["tests", "wells", "vfp", "yaml", "json"])
def test_damaged_files_give_input_errors_only(tmp_path, kind):
    path, rng = tmp_path / f"file.{kind}", random.Random(kind)
    (tmp_path / "lift.ecl").write_text(VFP)
    text, reader = {
        "tests": (CLEAN, lambda: load_well_tests(path, FIELD)),
        "wells": (WELLS, lambda: read_well_list(path, "metric", "n", TableOptions())),
        "vfp": (VFP, lambda: read_lift_tables(path, "field")),
    }.get(kind, (None, lambda: load_field(path)))
    path.write_text(text) if text else save_field(FIELD, path)
    assert reader()
    sound = path.read_bytes()
    for _ in range(300):
        data = bytearray(sound)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 3)] = bytes(
                rng.choices(b"\0\xff\n\"',;/*-:[{&!%e.019 ", k=rng.randint(0, 3))
            )
        path.write_bytes(data)
        with contextlib.suppress(InputError):
            reader()
