"""Well tests from a spreadsheet."""

import logging
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from statistics import median

from ..errors import InputError
from ..field import Field
from ..fitting import WellTest
from ..units import gor_scale
from .columns import Columns, SheetOptions, read_columns
from .meanings import BOTTOMHOLE_NAMES, RATE_NAMES, SHARED_NAMES, WELL_GUESSES
from .measures import Convert
from .names import loose_name, one_spelling
from .tuning import OTHER_UNIT

log = logging.getLogger(__name__)

_NAMES = (
    SHARED_NAMES
    | RATE_NAMES
    | BOTTOMHOLE_NAMES
    | {
        "time": "timestamp,datetime,date time,start time,hour,heure",
        "date": "start date,dt,day,fecha,data,dato",
        "gas": "formation gas,form gas,produced gas net,reservoir gas,net gas",
        "total_gas": "gas total,gross gas,total produced gas",
        "unclear_gas": "produced gas,gas production,qg,qgas",
        "duration": "hours,hrs,hours on,hrs on",
    }
)
_GUESSES = WELL_GUESSES | {
    "date": "month,year month,month year,period,production month,prod month,production date,prod date,mois,mes"
}
_HOURS = {"h": 1.0, "hr": 1.0, "hrs": 1.0, "hour": 1.0, "hours": 1.0, "min": 1 / 60, "d": 24.0, "days": 24.0}
_Values = list[float | None]


def load_well_tests(
    path: str | PathLike[str],
    field: Field,
    options: SheetOptions | None = None,
    note: Callable[[str], None] = log.warning,
    skip_unknown: bool = False,
) -> list[WellTest]:
    """The tests in the field's units. `note` is told of everything that was assumed or passed over."""
    options = options or SheetOptions()
    columns = read_columns(Path(path), _NAMES, field, options, note, _GUESSES)
    _require_columns(columns)
    columns.table.forgive()
    wells = _wells(columns, field, skip_unknown)
    columns.table = table = replace(
        columns.table, rows=[row for row, well in zip(columns.table.rows, wells, strict=True) if well]
    )
    if not table.rows:
        table.settle()
        raise InputError(f"{table.source}: there are no tests under the header")

    clock = columns.index("time") if "date" in columns and "time" in columns else None
    times = table.times(
        columns.index("date" if "date" in columns else "time"), options.date_order, options.zone, clock
    )
    injections, (oils, waters) = columns.measured("injection", "gas"), oil_and_water(columns)
    extras = (
        _formation_gas(columns, field, injections, oils),
        *(_pressures(columns, side, field, [*filter(None, wells)]) for side in ("outlet", "supply")),
        columns.converted("duration", _to_hours),
        _pressures(columns, "bottomhole", field, [*filter(None, wells)]),
    )
    tests = []
    for line, well, time, injection, oil, water, *rest in zip(
        table.lines, filter(None, wells), times, injections, oils, waters, *extras, strict=True
    ):
        if absent := [
            name
            for name, value in (("time", time), ("injection", injection), ("oil", oil), ("water", water))
            if value is None
        ]:
            table.drop(line, f"the test of {well} has no {' or '.join(absent)}")
        elif min(oil, water) < 0:
            table.drop(line, f"the test of {well} has more oil or water than liquid")
        else:
            tests.append(WellTest(well, time, injection, oil, water, *rest))
    table.settle()
    return tests


def _require_columns(columns: Columns) -> None:
    if not columns.table.rows:  # then every column is empty, and would count as missing
        columns.table.settle()
        raise InputError(f"{columns.table.source}: there are no tests under the header")
    needs = {"time": "time" in columns or "date" in columns, "injection": "injection" in columns}
    needs["oil and water, or liquid and water_cut"] = (
        sum(key in columns for key in ("oil", "water", "liquid", "water_cut")) >= 2
    )
    if missing := [what for what, present in needs.items() if not present]:
        raise InputError(
            f"{columns.table.source}: no column for {'; '.join(missing)}. Name it with --column "
            f"'HEADER=meaning'. The columns are {', '.join(columns.table.header)}"
        )


def tested_wells(path: Path, field: Field, options: SheetOptions, note: Callable[[str], None]) -> list[str]:
    """The wells that a test file names, each in one spelling."""
    columns = read_columns(path, _NAMES, field, options, note, _GUESSES)
    rows = zip(columns.texts("well"), columns.texts("time"), columns.texts("date"), strict=True)
    typed = [name for name, *when in rows if name and any(map(str.isdigit, "".join(when)))]
    _require_columns(columns)
    if not typed:
        raise InputError(f"{columns.table.source}: there are no tests under the header")
    if columns.table.guessed_encoding and not "".join(typed).isascii():
        raise InputError(f"{path}: it is not UTF-8, so its letters could be several things; give --encoding")
    return list(dict.fromkeys(one_spelling(typed, (well.id for well in field.wells()), note)))


def _pressures(columns: Columns, side: str, field: Field, wells: list[str]) -> _Values:
    """Without the odd one that was typed in the other unit, as the well's other tests show."""
    written = {
        well.id: getattr(well, f"{side}_pressure", None)
        or getattr(well.pressure_response, f"{side}_reference", None)
        for well in field.wells()
    }
    values, own = columns.pressures(side, [written[well] for well in wells]), dict[str, list[float]]()
    for well, value in zip(wells, values, strict=True):
        own.setdefault(well, []).extend([value] if value else [])
    usual = {well: median(its) for well, its in own.items() if len(its) > 2}
    for row, (line, well, value) in enumerate(zip(columns.table.lines, wells, values, strict=True)):
        if (
            value
            and well in usual
            and OTHER_UNIT[0] < max(value / usual[well], usual[well] / value) < OTHER_UNIT[1]
        ):
            cause = (
                f"{value:g} looks like a mix-up of bar and psi, beside this well's usual {usual[well]:.4g}"
            )
            columns.table.object_to(columns.index(f"{side}_pressure"), [(line, cause)])
            values[row] = None
    return values


def _wells(columns: Columns, field: Field, skip_unknown: bool) -> list[str | None]:
    """Each row's well, or None for a row to pass over."""
    ids, table = {well.id for well in field.wells()}, columns.table
    loose: dict[str, str | None] = {}
    for name in ids:
        loose[loose_name(name)] = None if loose_name(name) in loose else name
    wells, unknown = [], dict[str, int]()
    dated = [a or b for a, b in zip(columns.texts("time"), columns.texts("date"), strict=True)]
    for line, name, date in zip(table.lines, columns.texts("well"), dated, strict=True):
        wells.append(name if name in ids else loose.get(loose_name(name)))
        if wells[-1] is None and not any(map(str.isdigit, date)):
            columns.note(
                f"{table.source}:{line}: passed over, as it names no well of the field and has no date"
            )
        elif not name:
            table.drop(
                line, f"{columns.header('well')}: the test names no well; fill in merged or empty cells"
            )
        elif wells[-1] is None:
            unknown.setdefault(name, line)
    if unknown and skip_unknown:
        columns.note(f"{table.source}: passed over the tests of {', '.join(map(repr, unknown))}")
    elif unknown:
        hint = "if its letters look wrong give --encoding; " if table.guessed_encoding else ""
        causes = [
            (
                line,
                f"the field has no well {name!r}; {hint * (not name.isascii())}--skip-unknown passes over it",
            )
            for name, line in unknown.items()
        ]
        raise table.error(columns.index("well"), causes)
    return wells


def oil_and_water(columns: Columns) -> tuple[_Values, _Values]:
    oils: _Values = []
    waters: _Values = []
    rates = (columns.measured(name, "liquid") for name in ("oil", "water", "liquid"))
    for oil, water, liquid, cut in zip(*rates, columns.fractions("water_cut"), strict=True):
        if liquid is None and cut is not None:
            liquid = (
                oil / (1 - cut)
                if oil is not None and cut < 1
                else water / cut
                if water is not None and cut
                else None
            )
        if liquid is not None:
            if oil is None and water is None and (cut is not None or not liquid):
                water = liquid * (cut or 0.0)
            oil = liquid - water if oil is None and water is not None else oil
            water = liquid - oil if water is None and oil is not None else water
        oils.append(oil)
        waters.append(water)
    return oils, waters


def _formation_gas(columns: Columns, field: Field, injections: _Values, oils: _Values) -> _Values:
    # Only our own bare `gas` is known to be formation gas. On a test sheet, `Gas Rate` is as often the total.
    unclear = (
        "unclear_gas"
        if "unclear_gas" in columns
        else "gas"
        if "gas" in columns and columns.is_vague("gas")
        else None
    )
    if unclear and "total_gas" not in columns:
        header = columns.header(unclear)
        raise InputError(
            f"{columns.table.source}: {header!r} may or may not include the lift gas; say which "
            f"with --column '{header}=gas' or '{header}=total_gas'"
        )
    gases: _Values = []
    given = zip(
        columns.measured("gas", "gas"),
        columns.measured("total_gas", "gas"),
        columns.measured("gor", "gor"),
        strict=True,
    )
    for line, injection, oil, (gas, total, gor) in zip(
        columns.table.lines, injections, oils, given, strict=True
    ):
        if gas is None and total is not None and injection is not None:
            gas = total - injection if total >= injection else None
            if gas is None:
                columns.note(
                    f"{columns.table.source}:{line}: the total gas is below the lift gas, so it is not used"
                )
        gases.append(gor * oil * gor_scale(field.units) if gas is None and gor is not None and oil else gas)
    return gases


def _to_hours(unit: str | None) -> Convert:
    if (factor := _HOURS.get((unit or "h").casefold())) is None:
        raise InputError("the unit should be h, min or d")
    return lambda value: value * factor
