"""A plan's moves from where the wells are: what each gains, and the limit that stops it."""

from math import inf

from ...check import evaluate_present
from ...curves import GridCurve
from ...field import Network, Well
from ...operation import Operation
from ...plan import Change, NetworkPlan, WellPlan
from ...quick import quick
from ...rules import flowing_range, stays
from ..problem import Result

_change = quick(Change)


def list_changes(
    result: Result, networks: tuple[NetworkPlan, ...] = ()
) -> tuple[tuple[Change, ...], float | None]:
    """The moves from the wells' states, largest gain first, and what they gain together."""
    field, operation, checked = result.problem.field, result.problem.operation, result.checked
    if operation is None or checked is None or not operation.states:
        return (), None
    networks = networks or checked.evaluation.networks
    now = evaluate_present(field, checked.decisions, checked.sale, operation, result.problem.standing)

    changes, surplus = [], 0.0
    for t, (network, planned, was) in enumerate(zip(field.networks, networks, now.networks, strict=True)):
        surplus += _spare_gas(was) - _spare_gas(planned)
        margins, costs = result.values().networks[t][1:]
        before_pressures, after_pressures = _pressures(was), _pressures(planned)
        binding = sorted(
            (use for use in planned.limits if use.binding), key=lambda use: -use.marginal_value * use.allowed
        )
        for well, after, before, margin, cost in zip(
            network.wells, planned.wells, was.wells, margins.tolist(), costs.tolist(), strict=True
        ):
            state = operation.states.get(well.id)
            if state is None or stays(state, after.on, after.injection):
                continue
            # Both at the plan's pressures. The marginal values already pay for what a move does to those.
            liquid = before.oil + before.water
            if liquid and (well.pressure_response or isinstance(well.curve, GridCurve)):
                lifts = [_lift(network, well, before, its) for its in (after_pressures, before_pressures)]
                liquid *= lifts[0] / (lifts[1] or 1.0)
            gain = margin * (after.oil + after.water - liquid) - cost * (after.injection - before.injection)
            shared = (
                f"{use.limit} of {use.unit}"
                for use in binding
                if use.unit in (network.id, network.separator_of(well))
            )
            changes.append(
                _change(
                    well=well.id,
                    network=network.id,
                    current_on=state.on,
                    current=state.injection * state.on,
                    advised_on=after.on,
                    advised=after.injection,
                    gain=gain,
                    limit=_own_limit(well, after, operation) or next(shared, None),
                )
            )
    changes.sort(key=lambda change: -change.gain)
    gain = checked.evaluation.value - now.value - surplus * result.values().gas_price
    return tuple(changes), gain if abs(gain) < inf else None


_Pressures = tuple[dict[str, float | None], dict[str, float | None]]


def _pressures(network: NetworkPlan) -> _Pressures:
    outlets = {unit.id: unit.pressure for unit in network.separators} | {
        k.id: k.pressure for k in network.flowlines
    }
    return outlets, {unit.id: unit.pressure for unit in network.manifolds}


def _lift(network: Network, well: Well, present: WellPlan, pressures: _Pressures) -> float:
    """The part of a well's present liquid that depends on these pressures."""
    outlet = pressures[0][well.flowline or network.separator_of(well)]
    if not (well.flowline or network.has_pressure_model) or well.choke:
        outlet = max(outlet or 0.0, present.outlet_pressure or 0.0)
    supply = pressures[1][network.manifold_of(well)]
    factor = well.pressure_response.factor(outlet, supply) if well.pressure_response else 1.0
    return factor * (
        float(well.curve.liquid(present.injection, outlet)) if isinstance(well.curve, GridCurve) else 1.0
    )


def _spare_gas(network: NetworkPlan) -> float:
    return sum(separator.gas for separator in network.separators) - network.lift_gas - network.fuel


def _own_limit(well: Well, advised: WellPlan, operation: Operation) -> str | None:
    state, override, rate = operation.states[well.id], operation.overrides.get(well.id), advised.injection
    if override is not None and override.mode != "range":
        return "override"
    if not advised.on:
        return None
    low, high = flowing_range(well, state)
    step, near = abs(rate - state.injection * state.on), 1e-6 * rate
    if override is not None and min(abs(rate - override.low), abs(rate - override.high)) <= near:
        return "override"
    if rate >= high - near:
        return "max_injection"
    if rate <= low + near:
        return "kickoff" if low == well.injection_range[0] else "min_stable_injection"
    if isinstance(well.curve, GridCurve) and abs(rate - well.kickoff_at(advised.outlet_pressure)) <= near:
        return "kickoff"
    if abs(step - operation.moves.max_step) <= near:
        return "max_step"
    return "deadband" if abs(step - operation.moves.deadband) <= near else None
