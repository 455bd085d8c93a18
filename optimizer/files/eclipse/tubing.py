"""Which lift table each well has, and its curve once a well list has given its inflow."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import InputError
from ...field import Group, Well
from ...units import Units
from ..tuning import CURVE_POINTS
from .lift_curves import Adjustment, Completion, with_lift_curve
from .vfp import LiftTable


@dataclass(frozen=True)
class Tubing:
    """Lift tables for the listed wells."""

    tables: Mapping[int, LiftTable] = field(default_factory=dict)
    table_of: Mapping[str, int] = field(default_factory=dict)
    """For a well whose row names none."""
    grids: bool = False
    """For every well. One on a flowline or with a choke always gets a grid."""
    adjustments: Mapping[str, Adjustment] = field(default_factory=dict)
    own_limits: Mapping[str, Group] = field(default_factory=dict)
    """For a well to which a deck gives rate limits, the group of one that holds them."""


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
    table = tubing.adjustments.get(well.id, Adjustment()).applied_to(tables[int(number)])
    completion = Completion(table, reservoir, productivity, cut, gor, units)
    as_grid = (
        tubing.grids
        or well.choke
        or bool(well.flowline)
        or (well.outlet_pressure is None and bool(tubing.table_of))
    )
    well = with_lift_curve(well, completion, as_grid, note)
    if well.id in tubing.own_limits and _needs_choke(well, tubing.own_limits[well.id], cut):
        note(
            "it flows above the deck's limit at any lift gas, so a plan shuts it; set its choke to keep it on"
        )
    # The list's reservoir pressure is at the table's datum, and a field's is at the depth of a gauge.
    return replace(well, reservoir_pressure=None)


def _needs_choke(well: Well, limits: Group, cut: float) -> bool:
    """A simulator chokes any well to its limit. On a flowline, only a plan can tell what the well would give."""
    if well.choke or well.outlet_pressure is None or well.flowline:
        return False
    gas = np.linspace(well.kickoff_at(well.outlet_pressure), well.injection_range[1], CURVE_POINTS)
    liquid = well.uptime * well.liquid_at(gas)
    over = (liquid > limits.liquid_limit) | (liquid * cut > limits.water_limit)
    over |= liquid * (1 - cut) > limits.oil_limit
    return bool(over.any() and over[liquid > 0].all())
