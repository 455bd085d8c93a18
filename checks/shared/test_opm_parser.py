"""Our Eclipse reader beside OPM's. GASLIFT_DECKS may name a folder of more decks, such as OPM/opm-data's norne."""

import os
import re
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser
from opm.io.schedule import Schedule

from gaslift.cli.wells import UnitSystem, wells
from gaslift.optimizer import InputError, load_field, solve
from gaslift.optimizer.files.eclipse.vfp import load_lift_tables

FOLDERS = [
    Path(__file__).parents[3] / "shared" / "data" / "opm",
    *filter(None, [os.environ.get("GASLIFT_DECKS")]),
]
FILES = [
    path
    for folder in FOLDERS
    for path in sorted(Path(folder).rglob("*"))
    if path.name == "FIVE_WELLS.DATA" or (path.is_file() and re.search(rb"^VFPPROD", path.read_bytes(), re.M))
]


def test_there_are_tables_to_compare():
    assert len(FILES) >= 4


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_table_for_oil_wells_reads_as_in_opm(path, tmp_path):
    theirs = {its[0][0].get_int(0): its for its in Parser().parse(str(path)) if its.name == "VFPPROD"}
    (tmp_path / "deck").write_text(
        f"RUNSPEC\nSCHEDULE\nINCLUDE\n '{path}' /"
    )  # metric, as OPM takes a loose table
    ours = load_lift_tables(path if path.suffix == ".DATA" else tmp_path / "deck", "metric", print)
    assert ours.keys() == theirs.keys()
    for number, keyword in theirs.items():
        kinds = tuple(keyword[0][item].get_str(0) for item in (2, 3, 4))
        if kinds[0] == "GAS":
            with pytest.raises(InputError, match="the rate type is GAS"):
                ours[number]
            continue
        table, expected = ours[number], np.full(ours[number].pressures.shape, np.nan)
        for row in (keyword[index] for index in range(6, len(keyword))):
            expected[tuple(row[item].get_int(0) - 1 for item in range(4))] = row[4].get_raw_data_list()
        assert table.kinds == kinds
        for index, axis in enumerate((table.rates, *table.axes), 1):
            assert axis == pytest.approx(keyword[index][0].get_raw_data_list(), rel=1e-12)
        np.testing.assert_allclose(table.pressures, expected, rtol=1e-12)


CUT, GOR = 0.3, 35
OF_WELLS = {
    "oil_rate": "ORAT",
    "water_rate": "WRAT",
    "gas_rate": "GRAT",
    "liquid_rate": "LRAT",
    "resv_rate": "RESV",
    "bhp_target": "BHP",
}
"""OPM's names for a well's limits, and a deck's."""


class Limit(NamedTuple):
    owner: str
    kind: str
    value: float
    wells: list[str]


def last_records(deck, name):
    """By well or group, the items that its last record gives. Names must be spelled out."""
    records = [record for keyword in deck if keyword.name == name for record in keyword]
    return {
        record[0].get_str(0): {
            number: value_of(item) for number, item in enumerate(record, 1) if is_given(item)
        }
        for record in records
    }


def is_given(item):
    return getattr(item, "__has_value")(0) and not getattr(item, "__defaulted")(0)


def value_of(item):
    if item.is_uda():
        return item.get_uda(0).get_double()
    return item.get_str(0) if item.is_string() else item.get_raw(0) if item.is_double() else item.get_int(0)


def limits_by_opm(path):
    """The producers, and every limit at the end of a metric deck's schedule."""
    deck = Parser().parse(str(path))
    schedule = Schedule(deck, EclipseState(deck))
    end = len(schedule) - 1
    groups = {well.name: well.group() for well in schedule.get_wells(end) if well.isproducer()}
    parents = {name: items[2] for name, items in last_records(deck, "GRUPTREE").items()}

    def is_under(group, top):
        return group == top or (group != "FIELD" and is_under(parents.get(group, "FIELD"), top))

    def of_group(name, kind, value):
        return Limit(name, kind, value, [well for well, group in groups.items() if is_under(group, name)])

    limits = []
    for well in groups:
        controls = schedule.get_production_properties(well, end)
        limits += [
            Limit(well, kind, controls[key], [well]) for key, kind in OF_WELLS.items() if controls[key]
        ]
        if "BRANPROP" not in deck and controls["thp_target"]:
            limits.append(Limit(well, "THP", controls["thp_target"], [well]))
    for well, items in last_records(deck, "WLIFTOPT").items():
        kinds = {3: "fixed lift gas"} if items[2] == "NO" else {3: "most lift gas", 5: "least lift gas"}
        limits += [Limit(well, kind, items[n], [well]) for n, kind in kinds.items() if items.get(n, -1) >= 0]
    for name, items in last_records(deck, "GLIFTOPT").items():
        kinds = {2: "most lift gas", 3: "most total gas"}
        limits += [of_group(name, kind, items[n]) for n, kind in kinds.items() if n in items]
    for name, items in last_records(deck, "GCONPROD").items():
        kinds = {3: "ORAT", 4: "WRAT", 5: "GRAT", 6: "LRAT", 14: "RESV"}
        limits += [of_group(name, kind, items[n]) for n, kind in kinds.items() if n in items]
    return list(groups), limits


def plan_from(path, producers, folder, inflow, choke="no"):
    """The plan by well. `inflow` is the reservoir pressure and the productivity index."""
    rows = "".join(f"{name},{CUT},{GOR},{inflow[0]},{inflow[1]},{choke}\n" for name in producers)
    (folder / "wells.csv").write_text(
        f"well,water_cut,gor,reservoir_pressure,productivity_index,choke\n{rows}"
    )
    wells(folder / "field.json", folder / "wells.csv", deck=path, units=UnitSystem.METRIC)
    return {well.id: well for well in solve(load_field(folder / "field.json")).wells()}


def planned(limit, plan):
    """What the plan has of the limited quantity, or None if a plan does not tell."""
    oil, water, lift = (
        sum(getattr(plan[name], key) for name in limit.wells) for key in ("oil", "water", "injection")
    )
    if limit.kind == "THP":
        return plan[limit.owner].outlet_pressure
    if limit.kind.endswith("lift gas"):
        return lift
    rates = {
        "ORAT": oil,
        "WRAT": water,
        "LRAT": oil + water,
        "GRAT": GOR * oil,
        "most total gas": GOR * oil + lift,
    }
    return rates.get(limit.kind)


def is_obeyed(limit, plan):
    if not any(plan[name].on for name in limit.wells):
        return True
    if (value := planned(limit, plan)) is None:
        return False
    too_high = value > limit.value * (1 + 1e-6) and limit.kind not in ("THP", "least lift gas")
    too_low = value < limit.value * (1 - 1e-6) and limit.kind in ("THP", "least lift gas", "fixed lift gas")
    return not (too_high or too_low)


def is_named(limit, notes):
    return any(f"({limit.kind}) is not used" in note and limit.owner in note for note in notes.splitlines())


SCHEDULES = {
    "wells": """
WCONPROD
 'B-1H' OPEN ORAT 1500 2* 3000 1* 100 30 1 /
 'B-2H' OPEN LRAT 2* 40000 2000 2500 100 30 1 /
/
WELTARG
 'C-*' WRAT 500 /
/
TSTEP
 1 /
WTMULT
 'B-1H' ORAT 0.8 /
/
""",
    "lift gas": """
LIFTOPT
 12500 5E-3 /
WLIFTOPT
 'B-1H' NO 45000 /
 'B-2H' YES 40000 /
 'C-1H' YES 150000 1 140000 /
/
GLIFTOPT
 'M5S' 140000 /
 'M5N' 1* 250000 /
/
""",
    "groups": """
GCONPROD
 'PLAT-A' ORAT 1000 /
/
TSTEP
 1 /
GCONPROD
 'PLAT-A' ORAT 6000 /
 'M5S' NONE 1* 1400 100000 1* RATE /
 'M5N' LRAT 3* 3000 7* 3500 /
/
""",
}


@pytest.mark.parametrize("schedule", SCHEDULES.values(), ids=SCHEDULES)
def test_every_limit_that_opm_reports_is_obeyed_or_named(schedule, tmp_path, capsys):
    path = (
        shutil.copytree(FOLDERS[0], tmp_path / "opm", copy_function=shutil.copyfile)
        / "model5"
        / "FIVE_WELLS.DATA"
    )
    plain = path.read_text()
    path.write_text(plain[: plain.rindex("END")] + f"{schedule}TSTEP\n 1 /\nEND\n")
    producers, limits = limits_by_opm(path)
    plan, notes = plan_from(path, producers, tmp_path, (150, 60), "yes"), capsys.readouterr().err
    held = [limit for limit in limits if not is_named(limit, notes)]
    assert {limit.kind for limit in limits if limit not in held} <= {"BHP", "GRAT", "RESV"}
    assert all(well.on for well in plan.values())
    assert [limit for limit in held if not is_obeyed(limit, plan)] == []
    # Or the limits would prove nothing.
    assert sum(planned(limit, plan) == pytest.approx(limit.value, rel=0.01) for limit in held) >= 2
