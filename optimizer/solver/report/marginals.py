"""What the multipliers say: the value of gas and of each limit, and the limits that make a field infeasible."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...errors import Violation
from .. import tuning
from ..kernel.records import Floats
from ..model.block import Block, Name, well_prices
from ..model.decomposition import Decomposition
from ..problem import Marginals, Values
from ..search.node import NO_SPLITS, precision, relax
from ..search.tree import Column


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
    return _eased(block, column, np.ones(len(point)))


def _eased(block: Block, column: Column, shares: Floats) -> Floats:
    unknowns, start = block.unknowns.copy(), column.solution.start
    unknowns["gain"] += tuning.NUDGE * shares * ((unknowns["sense"] < 0) & (unknowns["low"] == 0))
    eased = replace(block, unknowns=unknowns)
    found = relax(eased, column.splits, column.sub, start, precision(block), tuning.CLOSE, local=True)
    point: Floats = found.start[0] if found.feasible else start[0]
    return point


def _prices_are_firm(networks: Decomposition, priced: Sequence[Column]) -> bool:
    """Whether the gas price is the only one that balances the field, and uneven easing leaves the limits' alone."""
    sale, sold = networks.sale, sum(column.solution.export for column in priced)
    answers = sum(column.solution.export_slope for column in priced) > tuning.ROUGH
    if not (answers or tuning.ROUGH < sold < sale.limit - tuning.ROUGH):
        return False
    for block, column in zip(networks.blocks, priced, strict=True):
        rows, point = [limit.row for limit in block.limits], column.solution.start[0]
        eased = _eased(block, column, np.arange(1.0, len(point) + 1, dtype=np.float64))
        if block.has_tables or (abs(eased - point)[rows] > tuning.FIRM_PRICE * (1 + abs(point[rows]))).any():
            return False
    return True


def marginals(networks: Decomposition, priced: Sequence[Column], price: float) -> Values:
    scale, found, values = networks.scale, [], dict[Name, float]()
    # A network whose export is pinned by the others' limits, and not by its own, is the one that sets the price.
    for t, (network, column) in enumerate(zip(networks.field.networks, priced, strict=True)):
        export, own = (
            column.solution.export,
            (-network.max_import / scale.gas, network.max_export / scale.gas),
        )
        pinned = min(export - networks.least[t], networks.most[t] - export) < tuning.NUDGE
        if pinned and len(priced) > 1 and min(export - own[0], own[1] - export) > tuning.NUDGE:
            price = column.solution.marginal
    for network, block, column in zip(networks.field.networks, networks.blocks, priced, strict=True):
        point, plant, pulls = marginal_point(block, column), block.plant, column.solution.start[1]
        prices = point.tolist()
        values |= {
            (unit, name): prices[row] * scale.value / size for row, unit, name, _, size in block.limits
        }
        # No network imports and exports at once, so leave to do the one is worth nothing while it does the other.
        export, shift = column.solution.export, price - column.sub.price
        for name, pull, possible in (
            ("max_import", pulls.item(plant["imported"]) - shift, export < tuning.SNAP),
            ("max_export", pulls.item(plant["exported"]) + shift, export > -tuning.SNAP),
            ("flare_limit", pulls.item(plant["flare"]), True),
        ):
            values[network.id, name] = pull * scale.gas_price * possible
        gas = float(np.add.reduce(well_prices(block, point)[1])) / max(len(block.wells), 1)
        gas = gas * scale.gas_price if abs(gas) > 1e-5 else 0.0
        margins, costs = well_prices(block, column.solution.start[0])
        found.append(
            Marginals(
                gas, margins * (scale.value / scale.liquid), costs * block.wells["uptime"] * scale.gas_price
            )
        )
    return Values(price * scale.gas_price, values, found, partial(_prices_are_firm, networks, priced))


def limits_in_the_way(networks: Decomposition) -> Iterator[Violation]:
    """The limits that the relaxation must break, network by network, or failing that on the interconnector."""
    least = most = 0.0
    for t, block in enumerate(networks.blocks):
        unknowns, sub = block.unknowns.copy(), networks.subproblem(t, 0.0)
        elastic = unknowns["high"] == tuning.PENALTY
        unknowns["high"][elastic] = 1e3
        unknowns["low"][elastic] = np.where(unknowns["low"][elastic], -1e3, 0.0)
        point, pulls = relax(
            replace(block, unknowns=unknowns, most_value=1e12), NO_SPLITS, sub, None, 1e-6
        ).start
        for row, unit, name, allowed, size in block.limits:
            if abs(point[row]) > 990 and abs(pulls[row]) > 1e-7:
                sign = -1.0 if allowed < 0 else 1.0  # a least pressure is a limit on minus that pressure
                yield Violation(unit, name, sign * (allowed - float(pulls[row]) * size), sign * allowed)
        ends = [relax(block, NO_SPLITS, sub._replace(price=price), None, 1e-6) for price in (-1e3, 1e3)]
        least, most = least + ends[0].export, most + ends[1].export
    if most < -1e-6:
        yield Violation(
            "interconnector", "the gas that the networks can spare", -most * networks.scale.gas, 0.0
        )
    if least > networks.sale.limit + 1e-6:
        yield Violation(
            "interconnector", "sales_limit", least * networks.scale.gas, networks.field.sales_limit
        )
