import numpy as np
import pytest

from gaslift.optimizer import InputError, Well
from gaslift.optimizer.files.eclipse.lift_curves import Completion, with_lift_curve
from gaslift.optimizer.files.eclipse.vfp import load_lift_tables
from support.lift_table import DECK, TABLE, tubing_table


def table(tmp_path, text=DECK, units="metric", notes=None):
    (tmp_path / "lift.ecl").write_text(text)
    return load_lift_tables(tmp_path / "lift.ecl", units, ([] if notes is None else notes).append)[3]


def well_with(lift, outlet=20, grid=False, notes=None, inflow=(155, 10), **keys):
    tubing = Completion(lift, *inflow, 0.5, 80, "metric")
    return with_lift_curve(
        Well(id="A", outlet_pressure=outlet, **keys), tubing, grid, ([] if notes is None else notes).append
    )


def test_the_well_flows_where_inflow_meets_the_table(tmp_path):
    # At 20 bar and full gas the table is 65 + q / 20, and the reservoir gives 155 - q / 10.
    tubing = Completion(table(tmp_path), 155, 10, 0.5, 80, "metric")
    assert tubing.liquid(20, np.array([0, 50_000])) == pytest.approx([0, 600])


def test_a_table_is_converted_to_the_fields_units(tmp_path):
    psi, barrels = 14.5037738, 6.28981077
    tubing = Completion(table(tmp_path, units="field"), 155 * psi, 10 * barrels / psi, 0.5, 449, "field")
    assert tubing.liquid(20 * psi, np.array([50_000 / 28.316846592])) == pytest.approx([600 * barrels])


def test_a_curve_starts_at_the_kickoff_and_falls_with_pressure(tmp_path):
    well = well_with(table(tmp_path))
    assert well.injection_range == pytest.approx((12_500, 50_000), rel=0.01)
    assert float(well.curve.liquid(50_000)) == pytest.approx(600)
    assert -0.03 < well.pressure_response.outlet_slope < -0.01
    with pytest.raises(InputError, match="tubing-head pressure, 50, is outside the lift table's 10 to 30"):
        well_with(table(tmp_path), outlet=50)


def test_a_grid_holds_each_pressures_curve_and_kickoff(tmp_path):
    well = well_with(table(tmp_path), grid=True)
    assert [well.liquid_at(50_000, outlet) for outlet in (10, 20, 36)] == pytest.approx(
        [2000 / 3, 600, 1480 / 3], rel=1e-5
    )
    assert well.kickoff_at(10) < well.kickoff_at(20) < well.kickoff_at(30)


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize("lift", ["IGLR", "TGLR"])
def test_a_table_by_gas_liquid_ratio_gives_the_same_well(tmp_path, lift, grid):
    by_rate, by_ratio = (
        well_with(table(tmp_path, tubing_table(kind)), grid=grid, inflow=(200, 8), max_injection=90_000)
        for kind in ("GRAT", lift)
    )
    gas = [15_000, 40_000, 90_000]
    assert by_ratio.liquid_at(gas) == pytest.approx(by_rate.liquid_at(gas), rel=0.015)
    assert by_rate.liquid_at(gas).min() > 300


def test_a_table_without_a_lift_axis_is_natural_flow_and_says_so(tmp_path):
    notes, text = (
        [],
        "METRIC\nVFPPROD\n3 0 LIQ WCT GOR /\n100 1100/\n10 30/\n.5/\n80/\n0/\n1 1 1 1 60 110/\n2 1 1 1 80 130/",
    )
    well = well_with(table(tmp_path, text), notes=notes)
    assert (well.injection_range, well.liquid_at(0), "no lift axis" in notes[0]) == (
        (0, 0),
        pytest.approx(600),
        True,
    )


OLD = TABLE.replace("2*160", "2*999")


@pytest.mark.parametrize(
    "deck",
    [
        f"RUNSPEC\nSCHEDULE\n{TABLE}END\n{OLD}",
        f"RUNSPEC\nTITLE\nEND\nGRID\nINCLUDE\n 'left-behind.grdecl' /\nENDBOX\nSCHEDULE\n{TABLE}SKIP\n{OLD}ENDSKIP\n",
        f"METRIC\nGOPR\nFIELD\n/\nGCONPROD\nFIELD\n 'ORAT' 5 /\n/\n{TABLE}",
        f"RUNSPEC\nMETRIC\nSUMMARY\nGOPR\nFIELD\nPAD /\nSCHEDULE\n{TABLE}",
        "RUNSPEC\nPATHS\n 'VFP' 'sub--1' /\n/\nSCHEDULE\nINCLUDE -- tubing\n '$VFP\\OUTER.INC' / comment\n",
        "METRIC\ninclude\n sub--1/x\n".replace("sub--1/x", "./inner.inc /"),
        f"METRIC\n{TABLE.replace(' 3 2000', ' 4 2000').replace('LIQ', 'GAS')[:-30]}\n{TABLE}",
        f"METRIC\n{TABLE}ACTIONX\n A /\n FOPR < 5 /\n/\n{OLD}ENDACTIO\n",
        f"METRIC\n{TABLE}".replace(" 10 30 /", "SKIP\n 1 2 /\nENDSKIP\n 10, 30/"),
    ],
    ids=["END", "SKIP", "a group", "a summary", "PATHS", "unquoted", "unused", "an action", "SKIP inside"],
)
def test_a_deck_is_read_as_a_simulator_reads_it(tmp_path, deck):
    (tmp_path / "sub--1").mkdir()
    (tmp_path / "sub--1" / "outer.inc").write_text(f"INCLUDE\n 'inner.inc' /\nENDINC\n{OLD}")
    (tmp_path / "inner.inc").write_text(TABLE)
    assert table(tmp_path, deck).pressures.tolist() == table(tmp_path).pressures.tolist()


def test_the_units_are_those_of_runspec(tmp_path):
    assert table(tmp_path, f"RUNSPEC\nFIELD\nSCHEDULE\n{TABLE}", "field").rates.tolist() == [100, 1100]


def test_two_tables_with_one_number_get_a_message(tmp_path):
    notes = []
    assert table(tmp_path, DECK + OLD, notes=notes).pressures.max() == 999
    assert "two tables have the number 3" in notes[0]
    (tmp_path / "other.ecl").write_text(DECK)
    tables = load_lift_tables(
        tmp_path / "lift.ecl", "metric", len, load_lift_tables(tmp_path / "other.ecl", "metric")
    )
    with pytest.raises(InputError, match="two tables have the number 3"):
        tables[3]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("METRIC\n", "", "the unit type is not given"),
        ("'LIQ'", "GAS", "the rate type is GAS"),
        ("10 30", "30 10", ":6: the tubing-head pressure values must rise"),
        ("2 1 1 1", "1 1 1 1", ":13: a row should be four indices, not used before"),
        (" 2 1 1 2 8.0D1 130 /", "", "ends before its rows"),
        ("130 /", "130 /\n 2 1 1 2 1 1 /", "more rows than its axes"),
        ("0.5 /", "99999*0.5 /", "more than 10,000 items"),
        ("METRIC", "INCLUDE\n lift.ecl /", "includes itself"),
        ("METRIC", "INCLUDE\n gone.ecl /", ":2: INCLUDE: there is no file 'gone.ecl'"),
    ],
)
def test_a_bad_table_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, DECK.replace(old, new))
