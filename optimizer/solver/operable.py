"""Solves under operating rules: which rules must give way, and the cap on wells moved."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations, zip_longest
from math import comb, inf

from ..check import evaluate
from ..errors import NoPlanError, Violation
from ..field import Well
from ..modes import Mode
from ..operation import Operation
from ..options import SolveOptions
from ..plan import Plan
from ..rules import (
    Rank,
    allows,
    counts_as_move,
    field_modes,
    flowing_range,
    overrides_out_of_range,
    well_modes,
)
from .changes import list_changes
from .engine import Engine
from .explain import Outcome
from .marginals import limits_in_the_way
from .run import Problem, Run

_NODES_PER_NETWORK = 400
_MOST_MOVE_PRICES = 14
_FEW_CHOICES = 60
_LONG_STEP_FINE = 0.01
"""Of a well's value, so that no well exceeds its step for next to nothing."""


def _settings(run: Run) -> Iterator[tuple[Well, bool, float]]:
    assert run.checked
    for network, decided in zip(run.field.networks, run.checked.decisions, strict=True):
        yield from zip(network.wells, decided.on, decided.injection, strict=True)


@dataclass
class OperableSolve:
    engine: Engine
    problem: Problem
    operation: Operation
    publish: Callable[[Outcome], None] | None
    broken: dict[str, Rank] = field(default_factory=dict)
    in_the_way: tuple[Violation, ...] = ()
    nodes: int = 0

    def solve(self, previous: Plan | None) -> Outcome:
        if self.operation.strict_overrides and (
            outside := list(overrides_out_of_range(self.problem.field, self.operation))
        ):
            raise NoPlanError("no feasible plan: an override is outside its well's range", outside)
        self._lengthen_steps(previous)
        run = self._solve_within_rules(previous)
        if run.best is None:
            self.in_the_way = tuple(limits_in_the_way(run))
            fallback = self._choose_rules_to_break(run)
            run = self._solve_within_rules(None)
            if run.best is None:
                return self._outcome(fallback, inf)
        cap = self.operation.moves.max_moves
        if cap is not None and len(self._moved(run)) > cap:
            return self._cap_moves(run, cap)
        return self._outcome(run, run.bound)

    def _lengthen_steps(self, previous: Plan | None) -> None:
        """If the plant's limits cannot be met by steps alone, free the wells that are best turned down further.

        A stop is never limited. But shutting a well in must not pass for keeping to a step that is a little short.
        """
        problem, operation, step = self.problem, self.operation, self.operation.moves.max_step
        if step == inf or not operation.states:
            return
        if previous and all(
            v.limit == "gas balance" for v in evaluate(problem.field, previous, operation).violations
        ):
            return
        modes, longer = field_modes(problem.field, operation, {}), dict[str, tuple[Mode, ...]]()
        for well in problem.field.wells():
            state = operation.states.get(well.id)
            if state and state.on and state.injection > flowing_range(well, state)[0] + step:
                own = modes[well.id]
                if flowing := tuple(mode for mode in own if mode.on):
                    lower = (
                        mode._replace(high=min(mode.high, state.injection - step))
                        for mode in well_modes(well, operation, Rank.MOVE_LIMITS)
                        if mode.on and mode.low < state.injection - step
                    )
                    modes[well.id], longer[well.id] = (
                        flowing,
                        (*(mode for mode in own if not mode.on), *lower),
                    )
        # An engine of its own leaves the other's search trees for the real solve.
        options, limit = SolveOptions(gap=0.5), _NODES_PER_NETWORK * len(problem.field.networks)
        strict = Engine(options).solve(problem._replace(modes=modes, options=options, node_limit=limit))
        if strict.best:
            return
        self.in_the_way, fine = tuple(limits_in_the_way(strict)), _LONG_STEP_FINE * strict.scale.value
        for name, more in longer.items():
            modes[name] = (*(mode._replace(cost=mode.cost + fine) for mode in more), *modes[name])
        if (run := self._side_solve(modes)).best:
            for well, on, rate in _settings(run):
                if well.id in longer and not allows(well_modes(well, operation), on, rate):
                    self.broken[well.id] = Rank.MOVE_LIMITS

    def _outcome(self, run: Run, bound: float) -> Outcome:
        """`bound` is on the value less the costs of starts and stops, which the plan's objective leaves out."""
        return Outcome(run, bound * run.scale.value + self._switching_cost(run), self.in_the_way, self.nodes)

    def _switching_cost(self, run: Run) -> float:
        moves, states = self.operation.moves, self.operation.states
        if not (moves.start_cost or moves.stop_cost):
            return 0.0
        return sum(
            min(
                (
                    mode.cost
                    for mode in well_modes(well, self.operation, self.broken.get(well.id, Rank.NONE))
                    if mode.on == on
                ),
                default=0.0,
            )
            for well, on, _ in _settings(run)
            if well.id in states and states[well.id].on != on
        )

    def _moved(self, run: Run) -> set[str]:
        return {
            well.id for well, on, rate in _settings(run) if counts_as_move(self.operation, well.id, on, rate)
        }

    def _solve_within_rules(self, previous: Plan | None) -> Run:
        def listener(run: Run) -> None:
            cap = self.operation.moves.max_moves
            if self.publish and (cap is None or len(self._moved(run)) <= cap):
                self.publish(self._outcome(run, run.bound))

        ruled = self.operation.states or self.operation.overrides
        problem = self.problem._replace(
            modes=field_modes(self.problem.field, self.operation, self.broken) if ruled else {}
        )
        if self.operation.moves.max_moves is not None:
            problem = problem._replace(deadline=(time.time() + problem.deadline) / 2)
        run = self.engine.solve(problem, previous, listener if self.publish else None)
        self.nodes += run.nodes
        return run

    def _side_solve(self, modes: Mapping[str, tuple[Mode, ...]]) -> Run:
        limit = _NODES_PER_NETWORK * len(self.problem.field.networks)
        run = self.engine.solve(self.problem._replace(modes=modes, node_limit=limit))
        self.nodes += run.nodes
        return run

    def _choose_rules_to_break(self, strict: Run) -> Run:
        """Let wells break rules at a cost above any gain, so that as few as possible do."""
        operation, moves = self.operation, self.operation.moves
        wells = [well for well in self.problem.field.wells() if well.id in strict.modes]
        modes = dict(strict.modes)
        for rank in list(Rank)[1 : -1 if operation.strict_overrides else None]:
            fine, before = 5**rank * (strict.scale.value + moves.start_cost + moves.stop_cost), dict(modes)
            for well in wells:
                looser = well_modes(well, operation, rank)
                if looser != well_modes(well, operation, Rank(rank - 1)):
                    modes[well.id] += tuple(mode._replace(cost=mode.cost + fine) for mode in looser)
            if modes != before and (run := self._side_solve(modes)).best:
                for well, on, rate in _settings(run):
                    if well.id in modes:
                        needed = (r for r in Rank if allows(well_modes(well, operation, r), on, rate))
                        self.broken[well.id] = next(needed, rank)
                return run
        orders = ", ".join(name for name, override in operation.overrides.items() if override.low > 0)
        reason = (
            f"no feasible plan with the overrides on {orders}" if orders else "no feasible plan was found"
        )
        raise NoPlanError(reason, self.in_the_way)

    def _cap_moves(self, uncapped: Run, cap: int) -> Outcome:
        """Put a price on moving a well. Each price gives a bound, and suggests which wells to move."""
        unit = uncapped.scale.value
        plans: list[tuple[float, Run]] = []
        bound = uncapped.bound

        def consider(run: Run) -> tuple[float, int, Run]:
            assert run.checked
            worth, moved = run.checked.evaluation.value - self._switching_cost(run), len(self._moved(run))
            if moved <= cap:
                if self.publish and all(worth > other for other, _ in plans):
                    self.publish(self._outcome(run, bound))
                plans.append((worth, run))
            return worth, moved, run

        def try_only(movable: list[str]) -> None:
            modes = field_modes(self.problem.field, self.operation, self.broken)
            for well in self.problem.field.wells():
                state = self.operation.states.get(well.id)
                if state and well.id not in movable:
                    own = modes.get(well.id) or well_modes(well, self.operation)
                    rate = state.injection * state.on
                    if len(own) > 1 or own[0].low < own[0].high:
                        modes[well.id] = (Mode(state.on, rate, rate),) if allows(own, state.on, rate) else own
            if (run := self._side_solve(modes)).best:
                consider(run)

        many, few = consider(uncapped), None
        gains = sorted((abs(change.gain) for change in list_changes(uncapped)[0]), reverse=True)
        price = max(gains[cap] if cap < len(gains) else 0.0, 1e-4 * unit)
        for _ in range(_MOST_MOVE_PRICES):
            run = self._side_solve(field_modes(self.problem.field, self.operation, self.broken, price))
            if run.best is None:
                break
            bound = min(bound, run.bound + price * cap / unit)
            point = consider(run)
            if point[1] == cap or (few and point[1] in (many[1], few[1])) or price > 100 * unit:
                few = point if point[1] <= cap else few
                break
            many, few = (point, few) if point[1] > cap else (many, point)
            if few and time.time() > self.problem.deadline:
                break
            price = (many[0] - few[0]) / (many[1] - few[1]) if few else 4 * price
            price = max(price, 1e-9 * unit)
        if few is None or few[1] < cap:
            kept = sorted(self._moved(few[2])) if few else []
            others = self._moved(many[2]).difference(kept)
            changes = [change for change in list_changes(many[2])[0] if change.well in others]
            ups, downs = ([c.well for c in changes if (c.advised > c.current) == up] for up in (True, False))
            # Gas that one well takes must come from another, so the largest gains alone may be no plan.
            paired = [name for pair in zip_longest(downs, ups) for name in pair if name]
            orders = ([change.well for change in changes], paired, ups + downs)
            for order in dict.fromkeys(tuple(sorted((kept + names)[:cap])) for names in orders):
                try_only(list(order))
        states = self.operation.states
        if comb(len(states), cap) <= _FEW_CHOICES:
            for names in combinations(states, cap):
                best = max((worth for worth, _ in plans), default=-inf) / unit
                if plans and (
                    bound <= best + uncapped.allowance(best) or time.time() > self.problem.deadline
                ):
                    break
                try_only(list(names))
        if not plans:
            return self._outcome(many[2], uncapped.bound)
        return self._outcome(max(plans, key=lambda plan: plan[0])[1], bound)
