"""Gathering networks under a pressure model that are too large for the spatial search, and go to the kernel."""

import pytest

from gaslift.optimizer import SolveOptions, Solver, check_plan, solve
from gaslift.optimizer.solver import driver, tuning
from gaslift.optimizer.solver.stand_in.plans import first_plan
from support.piped_fields import piped_field

PARTS = ["uptime", "chokes", "pressures", "lines", "uptime chokes pressures lines"]


def by_both(field, monkeypatch):
    spatial = solve(field, SolveOptions(gap=1e-3))
    monkeypatch.setattr(tuning, "LARGEST_PIPED", 0)
    return solve(field), spatial


@pytest.mark.parametrize("parts", PARTS)
def test_the_kernel_agrees_with_the_spatial_search(parts, monkeypatch):
    kernel, spatial = by_both(piped_field(parts.split(), 1, 14, seed=1), monkeypatch)
    assert (kernel.bound_kind, kernel.status, spatial.bound_kind) == ("local-nlp", "optimal", "global")
    assert min(kernel.upper_bound, spatial.upper_bound) >= max(kernel.objective, spatial.objective)


@pytest.mark.parametrize("parts", PARTS)
def test_a_large_network_needs_no_spatial_search(parts, monkeypatch):
    monkeypatch.delattr(driver, "SpatialSearch")
    field = piped_field(parts.split(), 1, 200, seed=0)
    plan = solve(field)
    assert (plan.status, plan.fallbacks, check_plan(field, plan)) == ("optimal", (), [])


@pytest.mark.parametrize("parts", ["group", "lines grids", "line-tables grids"])
def test_what_the_kernel_cannot_take_gets_a_good_plan_from_a_stand_in(parts, monkeypatch):
    field = piped_field(parts.split(), 1, 24, seed=2)
    spatial, early, found = solve(field, SolveOptions(gap=1e-2)), [], []
    monkeypatch.setattr(tuning, "LARGEST_PIPED", 0)
    monkeypatch.setattr(driver, "first_plan", lambda *given: found.append(first_plan(*given)) or found[-1])
    with Solver(SolveOptions(gap=0.1)) as solver:
        final = solver.solve(field, on_plan=early.append)
    assert 0.93 * spatial.objective <= found[0].checked.evaluation.value <= final.objective * (1 + 1e-9)
    assert all(
        check_plan(field, plan) == [] and plan.upper_bound >= spatial.objective for plan in [*early, final]
    )
