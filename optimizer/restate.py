"""A plan with given rates in place of the solver's: the present ones, or a probe's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .check import Decisions, Evaluation, decisions_of, evaluate_decisions, evaluate_present
from .field import Field, Network
from .operation import Operation
from .plan import Change, LimitUse, NetworkPlan, Plan
from .rules import flowing_range, stays

Rates = Mapping[str, float | None]
"""By well id. None shuts a well."""

_TRIMS = (0.0, 0.005, 0.015)
"""Shares of lift gas given up in turn to meet a limit. A limit that needs more than meter error is at stake."""
_BALANCING_ROUNDS = 8


def plan_at(
    field: Field, solved: Plan, rates: Rates, operation: Operation, previous: Plan | None, trim: bool = False
) -> Plan | None:
    """`solved`, with these rates and the pressures of the `previous` plan. None if that breaks a plant limit.

    It keeps the bound of `solved`, so its gap shows what it gives up. Wells not in `rates` stay as solved.
    With `trim`, a network that is just over a limit has all its free wells turned down a little.
    """
    decisions = decisions_of(field, solved)
    before = {network.id for network in previous.networks} if previous else set()
    for t, (network, its) in enumerate(
        zip(field.networks, decisions_of(field, previous or solved), strict=True)
    ):
        chosen = [
            rates.get(well.id, rate if on else None)
            for well, on, rate in zip(network.wells, decisions[t].on, decisions[t].injection, strict=True)
        ]
        its = (
            its if network.id in before and bool(its.suction) == network.has_pressure_model else decisions[t]
        )
        decisions[t] = its._replace(
            on=[rate is not None for rate in chosen], injection=[rate or 0.0 for rate in chosen]
        )
    tried = decisions
    for share in _TRIMS if trim else ():
        tried = [
            _trimmed(network, its, share, operation)
            for network, its in zip(field.networks, decisions, strict=True)
        ]
        tried, sale, found = balanced(field, tried, operation)
        excess = (abs(each.value - each.allowed) > _TRIMS[-1] * each.allowed > 0 for each in found.violations)
        if not found.violations or any(excess):
            break
    if not trim:
        tried, sale, found = balanced(field, tried, operation)
    return None if found.violations else _restated(field, solved, tried, sale, found, operation, previous)


def _trimmed(network: Network, decided: Decisions, share: float, operation: Operation) -> Decisions:
    used = sum(well.uptime * rate for well, rate in zip(network.wells, decided.injection, strict=True))
    free = {}
    for i, (well, rate) in enumerate(zip(network.wells, decided.injection, strict=True)):
        state = operation.states.get(well.id)
        if rate and well.curve and not (state and state.held) and well.id not in operation.overrides:
            low = max(
                flowing_range(well, state)[0],
                well.kickoff_at(None) if well.min_stable_injection is None else 0,
            )
            if rate * (1 - 2 * _TRIMS[-1]) >= low:
                free[i] = well.uptime * rate
    over = max(used - network.lift_gas_limit, share * used)
    cut = over / sum(free.values()) if free else 0.0
    if not 0 < cut <= 2 * _TRIMS[-1]:
        return decided
    return decided._replace(
        injection=[rate * (1 - cut * (i in free)) for i, rate in enumerate(decided.injection)]
    )


def balanced(
    field: Field, decisions: list[Decisions], operation: Operation | None
) -> tuple[list[Decisions], float, Evaluation]:
    """Each network exports what it has over and imports what it lacks. What cannot be sold is flared."""
    for turn in range(_BALANCING_ROUNDS + 1):
        sale = min(max(sum(its.exported - its.imported for its in decisions), 0.0), field.sales_limit)
        found = evaluate_decisions(field, decisions, sale, operation)
        unbalanced = {each.unit for each in found.violations if each.limit == "gas balance"}
        if turn == _BALANCING_ROUNDS or not unbalanced or (turn and unbalanced == {"interconnector"}):
            break
        if turn > 1 and any(each.limit != "gas balance" for each in found.violations):
            break
        spare, costs = [], []
        for its in found.networks:
            costs.append(1 + its.fuel / (its.lift_gas + its.gas_export or 1.0))
            spare.append(sum(unit.gas for unit in its.separators) - costs[-1] * its.lift_gas)
        nets = [
            min(gas / cost, n.max_export) if gas > 0 else gas
            for gas, cost, n in zip(spare, costs, field.networks, strict=True)
        ]
        unsold, decisions = max(sum(nets) - field.sales_limit, 0.0), list(decisions)
        for t, network in enumerate(field.networks):
            flare = max(spare[t] - costs[t] * nets[t], 0.0) if spare[t] > 0 else 0.0
            kept = max(min(unsold, nets[t], (network.flare_limit - flare) / costs[t]), 0.0)
            unsold, net = unsold - kept, nets[t] - kept
            decisions[t] = decisions[t]._replace(
                exported=max(net, 0.0), imported=max(-net, 0.0), flare=flare + costs[t] * kept
            )
            if (its := found.networks[t]).flowlines:  # the next round's pressures are found sooner from these
                pressures = {unit.id: unit.pressure or 0.0 for unit in its.separators}
                decisions[t] = decisions[t]._replace(
                    pressures=pressures | {k.id: k.pressure for k in its.flowlines}
                )
    return decisions, sale, found


def _with_values(limits: Sequence[LimitUse], solved: Sequence[LimitUse]) -> tuple[LimitUse, ...]:
    values = {(use.unit, use.limit): use.marginal_value for use in solved}
    return tuple(
        replace(use, marginal_value=values.get((use.unit, use.limit), 0.0) * use.binding) for use in limits
    )


def _restated(
    field: Field,
    solved: Plan,
    decisions: Sequence[Decisions],
    sale: float,
    found: Evaluation,
    operation: Operation,
    previous: Plan | None,
) -> Plan:
    networks = tuple(
        replace(its, limits=_with_values(its.limits, best.limits), marginal_gas_value=best.marginal_gas_value)
        for its, best in zip(found.networks, solved.networks, strict=True)
    )
    groups = tuple(
        replace(its, limits=_with_values(its.limits, best.limits))
        for its, best in zip(found.groups, solved.groups, strict=True)
    )
    present = evaluate_present(field, decisions, sale, operation, previous)
    changes = [
        change
        for its, now in zip(networks, present.networks, strict=True)
        for change in _changes(field, its, now, operation)
    ]
    # Rates that are set by hand may pass a bound that held only for moves the rules allow.
    bound = None if solved.upper_bound is None else max(solved.upper_bound, found.value)
    gap = None if bound is None else (bound - found.value) / (abs(bound) or abs(found.value) or 1.0)
    return replace(
        solved,
        status="optimal"
        if solved.status == "optimal" and (gap or 0.0) <= (solved.gap or 0.0)
        else "feasible",
        objective=found.value,
        upper_bound=bound,
        gap=gap,
        gas_sale=sale,
        gain=found.gain_over(present, solved.gas_price or 0.0),
        changes=tuple(sorted(changes, key=lambda change: -change.gain)),
        groups=groups,
        networks=networks,
    )


def _changes(field: Field, planned: NetworkPlan, present: NetworkPlan, operation: Operation) -> list[Change]:
    prices, price = field.prices, max(planned.marginal_gas_value or 0.0, field.prices.lift_gas)
    return [
        Change(
            well=new.id,
            network=planned.id,
            current_on=state.on,
            current=state.injection * state.on,
            advised_on=new.on,
            advised=new.injection,
            gain=prices.oil * (new.oil - old.oil)
            - prices.water * (new.water - old.water)
            - price * (new.injection - old.injection),
        )
        for new, old in zip(planned.wells, present.wells, strict=True)
        if (state := operation.states.get(new.id)) and not stays(state, new.on, new.injection)
    ]
