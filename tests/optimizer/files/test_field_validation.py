"""The gathering network in a field file, and fields that a program has changed."""

import pickle
from dataclasses import replace

import pytest

from gaslift.optimizer import (
    InputError,
    TableCurve,
    field_from_dict,
    field_to_dict,
    load_field,
    save_field,
    solve,
)
from gaslift.optimizer.files import field_rules
from gaslift.optimizer.files.field_file import validate_field
from gaslift.simulators.generator import generate_field
from support.gathered import GRID, gathered_data
from support.small_fields import with_network

DECK = """VFPPROD
 4 100 LIQ WCT GOR THP GRAT METRIC BHP /
 100 900 / \n 10 20 / \n 0 / \n 50 / \n 0 9000 /
 1 1 1 1 13 17 / \n 1 1 1 2 1 1 / \n 2 1 1 1 22 25 / \n 2 1 1 2 1 1 /
"""
FIELD = """{format: 1, name: f, units: metric, prices: {oil: 1}, groups: [{id: 1, wells: [007]}],
 networks: [{id: n, separators: [{id: 2, pressure: 15}], wells: [{id: 007, flowline: 3}],
  flowlines: [{id: 3, to: 2, table: {file: lines.ecl, number: 4}}]}]}"""


def test_a_table_is_held_in_the_field_and_outlives_its_file(tmp_path):
    (tmp_path / "lines.ecl").write_text(DECK)
    (tmp_path / "field.yaml").write_text(FIELD)
    (tmp_path / "out").mkdir()
    field, saved = load_field(tmp_path / "field.yaml"), tmp_path / "out/field.json"
    assert field.networks[0].flowlines[0].inlet_pressure(15, 1_300, 0, 0, "metric") == pytest.approx(22.75)
    save_field(field, saved)
    assert '"../lines.ecl"' in saved.read_text()
    assert load_field(saved) == field
    (tmp_path / "field.yaml").write_text(FIELD.replace("number: 4", "number: 5"))
    with pytest.raises(InputError, match=r"flowlines\[3\].table: .* has no table 5; it has 4"):
        load_field(tmp_path / "field.yaml")
    (tmp_path / "lines.ecl").unlink()
    with pytest.raises(InputError, match=r"lines\.ecl"):
        load_field(saved)
    save_field(field, saved)
    assert (
        load_field(saved)
        == field
        == pickle.loads(pickle.dumps(field))
        == field_from_dict(field_to_dict(field))
    )


@pytest.mark.parametrize(
    ("place", "change", "cause"),
    [
        (("flowlines", 1), {"to": "riser"}, "circle: riser to trunk to riser"),
        (("flowlines", 2), {"to": "X"}, "no flowline or separator 'X'"),
        (("flowlines", 2), {"id": "S"}, "also the id of a separator"),
        (("flowlines", 0), {"theta": 1}, "either a table"),
        (("flowlines", 0), {"table": {"file": "x"}}, "needs `file`"),
        (("separators", 0), {"pressure": None}, "needs a `pressure`"),
        (("wells", 0), {"flowline": "X"}, "no flowline 'X'"),
        (("wells", 0), {"uptime": 0}, "uptime"),
        (("wells", 0), {"id": "X"}, "no well 'W1'"),
        (("wells", 0), {"curve": GRID | {"outlet_pressure": [1, 2]}}, "3 rows, for 2"),
        (("wells", 0), {"curve": GRID | {"gas": [0, 5, 5]}}, "must rise"),
        (("wells", 0), {"curve": GRID | {"gas": [0, 5]}}, "row 1 of liquid has 3 values"),
        (("wells", 2), {"curve": GRID}, "takes the place of outlet_slope"),
    ],
)
def test_a_wrong_key_is_named(place, change, cause):
    data = gathered_data()
    data["networks"][0][place[0]][place[1]] |= change
    with pytest.raises(InputError, match=cause):
        field_from_dict(data)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"water_cut": 1.5}, "water_cut"),
        ({"gor": float("nan")}, "gor"),
        ({"kickoff": 1e9}, "above max_injection"),
        ({"separator": "X"}, "no separator 'X'"),
        ({"curve": TableCurve(((0, 1), (0, 2)))}, "must rise"),
        ({"curve": TableCurve(((0, -1),))}, "points"),
    ],
)
def test_the_solver_refuses_a_well_that_was_changed_to_nonsense(change, cause):
    validate_field(field := generate_field(1, 3, seed=0))
    well = next(field.wells())
    with pytest.raises(InputError, match=rf"wells\[{well.id}\].*{cause}"):
        solve(field.with_wells({well.id: replace(well, **change)}))
    with pytest.raises(InputError, match=rf"wells\[{well.id}\].*{cause}"):
        validate_field(field.with_wells({well.id: replace(well, **change)}), before=field)


@pytest.mark.parametrize("change", [{"uptime": 0.5}, {"choke": True}, {"gor": 1.0}])
def test_what_is_remembered_of_a_field_does_not_outlive_a_change(change):
    validate_field(field := generate_field(2, 3, seed=0))
    assert not field.has_gathering
    well = next(field.wells())
    validate_field(changed := field.with_wells({well.id: replace(well, **change)}), before=field)
    assert changed.has_gathering == ("gor" not in change)


def test_the_solver_refuses_changed_networks_and_fields():
    validate_field(field := generate_field(1, 3, seed=0))
    for wrong in (
        with_network(field, 0, lift_gas_limit=-1.0),
        with_network(field, 0, wells=field.networks[0].wells * 2),
        replace(field, prices=replace(field.prices, oil=float("inf"))),
        replace(field, networks=()),
    ):
        with pytest.raises(InputError):
            solve(wrong)


def test_only_what_changed_is_validated_again(monkeypatch):
    validate_field(field := generate_field(2, 5, seed=0))
    well, seen = next(field.wells()), []
    monkeypatch.setattr(field_rules, "well_problems", lambda well: seen.append(well.id) or ())
    validate_field(field.with_wells({well.id: replace(well, gor=1.0)}))
    assert seen == [well.id]
