"""From a result to a plan: the gap, marginal values, ranked changes and notices."""

import time
from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from ...check import check_operation
from ...errors import NoPlanError, Violation
from ...field import Network, odd_wells
from ...operation import Operation
from ...options import SolveOptions
from ...plan import LimitUse, NetworkPlan, Notice, Plan, StopReason
from ...quick import quick
from ...rules import counts_as_move, well_notices
from .. import tuning
from ..problem import Result, Values
from .changes import list_changes

_limit_use = quick(LimitUse)


class Outcome(NamedTuple):
    """A result, with what is known from the other searches of the same solve."""

    result: Result
    upper_bound: float
    in_the_way: tuple[Violation, ...]
    nodes: int
    making_room: tuple[Notice, frozenset[str]] | None = None  # with the wells that step down for a start


def make_plan(outcome: Outcome, options: SolveOptions, warm: bool, started: float, final: bool) -> Plan:
    result, problem, checked = outcome.result, outcome.result.problem, outcome.result.checked
    assert checked
    values = result.values()
    networks = tuple(
        replace(planned, limits=_valued(planned.limits, values), marginal_gas_value=float(f"{its.gas:.5g}"))
        for planned, its in zip(checked.evaluation.networks, values.networks, strict=True)
    )
    objective, bound, fallbacks = checked.evaluation.value, outcome.upper_bound, set(result.budget.fallbacks)
    if result.budget.workers.failed:
        fallbacks.add("workers-to-caller")
    if bound < objective + tuning.NEGLIGIBLE * result.scale.value + 0.1 * tuning.SMALLEST_GAP * abs(
        objective
    ):
        bound = objective
    gap = (bound - objective) / (abs(bound) or abs(objective) or 1.0)
    optimal = gap <= max(options.gap, tuning.SMALLEST_GAP)
    stop: StopReason = "gap" if optimal else "time-limit" if time.time() >= problem.deadline else "stalled"
    changes, gain = list_changes(result, networks)
    operation = problem.operation or Operation()
    notices = tuple(_notices(outcome, operation, networks))
    if outcome.making_room:
        notice, stepped = outcome.making_room
        limit = "max_step" if operation.moves.max_step < inf else "max_moves"
        changes = tuple(replace(its, limit=limit) if its.well in stepped else its for its in changes)
        notices += (notice,)
    plan = Plan(
        field=problem.field.name,
        units=problem.field.units,
        status="optimal" if optimal else "feasible",
        objective=objective,
        upper_bound=bound,
        gap=gap,
        bound_kind=result.bound_kind,
        gap_scope="operating-limits" if problem.modes or operation.moves.max_moves is not None else "field",
        stop_reason=stop if final or optimal else "first-feasible",
        gas_sale=checked.sale,
        gas_price=values.gas_price,
        method=result.method,
        fallbacks=tuple(sorted(fallbacks)),
        start="warm" if warm else "cold",
        iterations=result.budget.iterations,
        nodes=outcome.nodes + (0 if final else result.budget.nodes),
        gain=gain,
        changes=changes,
        notices=notices,
        networks=networks,
        groups=tuple(
            replace(its, limits=_valued(its.limits, values, " of group")) for its in checked.evaluation.groups
        ),
    )
    if problem.operation and (violations := check_operation(plan, operation)):
        raise NoPlanError("the best plan breaks an operating rule", violations)
    object.__setattr__(plan, "seconds", time.perf_counter() - started)
    return plan


def _valued(limits: tuple[LimitUse, ...], values: Values, suffix: str = "") -> tuple[LimitUse, ...]:
    def valued(use: LimitUse) -> LimitUse:
        value = max(values.limits.get((use.unit, use.limit + suffix), 0.0), 0.0)
        return _limit_use(
            unit=use.unit,
            limit=use.limit,
            used=use.used,
            allowed=use.allowed,
            binding=True,
            marginal_value=float(f"{value:.5g}"),
        )

    return tuple(valued(use) if use.binding else use for use in limits)


def _notices(outcome: Outcome, operation: Operation, networks: tuple[NetworkPlan, ...]) -> Iterator[Notice]:
    problem, modes = outcome.result.problem, outcome.result.problem.modes
    for network, planned in zip(problem.field.networks, networks, strict=True):
        ruled = odd_wells(network).without_curve
        if modes:
            ruled = [i for i, well in enumerate(network.wells) if well.id in modes or well.curve is None]
        cause = _cause(outcome.in_the_way, network, planned) if ruled else ""
        for i in ruled:
            its = planned.wells[i]
            yield from well_notices(network.wells[i], operation, its.on, its.injection, cause)
    cap = operation.moves.max_moves
    if cap is not None:
        moved = sum(
            counts_as_move(operation, w.id, w.on, w.injection) for planned in networks for w in planned.wells
        )
        if moved > cap:
            text = (
                f"{moved} wells move despite the cap of {cap}: no plan within the plant's limits was "
                "found with fewer"
            )
            yield Notice(kind="move-limit-exceeded", well=None, text=text)


def _cause(in_the_way: tuple[Violation, ...], network: Network, planned: NetworkPlan) -> str:
    units = {network.id, *(unit.id for unit in network.manifolds), *(unit.id for unit in network.separators)}
    limits = [(v.unit, v.limit) for v in in_the_way if v.unit in units] or [
        (v.unit, v.limit) for v in in_the_way
    ]
    limits = limits or [(use.unit, use.limit) for use in planned.limits if use.binding]
    return " and ".join(f"{limit} of {unit}" for unit, limit in limits[:3]) or f"the limits of {network.id}"
