"""Well tests from a CSV or xlsx file."""

from collections import Counter
from collections.abc import Callable, Sequence
from os import PathLike

from ..errors import InputError
from ..field import Field
from ..fitting import WellTest
from ..units import gor_scale
from .columns import CUT, OUTLET, SUPPLY, WELL, Columns, Meanings, TableOptions, plain

MEANINGS: Meanings = {
    "well": WELL,
    "time": (None, "date testdate datetime timestamp testtime startdate fecha datum"),
    "injection": (
        "gas",
        "gaslift gasliftrate liftgas liftgasrate injectionrate gasinjection gasinjectionrate glrate qgl qgi",
    ),
    "oil": ("liquid", "oilrate qo qoil netoil huile"),
    "water": ("liquid", "waterrate qw qwater eau"),
    "liquid": ("liquid", "liquidrate totalliquid grossliquid gross grossrate fluidrate ql qliq"),
    "water_cut": (None, CUT),
    "gas": ("gas", "formationgas formationgasrate reservoirgas netgas"),
    "total_gas": ("gas", "totalgasrate grossgas separatorgas"),
    "gor": ("gor", "gasoilratio formationgor"),
    "outlet_pressure": ("pressure", OUTLET),
    "supply_pressure": ("pressure", SUPPLY),
    "duration": (None, "testduration hours testhours"),
}
_HOURS = {"h": 1.0, "hr": 1.0, "hrs": 1.0, "hour": 1.0, "hours": 1.0, "min": 1 / 60, "d": 24.0, "days": 24.0}


def load_well_tests(
    path: str | PathLike[str],
    field: Field,
    options: TableOptions | None = None,
    note: Callable[[str], None] = lambda text: None,
) -> list[WellTest]:
    """The tests of the field's wells, in its units. `note` is told of every row and column passed over."""
    options = options or TableOptions()
    columns = Columns(path, MEANINGS, field.units, options, least=3)
    columns.require("well", "time", "injection")
    if len({"oil", "water", "liquid", "water_cut"} & set(columns.index)) < 2:
        columns.require("oil", "water")
    table, values, problems = columns.table, {}, list[str]()
    for key in list(MEANINGS)[1:]:
        try:
            values[key] = _column(columns, key, options)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    for header in columns.unused:
        hint = (
            "; if it is gas, give --column gas=HEADER or total_gas=HEADER" if "gas" in plain(header) else ""
        )
        note(f"{path}: the column {header!r} is not used{hint}")

    ids = {well.id for well in field.wells()}
    folded = Counter(name.casefold() for name in ids)
    known = {name.casefold(): name for name in ids if folded[name.casefold()] == 1}
    tests, strangers = [], Counter[str]()
    for row, name in enumerate(columns.texts("well")):
        well = name if name in ids else known.get(name.casefold())
        cells = {key: column[row] for key, column in values.items()}
        if well is None:
            strangers[name] += 1
        elif test := _test(well, cells, gor_scale(field.units)):
            tests.append(test)
        else:
            note(f"{path}:{table.lines[row]}: passed over: a test needs its time, injection, oil and water")
    for name, count in strangers.items():
        note(f"{path}: {count} row(s) passed over: the field has no well {name!r}")
    if not tests:
        raise InputError(f"{path}: holds no complete test of a well of the field {field.name}")
    return tests


def _column(columns: Columns, key: str, options: TableOptions) -> Sequence[float | None]:
    if key == "time":
        return columns.table.times(columns.index[key], options.date_order, options.zone)
    values = columns.numbers(key)
    if key != "duration" or key not in columns.index:
        return values
    if (unit := (columns.unit(key) or "h").lower()) not in _HOURS:
        raise InputError(f"{columns.table.source}: the duration is in {unit!r}; allowed: h, min or d")
    return [None if value is None else value * _HOURS[unit] for value in values]


def _test(well: str, cells: dict[str, float | None], gas_per_gor: float) -> WellTest | None:
    time, injection, oil, water, liquid, cut, gas, total, gor, outlet, supply, hours = cells.values()
    if liquid is None and cut is not None:
        liquid = oil / (1 - cut) if oil is not None and cut < 1 else water / cut if water and cut else None
    if liquid is not None and oil is None:
        oil = (
            liquid - water
            if water is not None
            else None
            if cut is None and liquid
            else liquid * (1 - (cut or 0))
        )
    if liquid is not None and oil is not None and water is None:
        water = liquid - oil
    if time is None or injection is None or oil is None or water is None:
        return None
    if gas is None and total is not None:
        gas = max(total - injection, 0.0)
    if gas is None and gor is not None:
        gas = gor * oil * gas_per_gor
    return WellTest(well, time, injection, oil, water, gas, outlet, supply, hours)
