"""Fields on which a bound was false or missing, or a search did not end."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from gaslift.optimizer import SolveOptions, Solver, check_plan, field_from_dict, solve
from gaslift.optimizer.solver import decomposed, tuning
from gaslift.optimizer.solver.kernel.records import FAILED, STATUS
from gaslift.optimizer.solver.search import node
from gaslift.simulators.generator import generate_field
from support.gathered_fields import gathered_field
from support.small_fields import capped_pad, pad_data, scaled_curve, small_field


@pytest.mark.parametrize("seed", range(16))
def test_the_two_searches_agree_and_neither_bound_is_below_the_others_plan(seed, monkeypatch):
    field = small_field(300 + seed, networks=1 + seed % 2, wells=3, piped=True, tables=0.6)
    plan = solve(field)
    monkeypatch.setattr(type(field), "has_gathering", True)
    spatial = solve(field)
    assert plan.status == spatial.status == "optimal" and spatial.bound_kind == "global"
    assert min(plan.upper_bound, spatial.upper_bound) >= max(plan.objective, spatial.objective) * (1 - 1e-7)


def test_a_false_local_bound_is_found_out(monkeypatch):
    field = small_field(1, networks=1, wells=3, piped=True, tables=0)
    best = solve(field).objective

    def stop_short(steps, previous):
        steps._settle({}, [None], 0.0)
        steps.incumbent.prove(0.0)

    monkeypatch.setattr(decomposed._Steps, "search", stop_short)
    plan = solve(field)
    assert (plan.objective, plan.fallbacks) == (pytest.approx(best, rel=1e-4), ("bound-withdrawn",))
    assert best > 0 and plan.bound_kind == "global"


def test_where_the_kernel_fails_nothing_is_pruned_and_the_spatial_search_takes_over(monkeypatch):
    field = generate_field(2, 10, seed=0, style="budget")
    best = solve(field).objective
    monkeypatch.setattr(node, "kernel", lambda: lambda arguments: arguments[-1].report.put(STATUS, FAILED))
    plan = solve(field)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, rel=1e-4))
    assert plan.fallbacks == ("decomposition-to-spatial", "node-failed")


def test_prove_gives_a_global_bound_under_a_pressure_model():
    field, early = generate_field(2, 12, seed=1), []
    with Solver(SolveOptions(gap=1e-3, prove=True)) as solver:
        proved = solver.solve(field, on_plan=early.append)
    usual = solve(field)
    assert (usual.bound_kind, proved.bound_kind, proved.status) == ("local-nlp", "global", "optimal")
    assert all(
        plan.bound_kind == "global" and plan.upper_bound >= usual.objective for plan in [*early, proved]
    )


def test_a_warm_plan_comes_before_its_bound_and_has_a_weak_one_meanwhile():
    field, early = generate_field(3, 40, seed=1), []
    changed = field.with_wells({well.id: scaled_curve(well, 1.02) for well in list(field.wells())[::20]})
    with Solver() as solver:
        final = solver.solve(changed, solver.solve(field), on_plan=early.append)
    assert (early[0].stop_reason, early[0].bound_kind) == ("first-feasible", "global")
    assert final.upper_bound < early[0].upper_bound < np.inf and check_plan(changed, early[0]) == []
    assert early[0].objective == pytest.approx(final.objective, rel=1e-4)


def best_of_identical(points, wells, limit):
    """Some best plan has every well off or on a corner, but for one."""
    gas, liquid = np.array(points).T
    best = 0.0
    for corners in itertools.combinations_with_replacement([(0.0, 0.0), *points], wells - 1):
        used, lifted = np.sum(corners, axis=0)
        if used <= limit:
            last = np.interp(limit - used, gas, liquid) if limit - used >= gas[0] else 0.0
            best = max(best, lifted + last)
    return best


@pytest.mark.parametrize("seed", range(8))
def test_identical_wells_get_the_best_plan(seed):
    data = pad_data(7, seed, spread=0.0)
    (network,) = data["networks"]
    best = 450 * 0.5 * best_of_identical(network["wells"][0]["curve"]["points"], 7, network["lift_gas_limit"])
    plan = solve(field_from_dict(data))
    assert plan.objective == pytest.approx(best, rel=1e-7) and plan.upper_bound >= best * (1 - 1e-9)


@pytest.mark.parametrize("spatial", [False, True])
@pytest.mark.parametrize("separators", [1, 3])
@pytest.mark.parametrize("spread", [0.0, 0.01])
def test_similar_wells_with_gas_for_nearly_one_more_take_few_nodes(spread, separators, spatial, monkeypatch):
    data = pad_data(24, 0, spread)
    (network,) = data["networks"]
    network["lift_gas_limit"] = 12.8 * network["wells"][0]["curve"]["points"][0][0]
    network["separators"] = [{"id": f"s{k}"} for k in range(separators)]
    network["wells"] = [well | {"separator": f"s{i % separators}"} for i, well in enumerate(network["wells"])]
    field = field_from_dict(data)
    monkeypatch.setattr(type(field), "has_gathering", spatial)
    plan = solve(field, SolveOptions(time_limit=10))
    assert (plan.status, plan.fallbacks) == ("optimal", ()) and plan.nodes < (1000 if spatial else 100)


def test_a_tree_that_ordered_identical_wells_is_not_kept_once_they_differ():
    field = field_from_dict(pad_data(40, 1, 0.0))
    changed = field.with_wells({w.id: scaled_curve(w, 1 + i / 40) for i, w in enumerate(field.wells())})
    with Solver() as solver:
        warm = solver.solve(changed, solver.solve(field))
    assert warm.objective == pytest.approx(solve(changed).objective, rel=1e-4)


@pytest.mark.parametrize("style", ["short", "tight", "budget"])
def test_the_separators_bound_is_no_lower_than_the_trees_plan(style, monkeypatch):
    field, options = generate_field(1, 90, seed=2, style=style), SolveOptions(gap=2e-5)
    by_tree = solve(field, options)
    monkeypatch.setattr(tuning, "CROWDED_SEPARATORS", 2)
    plan = solve(field, options)
    assert plan.upper_bound >= by_tree.objective and by_tree.upper_bound >= plan.objective


def test_one_network_of_a_thousand_wells_needs_no_tree():
    plan = solve(generate_field(1, 1000, seed=0))
    assert plan.status == "optimal" and plan.nodes < 300


@pytest.mark.parametrize("seed", range(3))
def test_where_gas_is_a_burden_the_separators_close_the_gap_and_the_tree_finds_nothing_better(
    seed, monkeypatch
):
    field = generate_field(1, 60, seed, style="glut")
    plan = solve(field)
    monkeypatch.setattr(tuning, "SEVERAL_SEPARATORS", 99)
    by_tree = solve(field, SolveOptions(gap=3e-3))
    assert (plan.status, plan.fallbacks) == ("optimal", ())
    assert plan.upper_bound >= by_tree.objective and by_tree.upper_bound >= plan.objective


@pytest.mark.parametrize(
    "data", [pad_data(1000, 0, 0.01), capped_pad(500, 2, 0.5)], ids=["twins", "free gas"]
)
def test_a_large_pad_is_not_shut_for_want_of_a_pattern(data):
    plan = solve(field_from_dict(data))
    assert (plan.status, plan.fallbacks) == ("optimal", ()) and plan.objective > 0


def test_a_flowline_that_no_rounding_suits_does_not_shut_the_whole_field():
    plan = solve(gathered_field(26, 6, 30), SolveOptions(gap=0.2, time_limit=20))
    assert plan.status == "optimal" and plan.objective > 0


@pytest.mark.parametrize(
    ("seed", "piped", "best"), [(383, True, 8625.92), (2721, False, 119_929.5)], ids=["both ways", "dry line"]
)
def test_a_blend_with_no_plan_close_by_still_leads_to_the_best_one(seed, piped, best):
    plan = solve(gathered_field(seed, 2, 2, piped), SolveOptions(time_limit=10))
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(best, rel=1e-4))


def test_where_the_check_refuses_the_best_balance_the_next_best_is_found():
    plan = solve(gathered_field(1229, 1, 3), SolveOptions(time_limit=10))
    assert (plan.stop_reason, plan.objective) == ("stalled", pytest.approx(100_960.45, rel=1e-4))


@pytest.mark.parametrize("seed", range(2))
def test_twins_under_a_pressure_model_close_their_gap(seed):
    plan = solve(generate_field(2, 60, seed, style="twins"))
    assert (plan.status, plan.fallbacks) == ("optimal", ())


@pytest.mark.parametrize("seed", range(30))
def test_of_equal_plans_the_one_with_least_gas_is_chosen(seed, pad):
    """Rates and limits are multiples of 100, and liquid is level or capped, so ties are common."""
    rng = random.Random(seed)

    def points():
        rates = sorted(rng.sample(range(0, 800, 100), 3))
        return [[q, f] for q, f in zip(rates, sorted(rng.choices([0, 50, 100, 150], k=3)), strict=True)]

    wells, limit = {name: points() for name in "ABCD"}, rng.randrange(300, 1500, 100)
    choices = [
        [(0, 0), *((q, np.interp(q, *np.array(own).T)) for q in range(own[0][0], own[-1][0] + 1, 100))]
        for own in wells.values()
    ]
    totals = (np.sum(chosen, axis=0) for chosen in itertools.product(*choices))
    oil, gas = max((round(oil, 6), -gas) for gas, oil in totals if gas <= limit)
    plan = solve(pad(wells, lift_gas_limit=limit))
    assert (plan.objective, plan.networks[0].lift_gas) == pytest.approx((oil, -gas), abs=1e-3)
    grouped = solve(replace(pad(wells, lift_gas_limit=limit, separators=[{"id": "s", "pressure": 10}])))
    assert (grouped.objective, grouped.networks[0].lift_gas) == pytest.approx((oil, -gas), abs=1e-3)
