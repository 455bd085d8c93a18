"""Solves under operating rules, and which of them must give way."""

import time
from dataclasses import replace
from math import inf

from ...check import evaluate
from ...errors import NoPlanError
from ...modes import Mode
from ...options import SolveOptions
from ...plan import Notice, Plan
from ...rules import (
    Rank,
    allows,
    field_modes,
    flowing_range,
    overrides_out_of_range,
    well_modes,
)
from .. import tuning
from ..driver import Driver
from ..problem import Result
from ..report.explain import Outcome
from .move_cap import cap_moves
from .restarts import course_towards, steps_towards, strays, worth_starting
from .solves import Solves


class RuledSolve(Solves):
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
                return self.outcome(fallback._replace(bound=fallback.weak_bound, bound_kind="global"))
        cap = self.operation.moves.max_moves
        if cap is not None and len(self.moved(result)) > cap:
            result = cap_moves(self, result, cap)
        return self._make_room(result) or self.outcome(result)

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
        if moves.max_moves is not None and len(self.moved(steered)) > moves.max_moves:
            return None
        aim = f"down to free gas for starting {', '.join(starting)}" if starting else "towards the best rates"
        text = (
            f"{', '.join(stepped)}: stepped {aim}, which the move limits do not allow in one plan"
            f" and which will gain about {ahead.score - result.score:.4g} a day"
        )
        # The bound stays that of the best single plan, so the gap shows what this step gives up.
        detour = result._replace(checked=steered.checked, values=steered.values, scale=steered.scale)
        notice = Notice(kind="making-room", well=(starting or stepped)[0], text=text)
        return self.outcome(detour)._replace(making_room=(notice, frozenset(stepped)))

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
        if (result := self.side_solve(modes)).checked:
            for well, on, rate in result.settings():
                if well.id in longer and not allows(well_modes(well, operation), on, rate):
                    self.broken[well.id] = Rank.MOVE_LIMITS

    def _solve_within_rules(self, previous: Plan | None) -> Result:
        def listener(result: Result) -> None:
            cap = self.operation.moves.max_moves
            if self.publish and (cap is None or len(self.moved(result)) <= cap):
                self.publish(self.outcome(result))

        ruled = self.operation.states or self.operation.overrides
        problem = self.problem._replace(
            modes=field_modes(self.problem.field, self.operation, self.broken) if ruled else {}
        )
        if self.operation.moves.max_moves is not None:
            problem = problem._replace(deadline=(time.time() + problem.deadline) / 2)
        result = self.driver.solve(problem, previous, listener if self.publish else None)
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
            if modes != before and (result := self.side_solve(modes)).checked:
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
