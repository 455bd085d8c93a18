"""Marginal values: the prices near a plan, with its limits eased a little, are those of one unit more."""

import time
from collections.abc import Container
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from ...field import Field
from .. import tuning
from ..hulls.records import EXPORTED, IMPORTED, LIQUID, RATE
from ..kernel.records import Floats
from ..model.block import Name
from ..problem import Marginals, Values
from .plans import Found, Plans, constant
from .pricing import Part
from .relations import Relations

TRANSFER_LIMITS = (
    ("max_import", "net export", 0),
    ("max_export", "net export", 1),
    ("flare_limit", "flare", 1),
)
"""The limits that are an end of a variable's range, and not a row."""


def _read(model: Relations, field: Field, centre: Floats, prices: Floats, earns: Floats) -> Values:
    scale, owner = model.scale, {part.at[RATE]: b for b, part in enumerate(model.parts)}
    limits = {
        row.name: price * scale.value / row.size
        for row, price in zip(model.rows, prices.tolist(), strict=True)
    }
    networks = []
    for network in field.networks:
        j = model.names[network.id, "net export"]
        transfer, flare = earns[owner[j]] * scale.gas_price, earns[owner[model.names[network.id, "flare"]]]
        # No network imports and exports at once, so leave to do the one is worth nothing while it does the other.
        limits[network.id, "max_import"] = transfer[IMPORTED] * (centre[j] < tuning.SNAP)
        limits[network.id, "max_export"] = transfer[EXPORTED] * (centre[j] > -tuning.SNAP)
        limits[network.id, "flare_limit"] = flare[RATE] * scale.gas_price
        own = earns[[owner[model.names[well.id, "injection"]] for well in network.wells]]
        uptime = np.array([well.uptime for well in network.wells])
        costs = -own[:, RATE] * scale.gas_price
        gas = float((costs / uptime).mean()) if len(costs) else 0.0
        margins = own[:, LIQUID] / uptime * (scale.value / scale.liquid)
        networks.append(Marginals(gas if abs(gas) > 1e-5 * scale.gas_price else 0.0, margins, costs))
    return Values(limits["interconnector", "gas balance"], limits, networks)


def _with_room(plans: Plans, best: Found, eased: Container[Name]) -> Values:
    model, field, box = plans.model, plans.problem.field, plans.around(best.centre, tuning.MARGINAL_RADIUS)
    for network in field.networks:
        for limit, quantity, side in TRANSFER_LIMITS:
            j = model.names[network.id, quantity]
            if (network.id, limit) in eased and box[side, j] == plans.partition.box[side, j]:
                box[side, j] += tuning.NUDGE * (2 * side - 1)
    partition = plans.joint.nudged(0.0, tuning.NUDGE * np.array([row.name in eased for row in model.rows]))
    error = tuning.MARGINAL_ERROR if len(plans.wells) <= tuning.SMALL_FIELD else tuning.ROUGH**2
    part, patient = Part.of(partition, box, best.prices), replace(plans.budget, deadline=inf, node_limit=inf)
    found = part.settle(patient, plans.floor, plans.floor, partial(constant, error * plans.size), False)
    prices = part.read(found)[2] if found else best.prices
    return _read(model, field, best.centre, prices, partition.earnings(prices))


def marginal_values(plans: Plans, best: Found | None) -> Values:
    assert best
    if len(plans.wells) > tuning.JOINT_POLISH and time.time() > plans.budget.deadline:
        # The prices that the plan was found at are near enough to save a late solve a round of work.
        earns = plans.partition.earnings(best.prices)
        return _read(plans.model, plans.problem.field, best.centre, best.prices, earns)
    networks, groups = best.checked.evaluation.networks, best.checked.evaluation.groups
    binding = [(use.unit, use.limit) for its in networks for use in its.limits if use.binding]
    binding += [(use.unit, f"{use.limit} of group") for its in groups for use in its.limits if use.binding]
    values = _with_room(plans, best, set(binding))
    if len(binding) < 2 or len(plans.wells) > tuning.SMALL_FIELD:
        return values
    # Where two limits hold the same wells back, easing one alone gains less than its share of easing both.
    alone = {
        name: _with_room(plans, best, {name}).limits[name]
        for name in binding
        if values.limits.get(name, 0) > 0
    }
    return values._replace(limits={**values.limits, **alone})
