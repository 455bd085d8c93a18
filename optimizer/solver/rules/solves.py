"""What the several searches of one solve under operating rules share."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...errors import Violation
from ...modes import Mode
from ...operation import Operation
from ...rules import (
    Rank,
    counts_as_move,
    well_modes,
)
from .. import tuning
from ..driver import Driver
from ..problem import Problem, Result
from ..report.explain import Outcome


@dataclass
class Solves:
    driver: Driver
    problem: Problem
    operation: Operation
    publish: Callable[[Outcome], None] | None
    broken: dict[str, Rank] = field(default_factory=dict)
    in_the_way: tuple[Violation, ...] = ()
    nodes: int = 0

    def outcome(self, result: Result) -> Outcome:
        """A result's bound is net of the costs of starts and stops, and a plan's objective is not."""
        return Outcome(result, result.bound + self.switching_cost(result), self.in_the_way, self.nodes)

    def switching_cost(self, result: Result) -> float:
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

    def moved(self, result: Result) -> set[str]:
        return {
            well.id
            for well, on, rate in result.settings()
            if counts_as_move(self.operation, well.id, on, rate)
        }

    def side_solve(self, modes: Mapping[str, tuple[Mode, ...]]) -> Result:
        """One of several, so it gets only a share of the time that is left."""
        limit, now = tuning.SIDE_NODES * len(self.problem.field.networks), time.time()
        deadline = now + tuning.SIDE_SHARE * max(self.problem.deadline - now, 0.0)
        result = self.driver.solve(self.problem._replace(modes=modes, node_limit=limit, deadline=deadline))
        self.nodes += result.budget.nodes
        return result
