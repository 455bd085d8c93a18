"""A network's unknowns, read back from a plan's flows, pressures and marginal values."""

import numpy as np

from ..plan import NetworkPlan
from .packing import Packed
from .records import NOTHING, Floats
from .scale import Scale


def start_from_plan(packed: Packed, planned: NetworkPlan, price: float, scale: Scale) -> Floats | None:
    """None for a plan that states no marginal values. What a plan does not state, Newton's first step finds."""
    if planned.marginal_gas_value is None:
        return None
    block, wiring, plant = packed.block, packed.context.wiring, packed.block.plants[0]
    start = block.cold_start()
    point = start[0]
    linear = block.terms[block.terms["power"] == 1]
    flow_of = dict(zip(linear["price"].tolist(), linear["variable"].tolist(), strict=True))

    def put(index: int, value: float | None, unit: float) -> None:
        if value is not None:
            point[index] = value / unit

    lift_price = planned.marginal_gas_value / scale.gas_price + packed.network.gas_recovery * price
    for manifold in planned.manifolds:
        if indices := wiring.manifolds.get(manifold.id):
            point[indices[0]] = lift_price
            put(flow_of[indices[0]], manifold.gas if block.has_pressures else planned.lift_gas, scale.gas)
            put(indices[1], manifold.pressure, plant["discharge_unit"])
    for separator in planned.separators:
        if sees := wiring.separators.get(separator.id):
            point[sees[0]] = -price
            put(flow_of[sees[0]], separator.gas, scale.gas)
            put(sees[-1], separator.pressure, plant["suction_unit"])
    values = {(use.unit, use.limit): use.marginal_value for use in planned.limits}
    for limit in block.limits:
        point[limit.row] = values.get((limit.unit, limit.name), 0.0) * limit.size / scale.value
    point[[plant["intake_price"], plant["balance_price"]]] = price
    for name, flow in (
        ("lift", planned.lift_gas),
        ("imported", planned.gas_import),
        ("exported", planned.gas_export),
        ("flare", planned.flare),
    ):
        put(plant[name], flow, scale.gas)
    put(plant["suction"], planned.suction_pressure, plant["suction_unit"])
    put(plant["discharge"], planned.discharge_pressure, plant["discharge_unit"])
    point[NOTHING] = 0.0
    return start if np.isfinite(start).all() else None
