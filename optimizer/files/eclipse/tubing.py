"""Which lift table each well has, and its curve once a well list has given its inflow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

from ...errors import InputError
from ...field import Well
from ...units import Units
from .lift_curves import Completion, with_lift_curve
from .vfp import LiftTable


@dataclass(frozen=True)
class Tubing:
    """Lift tables for the listed wells."""

    tables: Mapping[int, LiftTable] = field(default_factory=dict)
    table_of: Mapping[str, int] = field(default_factory=dict)
    """For a well whose row names none."""
    grids: bool = False
    """For every well. One on a flowline or with a choke always gets a grid."""


def with_inflow(
    well: Well,
    tubing: Tubing,
    productivity: float | None,
    number: float | None,
    units: Units,
    note: Callable[[str], None],
) -> Well:
    tables, reservoir, cut, gor = tubing.tables, well.reservoir_pressure, well.water_cut, well.gor
    if not (reservoir and productivity and productivity > 0) or cut is None or gor is None:
        raise InputError(
            "a lift table needs its reservoir_pressure, water_cut and gor, and a productivity_index above 0"
        )
    if number is None:
        number = tubing.table_of.get(
            well.id, next(iter(tables)) if len(tables) == 1 and not tubing.table_of else None
        )
    if number is None or number not in tables:
        raise InputError(f"its vfp_table should be one of {', '.join(map(str, tables))}")
    completion = Completion(tables[int(number)], reservoir, productivity, cut, gor, units)
    as_grid = (
        tubing.grids
        or well.choke
        or bool(well.flowline)
        or (well.outlet_pressure is None and bool(tubing.table_of))
    )
    # The list's reservoir pressure is at the table's datum, and a field's is at the depth of a gauge.
    return replace(with_lift_curve(well, completion, as_grid, note), reservoir_pressure=None)
