"""Nothing comes out of the solver that the independent check has not passed."""

from dataclasses import replace

import pytest

from gaslift.optimizer import NoPlanError, check_plan, solve
from gaslift.optimizer.check import evaluate_decisions
from gaslift.optimizer.errors import Violation
from gaslift.optimizer.solver import incumbent, problem
from gaslift.simulators.generator import generate_field


def test_a_solver_fault_gives_no_plan_rather_than_a_wrong_one(monkeypatch):
    read = incumbent.read_decisions
    monkeypatch.setattr(
        incumbent, "read_decisions", lambda *given: (read(*given)[0]._replace(flare=1e4), 0.0)
    )
    with pytest.raises(NoPlanError):
        solve(generate_field(1, 3, seed=0))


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
