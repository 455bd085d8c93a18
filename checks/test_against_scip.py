"""Random small fields of every kind against SCIP: no false bound, and no plan more than 0.01% low.

`PYTHONPATH=tests python checks/test_against_scip.py FIRST END [SCIP_SECONDS]` counts the outcomes of those seeds.
"""

import random
import sys
from collections import Counter

import pytest

from gaslift.optimizer import NoPlanError, SolveOptions, check_plan, solve
from gaslift.optimizer.rules import field_modes
from support.gathered_fields import gathered_field, random_rules
from support.scip_model import Scip
from support.small_fields import small_field, with_network

NOISE = 0.05
"""Value per day that SCIP can gain from its tolerances alone."""


def case(seed):
    rng = random.Random(seed)
    size, piped = (rng.randint(1, 2), rng.randint(2, 3)), rng.random() < 0.5
    field = gathered_field(seed, *size, piped) if seed % 2 else small_field(seed, *size, piped, tables=0.6)
    if rng.random() < 0.75:
        return field, None
    before = solve(field, SolveOptions(gap=0.01, time_limit=1))
    lift = before.networks[0].lift_gas * rng.uniform(0.8, 1.5)
    return with_network(field, 0, lift_gas_limit=lift), random_rules(seed, before)


def outcome(seed, seconds):
    field, operation = case(seed)
    try:
        plan = solve(field, SolveOptions(time_limit=10), operation=operation)
    except NoPlanError:
        return "fault: no plan"
    if check_plan(field, plan, operation) or plan.upper_bound is None:
        return "fault: unsound plan"
    if any(notice.kind != "held" for notice in plan.notices):
        return "not compared: a rule gave way"
    rival = Scip(field, operation, operation and field_modes(field, operation, {}, move_price=1e-9))
    slack = NOISE + 2e-6 * abs(plan.objective)
    low = plan.objective + 1e-4 * abs(plan.objective)
    better, finished = rival.better_than(min(plan.upper_bound, low) + slack, seconds)
    if better is not None:
        kind = "false bound" if better > plan.upper_bound + slack else "low plan"
        return f"fault: {kind}, {plan.objective:.2f} to {plan.upper_bound:.2f} against {better:.2f}"
    return f"{plan.status}, and SCIP {'proves' if finished else 'finds'} nothing better"


@pytest.mark.parametrize("seed", [*range(100), 383, 1141, 1229])
def test_scip_finds_nothing_better(seed):
    assert not outcome(seed, 0.5).startswith("fault")


@pytest.mark.parametrize("seed", range(24))
def test_scip_can_find_our_value(seed):
    """Without this, a slip that left SCIP's model with no plans would pass the test above."""
    field = gathered_field(seed, 1, 2, seed % 4 == 1) if seed % 2 else small_field(seed, 1, 2, seed % 4 == 0)
    value = solve(field).objective
    assert Scip(field).better_than(value - 1e-4 * abs(value) - 1, 20.0)[0] is not None


if __name__ == "__main__":
    counts = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        found = outcome(seed, float(sys.argv[3]) if len(sys.argv) > 3 else 1.0)
        counts[found.split(",")[0] if found.startswith("fault") else found] += 1
        if not found.startswith(("optimal", "not")):
            print(seed, found, flush=True)
        if seed % 100 == 99:
            print(f"up to {seed}:", dict(counts), flush=True)
    print(dict(counts))
