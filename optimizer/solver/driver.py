"""Which search takes a problem, and when the second takes over from the first.

The paper's decomposition is the quicker, but takes only part of a gathering network, and with a pressure model its
bound rests on an assumption. The spatial search takes any field and assumes nothing.
"""

import time
from dataclasses import replace
from functools import cache, partial
from math import inf

from ..errors import InputError
from ..field import Field
from ..options import SolveOptions
from ..plan import Plan
from . import tuning
from .budget import Budget
from .decomposed import Decomposed
from .model.scale import Scale
from .parallel.workers import Workers
from .problem import Listener, Problem, Result, Values
from .spatial.search import SpatialSearch
from .spatial.values import TRANSFER_LIMITS
from .stand_in.fields import is_curved, suits_kernel
from .stand_in.plans import first_plan


class Driver:
    def __init__(self, options: SolveOptions) -> None:
        self.workers = Workers(options.workers, options.cluster)
        self._decomposed = Decomposed(self.workers)

    def solve(
        self, problem: Problem, previous: Plan | None = None, listener: Listener | None = None
    ) -> Result:
        """The result has no checked plan if none was found."""
        field, is_main = problem.field, problem.node_limit == inf
        if field.has_gathering:
            _refuse_other_methods(problem.options)
            if goes_by_spatial_search(problem):
                return self.search_spatially(problem, previous, listener)
            if field.groups or is_curved(field):
                rough = first_plan(self._decomposed, problem, previous)
                if rough and rough.is_closed and not problem.options.prove:
                    return rough
                return self.search_spatially(problem, rough or previous, listener)
        wells = sum(len(network.wells) for network in field.networks)
        piped, few = any(network.has_pressure_model for network in field.networks), wells <= tuning.FEW_WELLS
        prove = piped and problem.options.prove and is_main
        first = problem
        if few:
            first = first._replace(node_limit=min(problem.node_limit, tuning.HANDOVER_NODES))
        if prove:
            first = first._replace(
                deadline=time.time() + tuning.UNPROVED_SHARE * (problem.deadline - time.time())
            )
        # An early plan does not carry a bound that may yet be put to the test.
        early = partial(_without_assumption, listener) if listener and (prove or few) else listener
        result = self._decomposed.solve(first, previous, early)._replace(problem=problem)
        doubtful = prove or (few and piped and (wells <= tuning.FEWEST_WELLS or _has_gas_to_spare(result)))
        # A large field without a plan most likely has none, and the rules that must give way are found sooner.
        in_reach = (
            few
            or prove
            or (is_main and is_in_reach(field) and (result.checked or wells <= tuning.JOINT_POLISH))
        )
        if (doubtful or not result.is_closed) and in_reach and (prove or time.time() < problem.deadline):
            if not (result.is_closed or prove):
                result.budget.fallbacks.add("decomposition-to-spatial")
            leaves = tuning.CONFIRMING_LEAVES if result.is_closed and not prove else inf
            result = self.search_spatially(problem, result, listener, leaves=leaves)
        if result.checked and wells <= tuning.SMALL_FIELD and _prices_may_differ(result):
            return result._replace(values=cache(partial(_exact_values, result)))
        return result

    def search_spatially(
        self,
        problem: Problem,
        start: Plan | Result | None,
        listener: Listener | None,
        cap: int | None = None,
        leaves: float = inf,
    ) -> Result:
        """From an earlier plan, or from another search's result on this problem. At most `cap` wells may move."""
        known, scale = (start, start.scale) if isinstance(start, Result) else (None, Scale.of(problem.field))
        limit = min(problem.node_limit * tuning.LEAVES_PER_NODE, leaves)
        budget = Budget(self.workers, problem.deadline, limit, problem.options.gap)
        search = SpatialSearch(problem, scale, budget, cap)

        def result(final: bool) -> Result:
            found = search.result()
            if known is None:
                return found
            spent = replace(
                budget,
                nodes=budget.nodes + known.budget.nodes,
                fallbacks=budget.fallbacks | known.budget.fallbacks,
            )
            spent.iterations += known.budget.iterations
            values = known.values if found.checked is known.checked else found.values
            found = found._replace(
                method=known.method, budget=spent, values=values, in_the_way=known.in_the_way
            )
            trusted = known.bound_kind == "global" or (final and known.checked and not problem.options.prove)
            return found.held_to(known.bound, known.bound_kind) if trusted and known.checked else found

        if listener:
            search.plans.listener = lambda: listener(result(False))
        plan = start.as_plan() if isinstance(start, Result) else start
        if plan:
            search.plans.adopt(plan, known.checked if known else None)
        if listener and known and known.problem.field.has_gathering:
            listener(result(False))
        search.search(plan)
        search.plans.listener = None
        return result(True)


def is_in_reach(field: Field) -> bool:
    """Whether the spatial search is likely to improve on the decomposition within a usual time limit."""
    piped = (len(network.wells) for network in field.networks if network.has_pressure_model)
    return max(piped, default=0) <= tuning.LARGEST_PIPED and len(field.networks) <= tuning.MOST_NETWORKS


def goes_by_spatial_search(problem: Problem) -> bool:
    """From the start. Beyond its reach, a gathered field goes to the kernel if that can take it."""
    return problem.field.has_gathering and (is_in_reach(problem.field) or not suits_kernel(problem))


def _has_gas_to_spare(result: Result) -> bool:
    """Whether some network's gas is worth less than it sells for. Burning it can then pay, in several ways."""
    field = result.problem.field
    worth = result.values().limits if result.checked else {}
    least = tuning.SPARE_GAS * field.prices.gas + tuning.NUDGE * result.scale.gas_price
    return any(worth.get((network.id, "gas balance"), 0.0) < least for network in field.networks)


def _without_assumption(listener: Listener, result: Result) -> None:
    weak = result._replace(bound=result.weak_bound, bound_kind="global")
    listener(result if result.bound_kind == "global" else weak)


def _prices_may_differ(result: Result) -> bool:
    """Where limits meet, many sets of prices are optimal, and no one set need hold every limit's marginal value."""
    assert result.checked
    networks = result.checked.evaluation.networks
    return sum(use.binding for network in networks for use in network.limits) + (len(networks) > 1) > 1


def _exact_values(result: Result) -> Values:
    assert result.checked
    binding = {use.limit for its in result.checked.evaluation.networks for use in its.limits if use.binding}
    if binding.isdisjoint(limit for limit, *_ in TRANSFER_LIMITS) and result.values().are_firm():
        return result.values()
    search, plan = (
        SpatialSearch(result.problem, result.scale, replace(result.budget, fallbacks=set())),
        result.as_plan(),
    )
    assert plan
    search.plans.adopt(plan, result.checked)
    return result.values()._replace(limits=search.result().values().limits)


def _refuse_other_methods(options: SolveOptions) -> None:
    for key, value, default in (("method", options.method, "tr"), ("master", options.master, "decomposed")):
        if value != default:
            raise InputError(
                f"{key}: {value} cannot take a field with flowlines, grids, chokes, uptime, groups or pressures "
                f"of separators and manifolds; use {default}"
            )
