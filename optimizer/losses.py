"""Plans for the loss of a compressor, worked out before it happens.

A loss concerns one network and those that trade gas with it. On a large field only these are solved again,
and all the others stand in as one fixed flow on the interconnector.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from .curves import TableCurve
from .field import Field, Network, Well
from .operation import Operation, Override, WellState
from .plan import NetworkPlan, Plan
from .restate import plan_at
from .units import gor_scale

_REST = "(the other networks)"
_ROUNDING = 1e-8  # share of all exports by which they may fail to add up
_SMALL_FIELD = 300  # wells; so few are solved whole in a few hundredths of a second


class Part(NamedTuple):
    """Some of a field's networks, as a problem of their own."""

    field: Field
    operation: Operation


def rated(network: Network, planned: NetworkPlan) -> float:
    """What a loss is a share of: the network's gas limit, or without one what it now compresses."""
    limit = min(network.compressor.capacity, network.lift_gas_limit)
    return planned.lift_gas + planned.gas_export if limit == inf else limit


def part_with_loss(field: Field, plan: Plan, operation: Operation, name: str, capacity: float) -> Part:
    """The networks that must answer if that one is left with `capacity`. Moves count from `plan`."""
    chosen = _concerned(field, plan, name)
    networks = [
        replace(its, compressor=replace(its.compressor, capacity=capacity)) if its.id == name else its
        for its in field.networks
        if its.id in chosen
    ]
    wells = {well.id: well for its in plan.networks if its.id in chosen for well in its.wells}
    states = {
        name: replace(
            operation.states.get(name, WellState(on=False, injection=0.0)), on=its.on, injection=its.injection
        )
        for name, its in wells.items()
    }
    overrides = {name: its for name, its in operation.overrides.items() if name in wells}
    rest = sum(its.gas_export - its.gas_import for its in plan.networks if its.id not in chosen)
    if rest := rest * (abs(rest) > _ROUNDING * sum(its.gas_export for its in plan.networks)):
        networks.append(_stand_in(rest, field))
        rate = max(-rest, 0.0)
        overrides[_REST] = Override(mode="fixed", low=rate, high=rate)
    groups = tuple(group for group in field.groups if group.wells[0] in wells)
    return Part(
        replace(field, networks=tuple(networks), groups=groups),
        replace(operation, states=states, overrides=overrides, strict_overrides=bool(rest)),
    )


def _concerned(field: Field, plan: Plan, name: str) -> set[str]:
    """Enough partners to take up its whole transfer, and every network that shares a group with one of them."""
    net = {its.id: its.gas_export - its.gas_import for its in plan.networks}
    if sum(len(its.wells) for its in field.networks) <= _SMALL_FIELD:
        return set(net)
    chosen, left = {name}, net[name]
    for other in sorted(net, key=lambda other: net[other] * net[name]):
        if left * net[name] <= 0 or net[other] * net[name] >= 0:
            break
        chosen.add(other)
        left += net[other]
    home = {well.id: its.id for its in field.networks for well in its.wells} if field.groups else {}
    spans = [{home[well] for well in group.wells} for group in field.groups]
    while more := {other for span in spans if span & chosen for other in span} - chosen:
        chosen |= more
    return chosen


def _stand_in(export: float, field: Field) -> Network:
    """A network of one well that must give, or take, exactly this much gas."""
    if export > 0:
        well = Well(id=_REST, gor=export / gor_scale(field.units), curve=TableCurve(((0.0, 1.0),)))
    else:
        well = Well(id=_REST, curve=TableCurve(((-export, 0.0),)))
    return Network(id=_REST, gas_recovery=0.0, wells=(well,))


def shed_order(before: NetworkPlan, after: NetworkPlan, operation: Operation) -> list[str]:
    """The wells that take gas, in the order in which to shut them.

    First come those that `after` shuts, then the others by their oil for each unit of gas, and last those that
    an operator or a hold keeps running.
    """

    def ranks() -> Iterator[tuple[bool, bool, float, str]]:
        for old, new in zip(before.wells, after.wells, strict=True):
            if (its := new if new.injection else old).injection:
                state = operation.states.get(its.id)
                kept = its.id in operation.overrides or bool(state and state.held)
                yield new.on, kept, its.oil / its.injection, its.id

    return [name for *_, name in sorted(ranks())]


def fitted_to(part: Part, ready: Plan, limits: Network, order: list[str]) -> tuple[Part, Plan] | None:
    """The ready plan under the gas limits that the network really has, with wells shed if it is still over."""
    networks = tuple(
        replace(
            its,
            lift_gas_limit=limits.lift_gas_limit,
            compressor=replace(its.compressor, capacity=limits.compressor.capacity),
        )
        if its.id == limits.id
        else its
        for its in part.field.networks
    )
    part, planned = part._replace(field=replace(part.field, networks=networks)), _network(ready, limits.id)
    uptime = {well.id: well.uptime for well in limits.wells}
    gas = {well.id: well.injection * uptime[well.id] for well in planned.wells}
    over = max(
        planned.lift_gas - limits.lift_gas_limit,
        planned.lift_gas + planned.gas_export - limits.compressor.capacity,
    )
    shut: dict[str, float | None] = {}
    for name in order:
        if over > 0 and gas[name]:
            shut[name], over = None, over - gas[name]
    plan = plan_at(part.field, ready, shut, part.operation, None)
    return (part, plan) if plan else None


def _network(plan: Plan, name: str) -> NetworkPlan:
    return next(its for its in plan.networks if its.id == name)


def own_networks(plan: Plan) -> list[NetworkPlan]:
    return [its for its in plan.networks if its.id != _REST]


def merged(field: Field, plan: Plan, part: Field, answer: Plan) -> tuple[Field, Plan]:
    """The whole field and its plan, with the part's in place of their own. It has no bound, and claims no gain."""
    networks, planned = {its.id: its for its in part.networks}, {its.id: its for its in answer.networks}
    groups, wells = {its.id: its for its in answer.groups}, {well.id for well in answer.wells()}
    plans, prices = tuple(planned.get(its.id, its) for its in plan.networks), field.prices
    value = prices.gas * answer.gas_sale + sum(
        prices.oil * its.oil
        - prices.water * its.water
        - prices.lift_gas * its.lift_gas
        - prices.flare * its.flare
        for its in plans
    )
    whole = Plan(
        field=plan.field,
        units=plan.units,
        objective=value,
        gap_scope=plan.gap_scope,
        stop_reason="first-feasible",
        gas_sale=answer.gas_sale,
        start="warm",
        changes=answer.changes,
        notices=(*(each for each in plan.notices if each.well and each.well not in wells), *answer.notices),
        groups=tuple(groups.get(its.id, its) for its in plan.groups),
        networks=plans,
    )
    return replace(field, networks=tuple(networks.get(its.id, its) for its in field.networks)), whole
