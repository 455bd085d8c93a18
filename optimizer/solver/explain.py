"""From a run's best solution to a plan: the gap, marginal values, ranked changes and notices."""

import time
from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from ..check import check_operation
from ..errors import NoPlanError, Violation
from ..field import Network
from ..operation import Operation
from ..options import SolveOptions
from ..plan import NetworkPlan, Notice, Plan, StopReason
from ..rules import counts_as_move, well_notices
from .changes import list_changes
from .marginals import explain_network, marginal_point
from .run import NEGLIGIBLE, SMALLEST_GAP, Run


class Outcome(NamedTuple):
    run: Run
    upper_bound: float
    in_the_way: tuple[Violation, ...]
    nodes: int


def make_plan(outcome: Outcome, options: SolveOptions, warm: bool, started: float, final: bool) -> Plan:
    run, best, checked = outcome.run, outcome.run.best, outcome.run.checked
    assert best and checked
    networks = _explained_networks(run)
    objective, bound = checked.evaluation.value, outcome.upper_bound
    noise = NEGLIGIBLE * run.scale.value + 0.1 * SMALLEST_GAP * abs(objective)
    if bound < objective - 1e-6 * (abs(objective) + run.scale.value):
        # A checked plan above its bound shows that some NLP stopped at a local optimum. Claim nothing.
        bound = inf
    bound += run.margin * abs(objective)
    bound = objective if bound < objective + noise else bound
    gap = (
        None
        if bound == inf
        else 0.0
        if bound == objective
        else (bound - objective) / (abs(bound) or abs(objective))
    )
    optimal = gap is not None and gap <= max(options.gap, SMALLEST_GAP)
    stop: StopReason = "gap" if optimal else "time-limit" if time.time() >= run.deadline else "stalled"
    changes, gain = list_changes(run, networks)
    operation = run.operation or Operation()
    plan = Plan(
        field=run.field.name,
        units=run.field.units,
        status="optimal" if optimal else "feasible",
        objective=objective,
        upper_bound=None if gap is None else bound,
        gap=gap,
        bound_kind=None
        if gap is None
        else "local-nlp"
        if any(b.has_pressures for b in run.blocks)
        else "global",
        gap_scope="operating-limits" if run.modes or operation.moves.max_moves is not None else "field",
        stop_reason=stop if final or optimal else "first-feasible",
        gas_sale=checked.sale,
        gas_price=best.price * run.scale.gas_price,
        method=run.options.method,
        start="warm" if warm else "cold",
        iterations=run.iterations,
        nodes=outcome.nodes + (0 if final else run.nodes),
        gain=gain,
        changes=changes,
        notices=tuple(_notices(outcome, operation, networks)),
        networks=networks,
    )
    if run.operation and (violations := check_operation(plan, operation)):
        raise NoPlanError("the best plan breaks an operating rule", violations)
    object.__setattr__(plan, "seconds", time.perf_counter() - started)
    return plan


def _explained_networks(run: Run) -> tuple[NetworkPlan, ...]:
    assert run.best and run.checked
    return tuple(
        explain_network(run, t, planned, column, marginal_point(run.blocks[t], column))
        for t, (planned, column) in enumerate(
            zip(run.checked.evaluation.networks, run.best.priced, strict=True)
        )
    )


def _notices(outcome: Outcome, operation: Operation, networks: tuple[NetworkPlan, ...]) -> Iterator[Notice]:
    run = outcome.run
    for network, planned in zip(run.field.networks, networks, strict=True):
        cause = None
        for well, its in zip(network.wells, planned.wells, strict=True):
            if well.id in run.modes or well.curve is None:
                cause = cause or _cause(outcome.in_the_way, network, planned)
                yield from well_notices(well, operation, its.on, its.injection, cause)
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
