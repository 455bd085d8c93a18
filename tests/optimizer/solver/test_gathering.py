"""Flowlines, grids, chokes, uptime and groups."""

import itertools
import math
import random
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from gaslift.optimizer import (
    InputError,
    MoveLimits,
    NoPlanError,
    Operation,
    Override,
    SolveOptions,
    Solver,
    WellState,
    check_plan,
    field_from_dict,
    solve,
)
from gaslift.optimizer.check import Decisions, evaluate_decisions
from gaslift.optimizer.solver import tuning
from gaslift.optimizer.solver.model.scale import Scale
from gaslift.optimizer.solver.reference.equations import Equations
from gaslift.optimizer.solver.spatial import search
from gaslift.optimizer.solver.spatial.clusters import Partition
from gaslift.optimizer.sweep import sweep_gas
from support.gathered import gathered_field as every_key
from support.gathered_fields import gathered_field, lines_of_six, random_rules
from support.small_fields import with_network

SLOPED = {"outlet_reference": 10, "outlet_slope": -0.05}


def one_line(wells, groups=(), **line):
    listed = [
        {"id": name, "flowline": "F", "pressure_response": SLOPED} | well for name, well in wells.items()
    ]
    lines = [{"id": "F", "to": "S", "theta": 1e4} | line]
    network = {"id": "N", "separators": [{"id": "S", "pressure": 10}], "flowlines": lines, "wells": listed}
    head = {"format": 1, "name": "f", "units": "metric", "prices": {"oil": 1}, "groups": list(groups)}
    return field_from_dict(head | {"networks": [network]})


def table(*points):
    return {"curve": {"kind": "table", "points": list(points)}}


def test_free_gas_stops_where_its_back_pressure_costs_what_it_lifts():
    plan = solve(one_line({"A": table([0, 100], [4000, 500])}), SolveOptions(gap=1e-7))
    gas = np.linspace(0, 4000, 400_001)
    oil = (100 + gas / 10) * (1 - 0.05 * (np.hypot(10, gas / 100) - 10))
    assert (plan.objective, plan.bound_kind) == (pytest.approx(oil.max(), rel=1e-7), "global")
    assert next(plan.wells()).injection == pytest.approx(gas[oil.argmax()], rel=2e-3)


def test_a_thirsty_well_is_shut_for_its_neighbours_sake():
    plan = solve(one_line({"good": table([0, 1000]), "thirsty": table([1500, 100])}))
    assert ([well.on for well in plan.wells()], plan.objective) == ([True, False], pytest.approx(1000))


def test_a_choke_meets_a_groups_limit_and_uptime_counts():
    limit = [{"id": "G", "wells": ["A"], "oil_limit": 400}]
    assert solve(one_line({"A": table([0, 1000])}, limit)).objective == 0
    plan = solve(one_line({"A": table([0, 1000]) | {"choke": True, "uptime": 0.8}}, limit))
    assert (plan.objective, next(plan.wells()).outlet_pressure) == pytest.approx((400, 20))
    assert plan.groups[0].limits[0].marginal_value == pytest.approx(1, rel=1e-3)


def test_a_lines_rating_binds_and_has_a_price():
    plan = solve(one_line({"A": table([0, 100], [4000, 2100])}, max_pressure=12))
    gas = 100 * math.sqrt(12**2 - 10**2)
    assert plan.objective == pytest.approx((100 + gas / 2) * 0.9)
    (use,) = plan.networks[0].limits
    assert use.marginal_value == pytest.approx(0.9 * 0.5 * 1e4 * 12 / gas - 0.05 * (100 + gas / 2), rel=0.02)


@pytest.mark.parametrize("options", [{"method": "bundle"}, {"method": "monolithic"}, {"master": "whole"}])
def test_a_method_that_cannot_take_flowlines_says_so(options):
    with pytest.raises(
        InputError, match=f"{next(iter(options.values()))} cannot take a field with flowlines"
    ):
        solve(every_key(), SolveOptions(**options))


def best_on_a_lattice(field, steps=7):
    """Every combination of some rates and choke settings, as the independent check values it."""
    (network,), best = field.networks, 0.0
    settings = [
        [
            (False, 0.0, 0.0),
            *itertools.product([True], np.linspace(*w.injection_range, steps), (0, 22)[: 1 + w.choke]),
        ]
        for w in network.wells
    ]
    for on, rates, heads in (zip(*chosen, strict=True) for chosen in itertools.product(*settings)):
        chokes = {well.id: head for well, head in zip(network.wells, heads, strict=True)}
        found = evaluate_decisions(field, [Decisions(on, rates, None, None, 0, 0, 0, chokes)], 0, None)
        (its,) = found.networks
        spare = sum(unit.gas for unit in its.separators) - its.lift_gas
        if spare >= 0 and all(violation.limit == "gas balance" for violation in found.violations):
            best = max(best, found.value)
    return best


@pytest.mark.parametrize("seed", range(20))
def test_no_setting_on_a_lattice_beats_the_plan_or_the_bound(seed):
    field = with_network(gathered_field(seed, wells=2), 0, flare_limit=math.inf, gas_recovery=1, max_export=0)
    field = replace(field, prices=replace(field.prices, flare=0))
    plan, best = solve(field), best_on_a_lattice(field)
    assert (plan.status, plan.fallbacks, check_plan(field, plan)) == ("optimal", (), [])
    assert plan.upper_bound >= best * (1 - 1e-9) and plan.objective >= best * (1 - 1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_pricing_the_clusters_agrees_with_searching_them_as_one(seed, monkeypatch):
    field = gathered_field(100 + seed, networks=2, wells=3)
    monkeypatch.setattr(tuning, "JOINT_POLISH", 100 * (seed % 2))
    priced = solve(field)
    monkeypatch.setattr(search, "Partition", lambda model, whole: Partition(model, whole=True))
    whole = solve(field)
    assert priced.status == whole.status == "optimal"
    assert min(priced.upper_bound, whole.upper_bound) >= max(priced.objective, whole.objective) * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_meets_the_casadi_models_equations_at_its_value(seed):
    field = gathered_field(seed, wells=3, piped=seed % 3 == 0)
    plan, equations = solve(field, SolveOptions(gap=1e-2)), Equations(field, {}, Scale.of(field))
    (network,), (planned,) = field.networks, plan.networks
    levels = {
        "suction": planned.suction_pressure,
        "discharge": planned.discharge_pressure,
        "flare": planned.flare,
    }
    levels |= {"lift gas": planned.lift_gas, "export": planned.gas_export}
    levels = {(network.id, name): value for name, value in levels.items()} | {("", "sale"): plan.gas_sale}
    levels[network.id, "intake"] = planned.lift_gas + planned.gas_export + planned.fuel
    for kind, units in (
        ("manifold", planned.manifolds),
        ("separator", planned.separators),
        ("line", planned.flowlines),
    ):
        for unit, key in itertools.product(units, ("gas", "pressure", "liquid", "water")):
            levels[unit.id, f"{kind} {key}"] = getattr(unit, key, 0)
    for line in planned.flowlines:
        levels[line.id, "line oil"] = line.liquid - line.water
    for well, its in zip(network.wells, planned.wells, strict=True):
        options = equations.options[well.id]
        lower = max(
            k
            for k, option in enumerate(options)
            if option.on == its.on and option.low <= its.injection + 1e-6
        )
        upper = min(lower + its.on, len(options) - 1)
        share = (
            (its.injection - options[lower].low) / (options[upper].low - options[lower].low)
            if upper > lower
            else 0
        )
        levels |= {(well.id, f"weight {upper}"): share, (well.id, f"rate {lower}"): its.injection}
        levels[well.id, f"weight {lower}"] = 1 - share
        behind = [
            unit.pressure
            for unit in planned.flowlines + planned.separators
            if unit.id == (well.flowline or well.separator)
        ]
        levels[well.id, "choke loss"] = its.outlet_pressure - behind[0] if its.on else 0
        for line in network.route(well.flowline):
            levels[line.id, "line lift_gas"] = (
                levels.get((line.id, "line lift_gas"), 0) + its.injection * well.uptime
            )
    variables, rows = equations.variables, equations.rows
    scaled = ca.vertcat(equations.value, *(row.expression / row.size for row in rows.values()))
    point = [(levels.get(name) or 0) / variable.size for name, variable in variables.items()]
    value, *misses = ca.Function("model", [ca.vertcat(*(v.symbol for v in variables.values()))], [scaled])(
        point
    ).elements()
    assert value == pytest.approx(plan.objective, rel=1e-6, abs=1e-3)
    broken = [
        name
        for (name, row), miss in zip(rows.items(), misses, strict=True)
        if miss < -1e-5 or (miss > 1e-5 and not row.is_limit)
    ]
    assert broken == []


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_rules_holds_on_flowlines(seed):
    field = gathered_field(200 + seed, networks=1 + seed % 2, wells=3)
    before = solve(field)
    operation = random_rules(seed, before)
    changed = with_network(
        field, 0, lift_gas_limit=before.networks[0].lift_gas * random.Random(seed).uniform(0.6, 1.4)
    )
    plan = solve(changed, previous=before, operation=operation)
    assert check_plan(changed, plan, operation, before) == [] and plan.gap is not None


def test_an_override_that_a_lines_rating_cannot_meet_is_named():
    field = one_line({"A": table([0, 100], [4000, 2100])}, max_pressure=12)
    operation = Operation(overrides={"A": Override(mode="fixed", low=1000, high=1000)}, strict_overrides=True)
    with pytest.raises(NoPlanError, match="F: max_pressure allows 12"):
        solve(field, operation=operation)


def test_a_held_wells_choke_stays_where_it_was():
    field = one_line(
        {"A": table([0, 1000]) | {"choke": True}}, [{"id": "G", "wells": ["A"], "oil_limit": 500}]
    )
    before, held = solve(field), Operation(states={"A": WellState(on=True, injection=0, held="stale")})
    plan = solve(replace(field, groups=()), previous=before, operation=held)
    assert next(plan.wells()).outlet_pressure == pytest.approx(20)


@pytest.fixture(scope="module")
def platform():
    field = lines_of_six(24, seed=1)
    return field, solve(field)


def test_marginal_values_on_flowlines_agree_with_a_finite_difference(platform):
    field, plan = platform
    limit, tight = field.networks[0].lift_gas_limit, SolveOptions(gap=1e-6)
    more, less = (
        solve(with_network(field, 0, lift_gas_limit=limit + step), tight).objective for step in (2e3, -2e3)
    )
    (use,) = plan.networks[0].limits
    assert use.marginal_value == pytest.approx((more - less) / 4e3, rel=0.05)


def test_a_warm_solve_on_flowlines_gives_its_plan_first_and_agrees_with_a_cold_one(platform):
    field, before = platform
    tripped, early = with_network(field, 0, lift_gas_limit=0.9 * field.networks[0].lift_gas_limit), []
    with Solver() as solver:
        warm = solver.solve(tripped, before, on_plan=early.append)
    assert all(check_plan(tripped, plan) == [] and plan.upper_bound >= warm.objective for plan in early)
    assert early[0].objective > 0.995 * warm.objective and early[0].nodes < warm.nodes
    assert (warm.status, warm.objective) == ("optimal", pytest.approx(solve(tripped).objective, rel=1e-4))


def test_the_best_two_moves_on_flowlines_are_proved(platform):
    field, before = platform
    states = {well.id: WellState(on=well.on, injection=well.injection) for well in before.wells()}
    operation = Operation(states=states, moves=MoveLimits(max_moves=2))
    plan = solve(
        with_network(field, 0, lift_gas_limit=1.2 * field.networks[0].lift_gas_limit), operation=operation
    )
    assert (len(plan.changes), plan.status) == (2, "optimal") and plan.gain > 0


def test_workers_give_the_same_plan_on_flowlines(platform, monkeypatch):
    monkeypatch.setattr(tuning, "SLOW_CLUSTER", 0.0)
    with Solver(SolveOptions(workers=2)) as solver:
        plan = solver.solve(platform[0])
        assert solver._driver.workers._crew and plan.fallbacks == ()
    assert plan.objective == pytest.approx(platform[1].objective, rel=1e-9)


def test_a_sweep_on_flowlines_rises_with_the_gas(platform):
    with Solver() as solver:
        values = [point.value for point in sweep_gas(solver, *platform)]
    assert len(values) == 11 and all(b > a * (1 - 1e-4) for a, b in itertools.pairwise(values))
    assert values[5] == pytest.approx(platform[1].objective, rel=1e-4)


def test_out_of_time_on_flowlines_there_is_still_a_plan_and_a_true_bound(platform):
    field, best = platform
    plan = solve(field, SolveOptions(time_limit=1e-6))
    assert check_plan(field, plan) == [] and plan.upper_bound >= best.objective > 0.9 * plan.objective
    assert plan.objective > 0.9 * best.objective


@pytest.mark.parametrize("seed", range(12))
def test_wells_may_stay_at_a_plan_that_fills_its_limits(seed):
    field = gathered_field(860 + seed, networks=1, wells=3, piped=seed % 2)
    before = solve(field)
    states = {well.id: WellState(on=well.on, injection=well.injection) for well in before.wells()}
    plan = solve(field, operation=Operation(states=states, moves=MoveLimits(deadband=3000)))
    assert plan.objective >= before.objective * (1 - 1e-4) and plan.upper_bound >= before.objective * (
        1 - 1e-7
    )


def test_a_riser_whose_wells_are_all_dead_has_its_outlets_pressure():
    axes = {"rates": [100, 200], "outlet_pressures": [10], "water_ratios": [0], "gas_ratios": [0]}
    field = one_line({"A": table([500, 150])}, theta=None, table=axes | {"inlet_pressures": [5, 15]})
    (network,) = solve(with_network(field, 0, lift_gas_limit=100)).networks
    assert (network.oil, network.flowlines[0].pressure) == (0, pytest.approx(10))
