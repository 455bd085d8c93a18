"""Whether a plan is sound: its decisions keep the limits, and each figure that it states follows from them."""

from collections.abc import Sequence
from dataclasses import fields
from math import inf
from typing import Any

from ..errors import Violation
from ..field import Field
from ..operation import Operation
from ..plan import LimitUse, NetworkPlan, Plan
from .audit import Audit
from .evaluation import decisions_of, evaluate_decisions, evaluate_present
from .rules import check_operation

_MARGINAL = ("marginal_value", "marginal_gas_value")


def check_plan(
    field: Field, plan: Plan, operation: Operation | None = None, previous: Plan | None = None
) -> list[Violation]:
    """Every way in which the plan breaks the field's limits, misstates a figure, or breaks an operating
    rule without a notice that says so. Empty for a sound plan.

    `previous` is the plan that a warm solve started from, whose pressures its gain may rest on. Marginal
    values, and the gains of single moves, would take a solve to confirm: only their signs and sizes are judged.
    """
    decisions = decisions_of(field, plan)
    found = evaluate_decisions(field, decisions, plan.gas_sale, operation)
    audit = Audit(found.violations)
    _check_claims(field, plan, found.value, audit)
    known = [well.id for network in field.networks for well in network.wells]
    planned = [well.id for network in plan.networks for well in network.wells]
    if known != planned:
        audit.extend(
            Violation(name, "setpoints", name in planned, name in known)
            for name in sorted({*known} ^ {*planned})
        )
        audit.within(field.name, "setpoints", len(planned) - len({*planned}), 0, 0)
    if not audit:  # the figures of a plan that is wrong already would only bury the cause
        _compare(field.name, "networks", plan.networks, found.networks, True, audit)
        _compare(field.name, "groups", plan.groups, found.groups, True, audit)
        _check_changes(plan, operation, audit)
    if not audit and plan.gain is not None and operation:
        pressures_are_set = any(its.suction or its.pressures for its in decisions)
        if previous or plan.start == "cold" or not pressures_are_set:
            present = evaluate_present(field, decisions, plan.gas_sale, operation, previous)
            gain = found.gain_over(present, plan.gas_price or 0.0)
            audit.within(field.name, "stated gain", plan.gain, gain, gain, abs(found.value))
    return audit + (check_operation(plan, operation) if operation else [])


def _check_claims(field: Field, plan: Plan, value: float, audit: Audit) -> None:
    name, bound = field.name, plan.upper_bound
    audit.within(name, f"stated units, {plan.units},", plan.units != field.units, 0, 0)
    audit.within(name, "stated objective", plan.objective, value, value)
    if bound is not None:
        audit.within(name, "upper bound", bound, value, inf)
    if not audit and (plan.gap is not None or plan.status == "optimal"):
        gap = inf if bound is None else (bound - plan.objective) / (abs(bound) or abs(plan.objective) or 1.0)
        audit.within(name, "stated gap", gap if plan.gap is None else plan.gap, gap, gap)
    for key in ("seconds", "iterations", "nodes"):
        audit.within(name, f"stated {key}", getattr(plan, key), 0, inf)
    audit.within(name, "stated gas_price", plan.gas_price or 0.0, -inf, inf)


def _name(record: Any) -> str:
    return f"{record.limit} of {record.unit}" if isinstance(record, LimitUse) else str(record.id)


def _compare(
    owner: str, part: str, stated: Sequence[Any], true: Sequence[Any], bare: bool, audit: Audit
) -> None:
    """Hold a list of a plan's records against the true one, field by field, so that none can be forgotten.

    A `bare` plan gives its decisions, and may leave any other figure out.
    """
    if stated == true or (bare and not stated):
        return
    truths = {_name(record): record for record in true}
    for name in truths.keys() ^ set(map(_name, stated)):
        audit.append(Violation(owner, f"stated {part}: {name}", name not in truths, name in truths))
    for record in stated:
        if (truth := truths.get(name := _name(record), record)) == record:
            continue
        bare = not record.separators if isinstance(record, NetworkPlan) else bare
        for key in (each.name for each in fields(record)):
            said, actual = getattr(record, key), getattr(truth, key)
            if key in _MARGINAL:
                low, high = (0, inf if truth.binding else 0) if isinstance(truth, LimitUse) else (-inf, inf)
                audit.within(name, f"stated {key}", said or 0.0, low, high)
            elif isinstance(actual, tuple):
                _compare(name, key, said, actual, bare, audit)
            elif said != actual and (said or not bare) and said is not None:
                audit.within(name, f"stated {key}", said, actual or 0.0, actual or 0.0)


def _check_changes(plan: Plan, operation: Operation | None, audit: Audit) -> None:
    wells = {well.id: well for network in plan.networks for well in network.wells} if plan.changes else {}
    for change in plan.changes:
        well, state = wells.get(change.well), operation.states.get(change.well) if operation else None
        pairs = [(change.advised, well.injection), (change.advised_on, well.on)] if well else [(1.0, 0.0)]
        if state:
            pairs += [(change.current, state.injection * state.on), (change.current_on, state.on)]
        for said, actual in pairs:
            if said != actual:
                audit.within(change.well, "stated change", said, actual, actual)
        audit.within(change.well, "stated gain", change.gain, -inf, inf)
