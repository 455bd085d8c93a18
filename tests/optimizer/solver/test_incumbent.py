"""Nothing comes out of the solver that the independent check has not passed."""

from dataclasses import replace

import pytest

from gaslift.optimizer import NoPlanError, SolveOptions, check_plan, solve
from gaslift.optimizer.check import evaluate_decisions
from gaslift.optimizer.errors import Violation
from gaslift.optimizer.solver import incumbent, problem
from gaslift.optimizer.solver.spatial import reading
from gaslift.simulators.generator import generate_field


def test_a_solver_fault_gives_no_plan_rather_than_a_wrong_one(monkeypatch):
    def flared(field, operation, decisions, *rest):
        return problem.check_decisions(
            field, operation, [its._replace(flare=1e4) for its in decisions], *rest
        )

    for module in (incumbent, reading):
        monkeypatch.setattr(module, "check_decisions", flared)
    with pytest.raises(NoPlanError):
        solve(generate_field(1, 3, seed=0), SolveOptions(time_limit=0.3))


def test_a_plan_that_steered_the_search_and_is_then_refused_never_comes_out(monkeypatch):
    field, calls = generate_field(3, 30, seed=2), []
    sound = solve(field)

    def refuse_the_first(*arguments):
        calls.append(evaluation := evaluate_decisions(*arguments))
        broken = replace(
            evaluation, value=2 * evaluation.value, violations=(Violation("N1", "flare_limit", 1, 0),)
        )
        # A refused plan is tried a second time, with its rounding errors closed.
        return broken if len(calls) <= 2 else evaluation

    monkeypatch.setattr(problem, "evaluate_decisions", refuse_the_first)
    plan = solve(field)
    assert len(calls) > 2 and check_plan(field, plan) == []
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(sound.objective, rel=1e-4))
