"""What a solve gives when its time is up. How long it takes is a matter for the benchmarks."""

import time
from dataclasses import replace

import numba
import pytest

from gaslift.optimizer import MoveLimits, Operation, SolveOptions, WellState, check_plan, solve
from gaslift.optimizer.solver import tuning
from gaslift.optimizer.solver.kernel.clock import is_past
from gaslift.simulators.generator import generate_field
from support.gathered_fields import lines_of_six
from support.small_fields import with_network

NO_TIME = SolveOptions(time_limit=1e-6)


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """So that a slow machine gives the same plans."""
    monkeypatch.setattr(tuning, "GRACE", 10.0)


def test_compiled_code_reads_the_clock():
    passed = numba.njit(lambda deadline: is_past(deadline))
    assert [passed(time.time() + ahead) for ahead in (-1.0, 60.0, float("inf"))] == [True, False, False]


@pytest.mark.parametrize(("networks", "wells"), [(1, 300), (6, 50)])
@pytest.mark.parametrize("style", ["short", "tight", "table"])
def test_without_any_time_there_is_still_a_fair_plan_and_a_true_bound(style, networks, wells):
    field = generate_field(networks, wells, seed=0, style=style)
    hurried, best = solve(field, NO_TIME), solve(field, SolveOptions(gap=2e-3))
    assert check_plan(field, hurried) == []
    assert 0.9 * best.objective <= hurried.objective <= best.upper_bound
    assert best.objective <= hurried.upper_bound <= 1.1 * best.objective


def test_the_same_holds_on_flowlines():
    field = lines_of_six(120, seed=0)
    hurried, best = solve(field, NO_TIME), solve(field, SolveOptions(gap=2e-3))
    assert 0.9 * best.objective <= hurried.objective <= best.objective * 1.002 <= hurried.upper_bound * 1.002


def test_a_plan_that_cannot_keep_the_cap_on_moves_has_a_bound_that_allows_for_that():
    field = generate_field(1, 90, seed=1)
    before = solve(field)
    states = {well.id: WellState(on=well.on, injection=well.injection) for well in before.wells()}
    tripped = with_network(field, 0, lift_gas_limit=0.5 * before.networks[0].lift_gas)
    rules = Operation(states=states, moves=MoveLimits(max_moves=2))
    plan = solve(tripped, SolveOptions(time_limit=0.2), operation=rules)
    free = solve(tripped, operation=replace(rules, moves=MoveLimits()))
    assert len(plan.changes) > 2 and plan.objective <= free.upper_bound and free.objective <= plan.upper_bound
