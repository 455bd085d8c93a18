"""Lift curves from a spreadsheet."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np

from ...curves import GridCurve, TableCurve
from ...errors import InputError
from ...field import Field, Well
from ..columns import Columns, SheetOptions
from ..names import one_spelling
from ..table import listed
from ..well_list import with_wells
from .guesses import sums_among
from .points import Point
from .shapes import read_points


def load_curves(
    path: Path, base: Field, rates: str | None, options: SheetOptions, note: Callable[[str], None]
) -> Field:
    """`base` with the sheet's curves, and with the wells that it lacks. `rates` is for columns that do not say."""
    columns, points = read_points(path, base, rates, options, note)
    known, source = {well.id: well for well in base.wells()}, columns.table.source
    by_well: dict[str, list[Point]] = {}
    for name, point in zip(one_spelling([point.well for point in points], known, note), points, strict=True):
        by_well.setdefault(name, []).append(point)
    for name in sums_among(by_well, known, by_row="well" not in columns):
        note(
            f"{source}: {name!r} is the sum of other wells, and is not used; if it is a well, give it in a LIST"
        )
        del by_well[name]
    new = [name for name in by_well if name not in known]
    if new and (known or "well" not in columns):
        note(f"{source}: added as new wells: {listed(new)}")
    if replaced := [name for name in by_well if name in known and known[name].curve]:
        note(f"{source}: replaces the curves of {listed(replaced)}")
    if columns.table.guessed_encoding and not "".join(new).isascii():
        raise InputError(f"{path}: it is not UTF-8, so its letters could be several things; give --encoding")
    wells = [_with_curve(known.get(name, Well(id=name)), its, columns) for name, its in by_well.items()]
    return with_wells(base, wells, source)


def _with_curve(well: Well, points: Sequence[Point], columns: Columns) -> Well:
    source, note = columns.table.source, columns.note
    cuts, gors = (
        [value for point in points if (value := getattr(point, key)) is not None] for key in ("cut", "gor")
    )
    cut = round(fmean(cuts), 6) if cuts else well.water_cut
    if cuts and max(cuts) - min(cuts) > 0.05:
        note(
            f"{source}: the water cut of {well.id} runs from {min(cuts):.0%} to {max(cuts):.0%}; the mean is used"
        )
    if cut is None and points[0].of == "liquid":
        note(f"{source}: {well.id} has no water cut, so all its liquid counts as oil")
    if cut == 1 and any(point.of == "oil" for point in points):
        raise InputError(f"{source}: {well.id} has a curve of oil, but a water cut of 100%")
    rows: dict[float | None, dict[float, float]] = {}
    for point in points:
        liquid = float(f"{point.rate / (1 - (cut or 0.0) * (point.of == 'oil')):.9g}")
        if rows.setdefault(point.pressure, {}).setdefault(point.gas, liquid) != liquid:
            raise InputError(
                f"{source}:{point.line}: {well.id} has two rates at this lift gas; do they differ in a pressure column?"
            )
    if len(rows) > 1 and None in rows:
        line = next(point.line for point in points if point.pressure is None)
        raise InputError(
            f"{source}:{line}: this point of {well.id} has no pressure, and others have; fill in merged or empty cells"
        )
    if min(map(len, rows.values())) < 2:
        at = " at each pressure" * (len(rows) > 1)
        raise InputError(
            f"{source}: {well.id} needs at least two points{at}; for well tests, use --tests and `gaslift fit`"
        )
    well = replace(well, water_cut=cut, gor=fmean(gors) if gors else well.gor)
    gas = sorted({rate for row in rows.values() for rate in row})
    if well.max_injection is not None:
        well = replace(well, max_injection=min(well.max_injection, gas[-1]))
    if well.kickoff is not None:
        if well.kickoff > gas[-1]:
            note(
                f"{source}: the kickoff of {well.id}, {well.kickoff:g}, is lowered to its curve's last point"
            )
        well = replace(well, kickoff=min(max(well.kickoff, gas[0]), gas[-1]))
    if len(rows) == 1:
        ((pressure, row),) = rows.items()
        if pressure and well.outlet_pressure and abs(pressure / well.outlet_pressure - 1) > 0.05:
            note(
                f"{source}: the curve of {well.id} is for a pressure of {pressure:g}, not its {well.outlet_pressure:g}"
            )
        return replace(
            well,
            curve=TableCurve(tuple(sorted(row.items()))),
            outlet_pressure=well.outlet_pressure or pressure,
        )
    pressures = sorted(pressure or 0.0 for pressure in rows)
    # Below a row's first point the well does not flow, and past its last nothing more is promised.
    liquids = [
        np.interp(gas, sorted(rows[its]), [rate for _, rate in sorted(rows[its].items())], left=0.0)
        for its in pressures
    ]
    if well.outlet_pressure is None and not well.flowline:
        well = replace(well, outlet_pressure=pressures[len(pressures) // 2])
        note(f"{source}: {well.id} has no outlet_pressure, so it is taken as {well.outlet_pressure:g}")
    response = well.pressure_response and replace(well.pressure_response, outlet_slope=0.0)
    curve = GridCurve(tuple(gas), tuple(pressures), tuple(tuple(row.tolist()) for row in liquids))
    return replace(well, curve=curve, pressure_response=response)
