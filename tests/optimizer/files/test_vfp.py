import numpy as np
import pytest

from gaslift.optimizer import InputError, Well
from gaslift.optimizer.files.vfp import load_lift_tables, with_lift_curve
from support.lift_table import DECK


def table(tmp_path, text=DECK, units="metric"):
    (tmp_path / "lift.ecl").write_text(text)
    return load_lift_tables(tmp_path / "lift.ecl", units)[3]


def test_the_well_flows_where_inflow_meets_the_table(tmp_path):
    # At 20 bar and full gas the table is 65 + q / 20, and the reservoir gives 155 - q / 10.
    assert table(tmp_path).liquid(155, 10, 0.5, 80, 20, np.array([0, 50_000])) == pytest.approx([0, 600])


def test_a_table_is_converted_to_the_fields_units(tmp_path):
    psi, barrels = 14.5037738, 6.28981077
    flow = table(tmp_path, units="field").liquid(
        155 * psi, 10 * barrels / psi, 0.5, 449, 20 * psi, np.array([50_000 / 28.316846592])
    )
    assert flow == pytest.approx([600 * barrels])


def test_a_curve_starts_at_the_kickoff_and_falls_with_pressure(tmp_path):
    well = with_lift_curve(Well(id="A", water_cut=0.5, gor=80, outlet_pressure=20), table(tmp_path), 155, 10)
    assert well.injection_range == pytest.approx((12_500, 50_000), rel=0.01)
    assert float(well.curve.liquid(50_000)) == pytest.approx(600)
    assert -0.03 < well.pressure_response.outlet_slope < -0.01
    with pytest.raises(InputError, match="tubing-head pressure, 50, is outside the lift table's 10 to 30"):
        with_lift_curve(Well(id="A", water_cut=0.5, gor=80, outlet_pressure=50), table(tmp_path), 155, 10)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("METRIC\n", "", "the unit type is not given"),
        ("'LIQ'", "GAS", "the rate type is GAS"),
        ("10 30", "30 10", ":6: the tubing-head pressure values must rise"),
        ("2 1 1 1", "1 1 1 1", ":13: a row should be four indices, not used before"),
        (" 2 1 1 2 8.0D1 130 /", "", "ends before its rows"),
    ],
)
def test_a_bad_table_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, DECK.replace(old, new))
