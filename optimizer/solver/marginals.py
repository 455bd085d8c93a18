"""What the multipliers say: the value of gas and of each limit, and the limits that make a field infeasible."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..errors import Violation
from ..plan import NetworkPlan
from .block import PENALTY, Block
from .node import CLOSE, NO_SPLITS, Ask, precision, relax
from .records import Floats
from .run import Run
from .tree import Column

_NUDGE = 1e-5


def well_prices(block: Block, point: Floats) -> tuple[Floats, Floats]:
    """What a unit of each well's liquid is worth after the limits it uses, and what its lift gas costs."""
    wells = block.wells
    gas_price = point[wells["gas_price"]]
    margin = wells["worth"] - wells["gas_ratio"] * gas_price - point[wells["liquid_price"]]
    margin -= wells["water_cut"] * point[wells["water_price"]]
    return margin, wells["lift_cost"] + point[wells["lift_price"]] + wells["recovery"] * gas_price


def marginal_point(block: Block, column: Column) -> Floats:
    """The unknowns, with prices that are the value of one unit *more*.

    At a corner of a table, or a limit of zero, a whole range of prices is optimal. Easing every limit a
    little picks the lowest.
    """
    point: Floats = column.solution.start[0]
    if block.has_pressures and all(
        limit.allowed or limit.name in ("gas balance", "supply pressure") for limit in block.limits
    ):
        return point
    unknowns = block.unknowns.copy()
    unknowns["gain"][(unknowns["sense"] < 0) & (unknowns["low"] == 0)] += _NUDGE
    eased = relax(
        replace(block, unknowns=unknowns),
        column.splits,
        column.ask,
        column.solution.start,
        precision(block),
        CLOSE,
        local=True,
    )
    return eased.start[0] if eased.feasible else point


def explain_network(
    run: Run, network: int, planned: NetworkPlan, column: Column, point: Floats
) -> NetworkPlan:
    block, scale = run.blocks[network], run.scale
    values = {(limit.unit, limit.name): point[limit.row] * scale.value / limit.size for limit in block.limits}
    plant, pulls = block.plants[0], column.solution.start[1]
    for name, variable in (("max_import", "imported"), ("max_export", "exported"), ("flare_limit", "flare")):
        values[planned.id, name] = pulls[plant[variable]] * scale.gas_price
    limits = tuple(
        replace(use, marginal_value=_significant(max(values.get((use.unit, use.limit), 0.0), 0.0)))
        if use.binding
        else use
        for use in planned.limits
    )
    costs = well_prices(block, point)[1]
    gas_value = (
        _significant(float(costs.mean()) * scale.gas_price)
        if len(costs) and abs(costs.mean()) > 1e-5
        else 0.0
    )
    return replace(planned, limits=limits, marginal_gas_value=gas_value)


def _significant(value: float) -> float:
    return float(f"{value:.5g}")


def limits_in_the_way(run: Run) -> Iterator[Violation]:
    """The limits that the relaxation must break, network by network, or failing that on the interconnector."""
    least_exports = most_exports = 0.0
    for t, block in enumerate(run.blocks):
        unknowns = block.unknowns.copy()
        elastic = unknowns["high"] == PENALTY
        unknowns["high"][elastic], unknowns["low"][elastic] = (
            1e3,
            np.where(unknowns["low"][elastic], -1e3, 0.0),
        )
        soft = replace(block, unknowns=unknowns, most_value=1e12)
        point, pulls = relax(soft, NO_SPLITS, run.ask(t, 0.0), None, 1e-6).start
        for limit in block.limits:
            if abs(point[limit.row]) > 990 and abs(pulls[limit.row]) > 1e-7:
                yield Violation(
                    limit.unit,
                    limit.name,
                    limit.allowed - float(pulls[limit.row]) * limit.size,
                    limit.allowed,
                )
        ends = [
            relax(block, NO_SPLITS, Ask(price, *run.ask(t, 0.0)[1:]), None, 1e-6) for price in (-1e3, 1e3)
        ]
        least_exports, most_exports = least_exports + ends[0].export, most_exports + ends[1].export
    if most_exports < -1e-6:
        yield Violation(
            "interconnector", "the gas that the networks can spare", -most_exports * run.scale.gas, 0.0
        )
    if least_exports > run.sale.limit + 1e-6:
        yield Violation("interconnector", "sales_limit", least_exports * run.scale.gas, run.field.sales_limit)
