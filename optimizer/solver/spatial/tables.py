"""A flowline's table as a relation."""

from collections.abc import Sequence
from math import prod

import numpy as np

from ...flowlines import FlowlineTable
from ...units import Units, gor_scale
from .. import tuning
from ..hulls.records import DRY, INLET, LINE_GAS, LINE_LIQUID, LINE_OIL, OUTLET, TABLE
from .relations import Relations
from .wells import Pressure, Producer, link, stream


def add_table(
    model: Relations,
    name: str,
    table: FlowlineTable,
    wells: Sequence[Producer],
    ends: tuple[Pressure, Pressure],
    system: Units,
) -> None:
    (outlet, inlet), scale = ends, model.scale
    assert inlet.variable is not None
    by_oil, per_oil, per_liquid = (
        table.rate_kind == "OIL",
        table.water_kind == "WOR",
        table.gas_kind == "GLR",
    )
    units = scale.liquid, model.pressure, 1.0, scale.gas / scale.liquid / gor_scale(system)
    axes = [np.array(axis) / unit for axis, unit in zip(table.axes, units, strict=True)]
    liquid, oil, gas = (stream(wells, phase) for phase in ("liquid", "oil", "gas"))
    wettest = 1.0 if not (by_oil or per_oil) else 1 - 1 / (tuning.HIGHEST_RATIO * max(axes[2][-1], 10.0))
    cuts = [min(well.cut, wettest) for well in wells] or [0.0]
    waters = [cut / (1 - cut) if per_oil else cut for cut in (min(cuts), max(cuts))]
    leanest = min((well.gor * (1 - per_liquid * well.cut) for well in wells), default=0.0)
    most = model.most(oil if by_oil else liquid)
    at = [
        model.coordinate((name, "table rate"), DRY, most, 0.1 * most),
        outlet.coordinate,
        model.coordinate((name, "water ratio"), waters[0], waters[1], 0.2),
        model.coordinate(
            (name, "gas ratio"), leanest, tuning.HIGHEST_RATIO * max(axes[3][-1], leanest, 1.0), 0.05
        ),
        inlet.coordinate,
    ]
    part = model.relation(
        model.parts[inlet.variable].home,
        at,
        {},
        2 * prod(len(axis) + 2 for axis in axes) + 8,
        np.concatenate([*axes, table.array().ravel() / model.pressure]),
        kind=TABLE,
        factor=model.most(stream([well for well in wells if well.cut == 1], "liquid")),
        most_gas=model.most(gas),
        by_oil=by_oil,
        per_oil=per_oil,
        per_liquid=per_liquid,
        n0=len(axes[0]),
        n1=len(axes[1]),
        n2=len(axes[2]),
        n3=len(axes[3]),
    )
    for output, flow in ((LINE_LIQUID, liquid), (LINE_OIL, oil), (LINE_GAS, gas)):
        model.equal((name, "line flow"), [(part, output, 1.0)], flow)
    link(model, [(part, OUTLET, 1.0)], outlet)
    link(model, [(part, INLET, 1.0)], inlet)
