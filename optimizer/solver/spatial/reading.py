"""Between the coordinates and a plan's decisions, in both directions."""

import numpy as np

from ...check import Decisions, evaluate_decisions
from ...errors import Violation
from ...field import Field
from ...modes import OFF
from ...plan import Plan, WellPlan
from .. import tuning
from ..hulls.records import HEAD, MODE, OUTLET, RELATION
from ..kernel.records import PIECE, Floats
from ..problem import Checked, Problem, check_decisions
from .relations import Relations


def checked_plan(model: Relations, problem: Problem, centre: Floats) -> Checked | None:
    """The decisions at a centre, if the independent check passes them."""
    field, scale, levels, names = problem.field, model.scale, centre.tolist(), model.names
    parts = {part.at[MODE]: part for part in model.parts if part.pieces}

    def level(unit: str, what: str, size: float) -> float:
        j = names[unit, what]
        for end in (0.0, *model.ranges[j][:2]):
            if abs(levels[j] - end) < 0.01 * tuning.SNAP:
                return float(f"{end * size:.13g}")
        return float(levels[j] * size)

    decisions, cost = [], 0.0
    for network in field.networks:
        on, rates, chokes = [], [], {}
        for well in network.wells:
            j, rate = names[well.id, "mode"], levels[names[well.id, "injection"]]
            part, pieces = parts[j], np.frombuffer(parts[j].pieces, PIECE).tolist()
            own = [piece for piece in pieces if piece[-2] == levels[j]]
            # A rate on a corner of its curve comes back as the number that was written.
            corners = (
                own[0][0],
                own[-1][1],
                *part.numbers[: np.frombuffer(part.record, RELATION)["n0"][0]].tolist(),
            )
            nearest = min(corners, key=lambda corner: abs(corner - rate))
            rate = nearest if abs(nearest - rate) < 0.1 * tuning.SNAP else rate
            on.append(bool(own[0][-1]))
            rates.append(float(f"{min(max(rate, own[0][0]), own[-1][1]) * scale.gas:.13g}"))
            cost += own[0][7]
            if part.at[HEAD] and on[-1]:
                head = max(levels[part.at[HEAD]], np.frombuffer(part.record, RELATION)["least_head"][0])
                if head > levels[part.at[OUTLET]] + 0.1 * tuning.SNAP:
                    chokes[well.id] = float(head) * model.pressure
        pressures: dict[str, float] = {}
        units = [(s.id, "separator pressure") for s in network.all_separators]
        for unit, what in units + [(line.id, "line pressure") for line in network.flowlines]:
            if (unit, what) in names:
                pressures[unit] = levels[names[unit, what]] * model.pressure
        for line in network.flowlines:
            # A line with no drop has the pressure downstream. Where none is known, the check finds it.
            route = (unit for step in network.route(line.id) for unit in (step.id, step.to))
            if known := [pressures[unit] for unit in route if pressures.get(unit)]:
                pressures[line.id] = known[0]
        net, piped = level(network.id, "net export", scale.gas), network.has_pressure_model
        suction, discharge = (
            level(network.id, side, model.pressure) if piped else None for side in ("suction", "discharge")
        )
        flare = level(network.id, "flare", scale.gas)
        decisions.append(
            Decisions(on, rates, suction, discharge, max(0.0, -net), max(0.0, net), flare, chokes, pressures)
        )
    return check_decisions(field, problem.operation, decisions, scale, cost)


def centre_of(model: Relations, field: Field, plan: Plan) -> Floats:
    """A plan's settings, as near as the field now allows. What it does not give is NaN, and wells it lacks are off."""
    centre, names, scale = np.full(len(model.ranges), np.nan), model.names, model.scale
    parts, settings = (
        {part.at[MODE]: part for part in model.parts if part.pieces},
        {w.id: w for w in plan.wells()},
    )
    for well in field.wells():
        its, j = settings.get(well.id) or WellPlan(well.id, False, 0.0), names[well.id, "mode"]
        rate, pieces = its.injection / scale.gas, np.frombuffer(parts[j].pieces, PIECE).tolist()
        piece = min(pieces, key=lambda p: (p[-1] != its.on, max(p[0] - rate, rate - p[1], 1e-9), p[7]))
        centre[j], centre[names[well.id, "injection"]] = piece[-2], min(max(rate, piece[0]), piece[1])
    for network in plan.networks:
        known: list[tuple[str, str, float | None]] = [
            (line.id, "line pressure", line.pressure) for line in network.flowlines
        ]
        known += [
            (network.id, "suction", network.suction_pressure),
            (network.id, "discharge", network.discharge_pressure),
        ]
        known += [(unit.id, "separator pressure", unit.pressure) for unit in network.separators]
        known += [(unit.id, "manifold pressure", unit.pressure) for unit in network.manifolds]
        if (network.id, "net export") in names:
            centre[names[network.id, "net export"]] = (network.gas_export - network.gas_import) / scale.gas
        for unit, what, pressure in known:
            if pressure is not None and (unit, what) in names:
                centre[names[unit, what]] = pressure / model.pressure
    return centre


def first_prices(model: Relations, field: Field, plan: Plan | None) -> Floats:
    """A start for every row's price: the plan's marginal values, or else only the price of gas."""
    gas = field.prices.gas if plan is None or plan.gas_price is None else plan.gas_price
    values = {
        (unit, "gas balance"): gas for unit in ("interconnector", *(network.id for network in field.networks))
    }
    if plan:
        values |= {(use.unit, use.limit): use.marginal_value for its in plan.networks for use in its.limits}
        values |= {
            (use.unit, f"{use.limit} of group"): use.marginal_value
            for its in plan.groups
            for use in its.limits
        }
    prices = np.array([values.get(row.name, 0.0) * row.size / model.scale.value for row in model.rows])
    return prices.clip(
        [0.0 if row.is_limit else -tuning.WILDEST_PRICE for row in model.rows], tuning.WILDEST_PRICE
    )


def limits_at_least_gas(problem: Problem) -> list[Violation]:
    """The limits that are broken even with every well as low as its rules allow."""
    decisions = []
    for network in problem.field.networks:
        lowest = [
            min(problem.modes.get(well.id) or (OFF,), key=lambda mode: (mode.on, mode.low))
            for well in network.wells
        ]
        pressures = network.compressor.min_suction, network.compressor.max_discharge
        decisions.append(
            Decisions([mode.on for mode in lowest], [mode.low for mode in lowest], *pressures, 0.0, 0.0, 0.0)
        )
    found = evaluate_decisions(problem.field, decisions, 0.0, problem.operation).violations
    return [its for its in found if its.limit != "gas balance"] or list(found)
