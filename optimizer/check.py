"""The independent plan check: every flow and pressure again, from the decisions alone.

It shares no equation with the solvers on purpose, and works in the field's own units.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import inf, isfinite, log, log1p, sqrt
from typing import NamedTuple

from .curves import TableCurve
from .errors import Violation
from .field import Compressor, Field, Network, Well
from .operation import Operation
from .plan import LimitUse, ManifoldPlan, NetworkPlan, Plan, SeparatorPlan, WellPlan
from .units import gor_scale

TOLERANCE = 5e-7
"""Relative, or absolute below one unit."""

_BINDING = 1e-5
_NO_OPERATION = Operation()


class Decisions(NamedTuple):
    """One network's decisions. `on` and `injection` follow the order of its wells."""

    on: Sequence[bool]
    injection: Sequence[float]
    suction: float | None
    discharge: float | None
    imported: float
    exported: float
    flare: float


@dataclass(frozen=True, slots=True)
class Evaluation:
    """What a plan's decisions give on a field."""

    value: float
    violations: tuple[Violation, ...]
    networks: tuple[NetworkPlan, ...]


class _Audit(list[Violation]):
    def within(self, unit: str, limit: str, value: float, low: float, high: float, size: float = 0.0) -> None:
        slack = TOLERANCE * max(1.0, abs(value), size)
        if not (isfinite(value) and low - slack <= value <= high + slack):
            self.append(Violation(unit, limit, value, low if value < low else high))


def evaluate(field: Field, plan: Plan, operation: Operation | None = None) -> Evaluation:
    """The plan's decisions on this field, which may have changed since. Wells it lacks count as off."""
    planned = {network.id: network for network in plan.networks}
    settings = {well.id: well for well in plan.wells()}
    absent = WellPlan("", False, 0.0)
    decisions = []
    for network in field.networks:
        wells = [settings.get(well.id, absent) for well in network.wells]
        its = planned.get(network.id) or NetworkPlan(id=network.id, wells=())
        plant = (its.suction_pressure, its.discharge_pressure, its.gas_import, its.gas_export, its.flare)
        decisions.append(Decisions([well.on for well in wells], [well.injection for well in wells], *plant))
    return evaluate_decisions(field, decisions, plan.gas_sale, operation)


def evaluate_decisions(
    field: Field, decisions: Iterable[Decisions], sale: float, operation: Operation | None
) -> Evaluation:
    audit, prices = _Audit(), field.prices
    networks = tuple(
        _evaluate_network(field, network, its, operation or _NO_OPERATION, audit)
        for network, its in zip(field.networks, decisions, strict=True)
    )
    intake = sum(network.lift_gas + network.gas_export + network.fuel for network in networks)
    surplus = sum(network.gas_export - network.gas_import for network in networks)
    audit.within("interconnector", "gas balance", surplus - sale, 0, 0, intake)
    audit.within("interconnector", "sales_limit", sale, 0, field.sales_limit, intake)
    value = prices.gas * sale + sum(
        prices.oil * n.oil - prices.water * n.water - prices.lift_gas * n.lift_gas - prices.flare * n.flare
        for n in networks
    )
    return Evaluation(value, tuple(audit), networks)


def _curve_liquid(well: Well, gas: float) -> float:
    curve = well.curve
    if curve is None:
        return 0.0
    if isinstance(curve, TableCurve):
        before = curve.points[0]
        for point in curve.points:
            if gas <= point[0] and point is not before:
                return before[1] + (point[1] - before[1]) * (gas - before[0]) / (point[0] - before[0])
            before = point
        return before[1]
    c0, c1, c2, c3 = curve.coefficients
    x = gas / curve.scale
    return c0 + c1 * x + c2 * x * x + c3 * log1p(x)


def _out_of_range_liquid(well: Well, gas: float, operation: Operation, audit: _Audit) -> float:
    """A well outside its usual range is in order only if it already flows there, or is held there."""
    low, high = well.injection_range
    state = operation.states.get(well.id)
    if state and state.on and well.min_stable_injection is not None:
        low = well.min_stable_injection
    held = (
        state
        and state.on
        and (state.held or well.curve is None)
        and abs(gas - state.injection) <= TOLERANCE * gas
    )
    if not held:
        audit.within(well.id, "kickoff" if gas < low else "max_injection", gas, low, high)
    return _curve_liquid(well, min(gas, high)) if gas >= low * (1 - TOLERANCE) else 0.0


def _fuel_per_unit(compressor: Compressor, suction: float, discharge: float) -> float:
    fuel, ratio = compressor.fuel, discharge / suction
    if fuel is None or ratio <= 1:
        return 0.0
    if fuel.law == "polytropic":
        exponent = fuel.exponent or 1.0
        return fuel.coefficient * (float(ratio**exponent) - 1) / exponent
    return fuel.coefficient * log(ratio) / (1 if fuel.law == "isothermal" else discharge - suction)


def _separator_pressure(squared: float, theta: float, gas: float, gas_per_pressure: float) -> float:
    """Solve `p² = squared + (gas + gas_per_pressure p)² / theta`."""
    a, b, c = 1 - gas_per_pressure**2 / theta, gas * gas_per_pressure / theta, squared + gas**2 / theta
    divisor = sqrt(b * b + a * c) - b if b * b + a * c >= 0 else 0.0
    return c / divisor if divisor > 0 else inf


def _evaluate_network(
    field: Field, network: Network, decided: Decisions, operation: Operation, audit: _Audit
) -> NetworkPlan:
    name, compressor, piped = network.id, network.compressor, network.has_pressure_model
    manifolds, separators, to_gas = network.all_manifolds, network.all_separators, gor_scale(field.units)
    manifold_gas = dict.fromkeys((manifold.id for manifold in manifolds), 0.0)
    flowing = []
    for index, (well, on, gas) in enumerate(zip(network.wells, decided.on, decided.injection, strict=True)):
        if on:
            low, high = well.injection_range
            in_range = low <= gas <= high
            liquid = (
                _curve_liquid(well, gas) if in_range else _out_of_range_liquid(well, gas, operation, audit)
            )
            manifold = well.manifold or manifolds[0].id
            manifold_gas[manifold] += gas
            flowing.append((index, well, gas, liquid, manifold, well.separator or separators[0].id))
        elif gas:
            audit.within(well.id, "injection while off", gas, 0, 0)
    injected = sum(manifold_gas.values())
    intake = compressed = injected + decided.exported

    supply: dict[str, float] = {}
    outlet: dict[str, float] = {}
    if piped:
        suction, discharge = decided.suction or 1e-9, decided.discharge or 1e-9
        audit.within(
            name, "suction pressure", suction, compressor.min_suction or 0, compressor.max_suction or 0
        )
        audit.within(
            name,
            "discharge pressure",
            discharge,
            compressor.min_discharge or 0,
            compressor.max_discharge or 0,
        )
        intake *= 1 + _fuel_per_unit(compressor, suction, discharge)
        for unit in manifolds:
            drop = injected**2 / compressor.discharge_theta + manifold_gas[unit.id] ** 2 / unit.theta
            if drop > discharge**2 + TOLERANCE:
                audit.append(Violation(unit.id, "discharge pressure", sqrt(drop), discharge))
            supply[unit.id] = sqrt(max(discharge**2 - drop, 0.0))
        # A separator's gas is linear in its pressure, which therefore solves a quadratic.
        lines = {separator.id: [0.0, 0.0] for separator in separators}
        for _, well, gas, liquid, manifold, separator in flowing:
            line, formation = (
                lines[separator],
                liquid * (1 - (well.water_cut or 0.0)) * (well.gor or 0.0) * to_gas,
            )
            if (response := well.pressure_response) is not None:
                line[1] += formation * response.outlet_slope
                formation *= response.factor(0.0, supply[manifold])
            line[0] += formation + network.gas_recovery * gas
        mixer = suction**2 + intake**2 / compressor.suction_theta
        outlet = {unit.id: _separator_pressure(mixer, unit.theta, *lines[unit.id]) for unit in separators}

    wells: list[WellPlan | None] = [None] * len(network.wells)
    totals = {separator.id: [0.0, 0.0, 0.0] for separator in separators}
    for index, well, gas, liquid, manifold, separator in flowing:
        if (response := well.pressure_response) is not None:
            if piped:
                liquid *= response.factor(outlet[separator], supply[manifold])
            else:
                liquid *= max(response.factor(well.outlet_pressure, well.supply_pressure), 0.0)
        if not liquid >= 0:
            audit.within(well.id, "liquid", liquid, 0, inf)
        oil = liquid * (1 - (well.water_cut or 0.0))
        formation, total = oil * (well.gor or 0.0) * to_gas, totals[separator]
        total[0] += liquid
        total[1] += liquid - oil
        total[2] += formation + network.gas_recovery * gas
        wells[index] = WellPlan(well.id, True, gas, oil, liquid - oil, formation)

    limits = []

    def limit(unit: str, key: str, used: float, allowed: float, size: float = 0.0) -> None:
        audit.within(unit, key, used, 0, allowed, size)
        if allowed < inf and (allowed or key != "flare_limit"):
            limits.append(
                LimitUse(
                    unit=unit, limit=key, used=used, allowed=allowed, binding=used >= allowed * (1 - _BINDING)
                )
            )

    for vessel in separators:
        liquid, water, gas = totals[vessel.id]
        limit(vessel.id, "liquid_capacity", liquid, vessel.liquid_capacity)
        limit(vessel.id, "water_capacity", water, vessel.water_capacity)
        limit(vessel.id, "gas_capacity", gas, vessel.gas_capacity)
    liquid, water, gas = map(sum, zip(*totals.values(), strict=True))
    limit(name, "compressor_capacity", compressed, compressor.capacity)
    limit(name, "lift_gas_limit", injected, network.lift_gas_limit)
    limit(name, "max_import", decided.imported, network.max_import, intake)
    limit(name, "max_export", decided.exported, network.max_export, intake)
    limit(name, "flare_limit", decided.flare, network.flare_limit, intake)
    audit.within(name, "gas balance", gas + decided.imported - decided.flare - intake, 0, 0, intake)
    audit.within(name, "import while exporting", min(decided.imported, decided.exported), 0, 0, intake)
    return NetworkPlan(
        id=name,
        suction_pressure=decided.suction,
        discharge_pressure=decided.discharge,
        gas_import=decided.imported,
        gas_export=decided.exported,
        flare=decided.flare,
        lift_gas=injected,
        fuel=intake - compressed,
        oil=liquid - water,
        water=water,
        limits=tuple(limits),
        manifolds=tuple(
            ManifoldPlan(id=key, gas=gas, pressure=supply.get(key)) for key, gas in manifold_gas.items()
        ),
        separators=tuple(
            SeparatorPlan(id=key, liquid=total[0], water=total[1], gas=total[2], pressure=outlet.get(key))
            for key, total in totals.items()
        ),
        wells=tuple(
            [plan or WellPlan(well.id, False, 0.0) for plan, well in zip(wells, network.wells, strict=True)]
        ),
    )


def check_plan(field: Field, plan: Plan, operation: Operation | None = None) -> list[Violation]:
    """Every way in which the plan breaks the field's limits, misstates its value, or breaks an operating
    rule without a notice that says so. Empty for a sound plan.
    """
    evaluation = evaluate(field, plan, operation)
    audit = _Audit(evaluation.violations)
    audit.within(field.name, "stated objective", plan.objective, evaluation.value, evaluation.value)
    if plan.upper_bound is not None:
        audit.within(field.name, "upper bound", plan.upper_bound, evaluation.value, inf)
    known, planned = {well.id for well in field.wells()}, {well.id for well in plan.wells()}
    audit.extend(
        Violation(name, "setpoints", name in planned, name in known) for name in sorted(known ^ planned)
    )
    return audit + (check_operation(plan, operation) if operation else [])


def check_operation(plan: Plan, operation: Operation) -> list[Violation]:
    """Overrides, holds and move limits that the plan breaks silently."""
    audit, moves, moved = _Audit(), operation.moves, 0
    told = {notice.well for notice in plan.notices if notice.kind != "held"}
    for well in plan.wells():
        state, override = operation.states.get(well.id), operation.overrides.get(well.id)
        if override is not None:
            low, high = (0.0, 0.0) if override.mode == "shut" else (override.low, override.high)
            if well.id not in told:
                audit.within(well.id, "override", well.injection, low, high)
                audit.within(well.id, "override", well.on, 0, override.mode != "shut")
        if state is None or (override is not None and override.mode != "range"):
            continue
        step = abs(well.injection - state.injection * state.on)
        if well.on == state.on and step <= TOLERANCE * max(well.injection, 1.0):
            continue
        if override is not None and not override.low <= state.injection * state.on <= override.high:
            continue
        moved += 1
        if well.id in told:
            continue
        if state.held and override is None:
            audit.append(Violation(well.id, "hold", well.injection, state.injection))
        elif well.on != state.on:
            audit.within(well.id, "minimum on or off time", state.locked, 0, 0)
        else:
            audit.within(
                well.id,
                "deadband" if step < moves.deadband else "max_step",
                step,
                moves.deadband,
                moves.max_step,
                well.injection,
            )
    if moves.max_moves is not None and None not in told:
        audit.within(plan.field, "max_moves", moved, 0, moves.max_moves)
    return audit
