"""Each method really runs when it is asked for, and a plan says so when one could not."""

import numpy as np
import pytest

from gaslift.optimizer import SolveOptions, check_plan, solve
from gaslift.optimizer.solver import decomposed, driver
from gaslift.optimizer.solver.methods import bundle
from gaslift.optimizer.solver.reference.ipopt import Ipopt
from gaslift.simulators.generator import generate_field

FIELD = generate_field(3, 20, seed=1)


@pytest.fixture(scope="module")
def best():
    return solve(FIELD).objective


@pytest.fixture
def unaided(monkeypatch):
    """Without the Lagrangian and spatial searches, which would find the plan whatever a method did before it."""
    monkeypatch.setattr(decomposed.Prover, "close_gap", lambda *_: None)
    monkeypatch.setattr(driver, "is_in_reach", lambda _: False)


@pytest.mark.parametrize("order", [1, 2])
def test_the_bundle_method_finds_the_transfers_from_a_poor_start(order, best, unaided, monkeypatch):
    def from_no_transfers(networks, incumbent, budget, start, *rest):
        bundle.bundle_method(networks, incumbent, budget, start._replace(exports=np.zeros(3)), *rest)

    monkeypatch.setattr(decomposed, "bundle_method", from_no_transfers)
    plan = solve(FIELD, SolveOptions(method="bundle", bundle_order=order))
    assert (plan.method, plan.fallbacks) == ("bundle", ())
    assert plan.iterations > 2
    assert plan.objective == pytest.approx(best, rel=1e-3)


def test_the_monolithic_method_proves_its_own_plan(best, unaided):
    plan = solve(FIELD, SolveOptions(method="monolithic"))
    assert (plan.method, plan.fallbacks, plan.status) == ("monolithic", (), "optimal")
    assert plan.objective == pytest.approx(best, rel=1e-4)


def test_ipopt_solves_both_master_problems(best, unaided, monkeypatch):
    solved, real = [], Ipopt.solve
    monkeypatch.setattr(Ipopt, "solve", lambda nlp, wells: solved.append(len(wells)) or real(nlp, wells))
    plan = solve(FIELD, SolveOptions(master="whole"))
    assert plan.fallbacks == () and solved[:2] == [0, 60]
    assert plan.objective == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "owner", "broken", "word"),
    [
        (SolveOptions(method="bundle"), decomposed, "bundle_method", "bundle-to-tr"),
        (SolveOptions(method="monolithic"), decomposed, "branch_and_bound", "monolithic-to-tr"),
        (SolveOptions(master="whole"), Ipopt, "solve", "ipopt-to-kernel"),
    ],
)
def test_a_method_that_fails_is_named_in_the_plan(options, owner, broken, word, best, monkeypatch):
    monkeypatch.setattr(owner, broken, lambda *_: None)
    plan = solve(FIELD, options)
    assert plan.fallbacks == (word,) and check_plan(FIELD, plan) == []
    assert plan.objective == pytest.approx(best, rel=1e-4)
