"""The cap on wells moved. It is a limit of the spatial search; on a large field, a price on moves comes first."""

import time
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from math import inf
from typing import NamedTuple

from ...modes import Mode
from ...rules import allows, field_modes, well_modes
from .. import tuning
from ..driver import goes_by_spatial_search, is_in_reach
from ..problem import BoundKind, Result
from ..report.changes import list_changes
from .solves import Solves


def cap_moves(solves: Solves, uncapped: Result, cap: int) -> Result:
    """If no plan keeps the cap, the one that comes nearest is returned."""
    problem, spatial = solves.problem, goes_by_spatial_search(uncapped.problem)
    wells, start = sum(len(network.wells) for network in problem.field.networks), uncapped
    if wells > (tuning.JOINT_POLISH if spatial else tuning.SMALL_FIELD):
        start = _Pricing(solves, uncapped, cap).search(0 if spatial else tuning.MOVE_PRICES)
    fits, late = len(solves.moved(start)) <= cap, time.time() > problem.deadline
    if (
        not (spatial or is_in_reach(problem.field))
        or (fits and start.is_closed)
        or (late and start is not uncapped)
    ):
        return start
    # A price on moving, however small, gives staying a mode of its own.
    price, publish = 1e-3 * tuning.NEGLIGIBLE * uncapped.scale.value, solves.publish
    problem = problem._replace(modes=field_modes(problem.field, solves.operation, solves.broken, price))
    if not fits:
        problem = problem._replace(deadline=max(problem.deadline, time.time() + tuning.GRACE))

    def bounded(result: Result) -> Result:
        trusted = start.bound_kind == "global" or not problem.options.prove
        return result.held_to(start.bound, start.bound_kind) if trusted else result

    listener = None if publish is None else lambda found: publish(solves.outcome(bounded(found)))
    known = start._replace(budget=replace(start.budget, nodes=0)) if fits else None
    result = solves.driver.search_spatially(problem, known, listener, cap)
    solves.nodes += result.budget.nodes
    if result.checked:
        return bounded(result)
    return start if start is not uncapped else _Pricing(solves, uncapped, cap).search(tuning.MOVE_PRICES)


class _Tried(NamedTuple):
    worth: float
    moves: int
    result: Result


@dataclass
class _Pricing:
    """Each price on moving a well gives a bound, and suggests which wells to move."""

    solves: Solves
    uncapped: Result
    cap: int
    tried: list[_Tried] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._bound = self.uncapped.bound
        self._kind: BoundKind = self.uncapped.bound_kind

    @property
    def _best(self) -> _Tried:
        return max(self.tried, key=lambda its: (-max(its.moves, self.cap), its.worth))

    @property
    def _late(self) -> bool:
        grace = tuning.GRACE / 2 if self._best.moves > self.cap else 0.0
        return time.time() > self.solves.problem.deadline + grace

    def search(self, prices: int) -> Result:
        many, few = self._try_prices(prices)
        if few is None or few.moves < self.cap:
            self._try_choices(many, few)
        return self._held(self._best.result)

    def _held(self, result: Result) -> Result:
        """Without the price on its moves, and with a bound for the whole problem."""
        assert result.checked
        checked = result.checked._replace(move_cost=self.solves.switching_cost(result) / result.scale.value)
        weak = result._replace(checked=checked, bound=self.uncapped.weak_bound, bound_kind="global")
        if len(self.solves.moved(result)) > self.cap:
            return weak.held_to(self.uncapped.bound, self.uncapped.bound_kind)
        return weak.held_to(self._bound, self._kind)

    def _consider(self, result: Result) -> _Tried:
        assert result.checked
        solves = self.solves
        worth = result.checked.evaluation.value - solves.switching_cost(result)
        self.tried.append(tried := _Tried(worth, len(solves.moved(result)), result))
        if solves.publish and tried.moves <= self.cap and self._best is tried:
            solves.publish(solves.outcome(self._held(result)))
        return tried

    def _try_prices(self, most: int) -> tuple[_Tried, _Tried | None]:
        """Returns the nearest plans with too many moves, and with few enough."""
        solves, cap, unit = self.solves, self.cap, self.uncapped.scale.value
        many, few = self._consider(self.uncapped), None
        gains = (
            sorted((abs(change.gain) for change in list_changes(self.uncapped)[0]), reverse=True)
            if most
            else []
        )
        price = max(gains[cap] if cap < len(gains) else 0.0, 1e-4 * unit)
        low, high = 0.0, inf
        for _ in range(most):
            result = solves.side_solve(
                field_modes(solves.problem.field, solves.operation, solves.broken, price)
            )
            if result.checked is None:
                break
            if result.bound + price * cap < self._bound:
                self._bound, self._kind = result.bound + price * cap, result.bound_kind
            found = self._consider(result)
            repeats = few is not None and found.moves in (many.moves, few.moves)
            if found.moves <= cap:
                few, high = found, price
            elif found.moves <= many.moves:
                many, low = found, price
            if found.moves == cap or repeats or found.moves > many.moves or price > 100 * unit or self._late:
                break
            price = (many.worth - few.worth) / (many.moves - few.moves) if few else 4 * price
            if not low < price < high:  # the two plans were too rough to say
                price = (low + high) / 2
        return many, few

    def _try_choices(self, many: _Tried, few: _Tried | None) -> None:
        """Fill the cap with more of the moves that `many` makes, in several orders."""
        kept = sorted(self.solves.moved(few.result)) if few else []
        others = self.solves.moved(many.result).difference(kept)
        changes = [change for change in list_changes(many.result)[0] if change.well in others]
        ups, downs = ([c.well for c in changes if (c.advised > c.current) == up] for up in (True, False))
        # Gas that one well takes must come from another, so the largest gains alone may be no plan.
        paired = [name for pair in zip_longest(downs, ups) for name in pair if name]
        freeing = [
            change.well for change in sorted(changes, key=lambda change: change.advised - change.current)
        ]
        orders = (paired, freeing, [change.well for change in changes], ups + downs)
        for movable in dict.fromkeys(frozenset((kept + names)[: self.cap]) for names in orders):
            if self._late and len(self.tried) > 1:
                return
            self._try_only(movable)

    def _try_only(self, movable: frozenset[str]) -> None:
        solves, operation = self.solves, self.solves.operation
        modes = field_modes(solves.problem.field, operation, solves.broken)
        for well in solves.problem.field.wells():
            state = operation.states.get(well.id)
            if state and well.id not in movable:
                own, rate = modes.get(well.id) or well_modes(well, operation), state.injection * state.on
                if len(own) > 1 or own[0].low < own[0].high:
                    modes[well.id] = (Mode(state.on, rate, rate),) if allows(own, state.on, rate) else own
        if (result := solves.side_solve(modes)).checked:
            self._consider(result)
