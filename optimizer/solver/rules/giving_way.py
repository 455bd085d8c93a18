"""Solves under operating rules: which rules must give way, and the cap on wells moved."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from math import inf

from ...check import evaluate
from ...errors import NoPlanError, Violation
from ...modes import Mode
from ...operation import Operation
from ...options import SolveOptions
from ...plan import Notice, Plan
from ...rules import (
    Rank,
    allows,
    counts_as_move,
    field_modes,
    flowing_range,
    overrides_out_of_range,
    well_modes,
)
from .. import tuning
from ..driver import Driver, goes_by_spatial_search, is_in_reach
from ..problem import Problem, Result
from ..report.changes import list_changes
from ..report.explain import Outcome
from .restarts import course_towards, steps_towards, strays, worth_starting


@dataclass
class RuledSolve:
    driver: Driver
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
        result = self._solve_within_rules(previous)
        if result.checked is None:
            self.in_the_way = tuple(result.in_the_way())
            fallback = self._choose_rules_to_break(result)
            result = self._solve_within_rules(None)
            if result.checked is None:
                return self._outcome(fallback._replace(bound=fallback.weak_bound, bound_kind="global"))
        cap = self.operation.moves.max_moves
        if cap is not None and len(self._moved(result)) > cap:
            result = self._cap_moves(result, cap)
        return self._make_room(result) or self._outcome(result)

    def _make_room(self, result: Result) -> Outcome | None:
        """If the best rates lie beyond a loss that no single plan would take, step towards them all the same."""
        problem, operation, moves = self.problem, self.operation, self.operation.moves
        # Two moves of any size can start a well. With one, a detour pays only in a series of plans.
        barred = moves.max_step < inf or (moves.max_moves == 1 and problem.standing is not None)
        if not barred or self.broken or time.time() > problem.deadline:
            return None
        starts = any(
            on and well.id in operation.states and not operation.states[well.id].on
            for well, on, _ in result.settings()
        )
        waiting = [] if starts else worth_starting(result, operation)
        in_a_series = moves.max_step < inf and moves.max_moves is None and problem.standing is not None
        if not (waiting or in_a_series):
            return None
        unlimited = replace(operation, moves=replace(moves, max_step=inf, deadband=0.0))
        # A driver of its own leaves the other's search trees for the next real solve.
        options, limit = (
            SolveOptions(gap=0.1 * tuning.WORTH_A_DETOUR),
            tuning.SIDE_NODES * len(problem.field.networks),
        )
        driver, side = Driver(options), problem._replace(options=options, node_limit=limit)
        ahead = driver.solve(side._replace(modes=field_modes(problem.field, unlimited, {})))
        if ahead.score <= result.score + tuning.WORTH_A_DETOUR * abs(result.score):
            return None
        starting = [well.id for well, on, _ in ahead.settings() if on and well.id in waiting]
        if not starting and not (in_a_series and strays(result, ahead, operation)):
            return None
        modes = field_modes(problem.field, operation, {})
        modes, stepped = (steps_towards if starting else course_towards)(ahead, modes, operation)
        if not (stepped and (steered := driver.solve(side._replace(modes=modes))).checked):
            return None
        if moves.max_moves is not None and len(self._moved(steered)) > moves.max_moves:
            return None
        aim = f"down to free gas for starting {', '.join(starting)}" if starting else "towards the best rates"
        text = (
            f"{', '.join(stepped)}: stepped {aim}, which the move limits do not allow in one plan"
            f" and which will gain about {ahead.score - result.score:.4g} a day"
        )
        # The bound stays that of the best single plan, so the gap shows what this step gives up.
        detour = result._replace(checked=steered.checked, values=steered.values, scale=steered.scale)
        notice = Notice(kind="making-room", well=(starting or stepped)[0], text=text)
        return self._outcome(detour)._replace(making_room=(notice, frozenset(stepped)))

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
        # A driver of its own leaves the other's search trees for the real solve.
        options, limit = SolveOptions(gap=0.5), tuning.SIDE_NODES * len(problem.field.networks)
        strict = Driver(options).solve(problem._replace(modes=modes, options=options, node_limit=limit))
        if strict.checked:
            return
        self.in_the_way, fine = tuple(strict.in_the_way()), tuning.LONG_STEP_FINE * strict.scale.value
        for name, more in longer.items():
            modes[name] = (*(mode._replace(cost=mode.cost + fine) for mode in more), *modes[name])
        if (result := self._side_solve(modes)).checked:
            for well, on, rate in result.settings():
                if well.id in longer and not allows(well_modes(well, operation), on, rate):
                    self.broken[well.id] = Rank.MOVE_LIMITS

    def _outcome(self, result: Result) -> Outcome:
        """A result's bound is net of the costs of starts and stops, and a plan's objective is not."""
        return Outcome(result, result.bound + self._switching_cost(result), self.in_the_way, self.nodes)

    def _switching_cost(self, result: Result) -> float:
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
            for well, on, _ in result.settings()
            if well.id in states and states[well.id].on != on
        )

    def _moved(self, result: Result) -> set[str]:
        return {
            well.id
            for well, on, rate in result.settings()
            if counts_as_move(self.operation, well.id, on, rate)
        }

    def _solve_within_rules(self, previous: Plan | None) -> Result:
        def listener(result: Result) -> None:
            cap = self.operation.moves.max_moves
            if self.publish and (cap is None or len(self._moved(result)) <= cap):
                self.publish(self._outcome(result))

        ruled = self.operation.states or self.operation.overrides
        problem = self.problem._replace(
            modes=field_modes(self.problem.field, self.operation, self.broken) if ruled else {}
        )
        if self.operation.moves.max_moves is not None:
            problem = problem._replace(deadline=(time.time() + problem.deadline) / 2)
        result = self.driver.solve(problem, previous, listener if self.publish else None)
        self.nodes += result.budget.nodes
        return result

    def _side_solve(self, modes: Mapping[str, tuple[Mode, ...]]) -> Result:
        limit = tuning.SIDE_NODES * len(self.problem.field.networks)
        result = self.driver.solve(self.problem._replace(modes=modes, node_limit=limit))
        self.nodes += result.budget.nodes
        return result

    def _choose_rules_to_break(self, strict: Result) -> Result:
        """Let wells break rules at a cost above any gain, so that as few as possible do."""
        operation, moves = self.operation, self.operation.moves
        wells = [well for well in self.problem.field.wells() if well.id in strict.problem.modes]
        modes = dict(strict.problem.modes)
        for rank in list(Rank)[1 : -1 if operation.strict_overrides else None]:
            fine, before = (
                tuning.RULE_FINE**rank * (strict.scale.value + moves.start_cost + moves.stop_cost),
                dict(modes),
            )
            for well in wells:
                looser = well_modes(well, operation, rank)
                if looser != well_modes(well, operation, Rank(rank - 1)):
                    modes[well.id] += tuple(mode._replace(cost=mode.cost + fine) for mode in looser)
            if modes != before and (result := self._side_solve(modes)).checked:
                for well, on, rate in result.settings():
                    if well.id in modes:
                        needed = (r for r in Rank if allows(well_modes(well, operation, r), on, rate))
                        self.broken[well.id] = next(needed, rank)
                return result
        orders = ", ".join(name for name, override in operation.overrides.items() if override.low > 0)
        reason = (
            f"no feasible plan with the overrides on {orders}" if orders else "no feasible plan was found"
        )
        raise NoPlanError(reason, self.in_the_way)

    def _cap_moves(self, uncapped: Result, cap: int) -> Result:
        """The cap is one more limit of the spatial search. On a large field, a price on moves comes first."""
        field, unit = self.problem.field, uncapped.scale.value
        priced, spatial = uncapped, goes_by_spatial_search(uncapped.problem)
        if not spatial and sum(len(network.wells) for network in field.networks) > tuning.SMALL_FIELD:
            priced = self._price_moves(uncapped, cap)
        fits = len(self._moved(priced)) <= cap
        in_reach = spatial or is_in_reach(field)
        if not in_reach or (fits and (priced.is_closed or time.time() > self.problem.deadline)):
            return priced
        # A price on moving, however small, gives staying a mode of its own.
        price, publish = 1e-3 * tuning.NEGLIGIBLE * unit, self.publish
        problem = self.problem._replace(modes=field_modes(field, self.operation, self.broken, price))
        if not fits:
            problem = problem._replace(deadline=max(problem.deadline, time.time() + tuning.GRACE))

        def bounded(result: Result) -> Result:
            trusted = priced.bound_kind == "global" or not problem.options.prove
            return result.held_to(priced.bound, priced.bound_kind) if trusted else result

        listener = None if publish is None else lambda found: publish(self._outcome(bounded(found)))
        start = priced._replace(budget=replace(priced.budget, nodes=0)) if fits else None
        result = self.driver.search_spatially(problem, start, listener, cap)
        self.nodes += result.budget.nodes
        if result.checked:
            return bounded(result)
        return priced if priced is not uncapped else self._price_moves(uncapped, cap)

    def _price_moves(self, uncapped: Result, cap: int) -> Result:
        """Each price on moving a well gives a bound, and suggests which wells to move.

        If no plan keeps the cap, the one that comes nearest is returned.
        """
        unit = uncapped.scale.value
        plans: list[tuple[float, Result]] = []
        bound, kinds = uncapped.bound, {uncapped.bound_kind}

        def held(result: Result, bound: float) -> Result:
            """Without the price on its moves, and with a bound for the whole problem."""
            assert result.checked
            checked = result.checked._replace(move_cost=self._switching_cost(result) / result.scale.value)
            weak = result._replace(checked=checked, bound=uncapped.weak_bound, bound_kind="global")
            return weak.held_to(bound, "local-nlp" if "local-nlp" in kinds else "global")

        def consider(result: Result) -> tuple[float, int, Result]:
            assert result.checked
            worth, moved = (
                result.checked.evaluation.value - self._switching_cost(result),
                len(self._moved(result)),
            )
            if moved <= cap:
                if self.publish and all(worth > other for other, _ in plans):
                    self.publish(self._outcome(held(result, bound)))
                plans.append((worth, result))
            return worth, moved, result

        def try_only(movable: list[str]) -> None:
            modes = field_modes(self.problem.field, self.operation, self.broken)
            for well in self.problem.field.wells():
                state = self.operation.states.get(well.id)
                if state and well.id not in movable:
                    own = modes.get(well.id) or well_modes(well, self.operation)
                    rate = state.injection * state.on
                    if len(own) > 1 or own[0].low < own[0].high:
                        modes[well.id] = (Mode(state.on, rate, rate),) if allows(own, state.on, rate) else own
            if (result := self._side_solve(modes)).checked:
                consider(result)

        many, few = consider(uncapped), None
        gains = sorted((abs(change.gain) for change in list_changes(uncapped)[0]), reverse=True)
        price = max(gains[cap] if cap < len(gains) else 0.0, 1e-4 * unit)
        for _ in range(tuning.MOVE_PRICES):
            result = self._side_solve(field_modes(self.problem.field, self.operation, self.broken, price))
            if result.checked is None:
                break
            bound = min(bound, result.bound + price * cap)
            kinds.add(result.bound_kind)
            point = consider(result)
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
        return (
            held(max(plans, key=lambda plan: plan[0])[1], bound) if plans else held(many[2], uncapped.bound)
        )
