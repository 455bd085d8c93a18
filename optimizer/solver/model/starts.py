"""A network's unknowns, read back from a plan's flows, pressures and marginal values."""

import numpy as np

from ...plan import NetworkPlan
from ..kernel.records import Floats
from .packing import Packed
from .scale import Scale


def start_from_plan(packed: Packed, planned: NetworkPlan, price: float, scale: Scale) -> Floats | None:
    """None for a plan that states no marginal values. What a plan does not state, Newton's first step finds."""
    if planned.marginal_gas_value is None:
        return None
    block, index, plant, name = packed.block, packed.builder.index, packed.block.plants[0], planned.id
    lift_price = planned.marginal_gas_value / scale.gas_price + packed.network.gas_recovery * price
    start = block.cold_start()

    def put(unit: str, what: str, value: float | None, size: float = scale.gas) -> None:
        if value is not None and (unit, what) in index:
            start[0, index[unit, what]] = value / size

    for manifold in planned.manifolds:
        put(manifold.id, "gas to wells", lift_price, 1.0)
        put(manifold.id, "manifold gas", manifold.gas if block.has_pressures else planned.lift_gas)
        put(manifold.id, "manifold pressure", manifold.pressure, plant["discharge_unit"])
    for separator in planned.separators:
        put(separator.id, "gas from wells", -price, 1.0)
        put(separator.id, "separator gas", separator.gas)
        put(separator.id, "separator pressure", separator.pressure, plant["suction_unit"])
    for line in planned.flowlines:
        put(line.id, "gas from wells", -price, 1.0)
        put(line.id, "line gas", line.gas)
        put(line.id, "line liquid", line.liquid, scale.liquid)
        put(line.id, "line load", line.gas)
        put(line.id, "line pressure", line.pressure, plant["suction_unit"])
    values = {(use.unit, use.limit): use.marginal_value for use in planned.limits}
    for limit in block.limits:
        start[0, limit.row] = values.get((limit.unit, limit.name), 0.0) * limit.size / scale.value
    start[0, [plant["intake_price"], plant["balance_price"]]] = price
    put(name, "lift gas", planned.lift_gas)
    put(name, "import", planned.gas_import)
    put(name, "export", planned.gas_export)
    put(name, "flare", planned.flare)
    put(name, "suction", planned.suction_pressure, plant["suction_unit"])
    put(name, "discharge", planned.discharge_pressure, plant["discharge_unit"])
    return start if np.isfinite(start).all() else None
