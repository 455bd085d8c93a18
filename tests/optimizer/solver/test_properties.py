"""What must hold on any field. Seeds are fixed, so every run tries the same fields."""

import random
from dataclasses import replace

import pytest

from gaslift.optimizer import (
    NetworkPlan,
    Plan,
    SolveOptions,
    WellPlan,
    check_plan,
    evaluate,
    field_from_dict,
    field_to_dict,
    solve,
)
from gaslift.simulators.generator import STYLES, generate_field
from support.enumeration import best_of_patterns, best_of_tables
from support.small_fields import small_field, with_network

METHODS = {
    "tr": SolveOptions(),
    "tr-scratch": SolveOptions(relaxation="scratch"),
    "tr-whole": SolveOptions(master="whole"),
    "tr-whole-scratch": SolveOptions(master="whole", relaxation="scratch"),
    "bundle-1": SolveOptions(method="bundle", bundle_order=1),
    "bundle-2": SolveOptions(method="bundle"),
    "monolithic": SolveOptions(method="monolithic"),
}


def assert_reaches(field, plan, value):
    assert check_plan(field, plan) == []
    assert plan.objective >= value - 1e-4 * abs(value) - 1e-3
    assert plan.upper_bound >= value - 1e-7 * abs(value) - 1e-3


@pytest.mark.parametrize("seed", range(25))
def test_every_method_agrees_with_enumeration_on_tables(seed):
    field = small_field(seed, networks=2, wells=2, most_points=3)
    best = best_of_tables(field)
    for options in METHODS.values():
        plan = solve(field, options)
        assert_reaches(field, plan, best)
        assert plan.objective <= best + 1e-6 * abs(best) + 1e-3
        assert plan.bound_kind == "global"


def evaluate_point(field, pattern, point):
    *rates, suction, discharge, export = point
    wells = tuple(WellPlan(w.id, on, rate) for w, on, rate in zip(field.wells(), pattern, rates, strict=True))
    network = NetworkPlan(
        id="n0", suction_pressure=suction, discharge_pressure=discharge, gas_export=export, wells=wells
    )
    found = evaluate(
        field, Plan(field=field.name, units=field.units, objective=0, gas_sale=export, networks=(network,))
    )
    (its,) = found.networks
    balance = sum(separator.gas for separator in its.separators) - its.lift_gas - its.fuel - export
    slacks = [(use.allowed - use.used) / (use.allowed + 1) for use in its.limits]
    return found.value, balance / 1e5, [*slacks, *(manifold.pressure - 1e-3 for manifold in its.manifolds)]


@pytest.mark.parametrize("seed", range(12))
def test_no_on_off_pattern_beats_the_bound_with_pressures(seed):
    field = replace(small_field(seed, networks=1, wells=3, piped=True, tables=0), sales_limit=3e5)
    field = with_network(field, 0, flare_limit=0, gas_recovery=1)
    plan = solve(field)
    assert_reaches(field, plan, best := best_of_patterns(field, evaluate_point))
    # The plan is checked, so this can only show SLSQP stopping short. On one field it does, by 0.21%.
    assert plan.objective == pytest.approx(best, rel=2.2e-3 if seed == 9 else 1e-4, abs=1e-3)
    assert plan.bound_kind == "global"


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize(
    "style", [style for style in STYLES if not generate_field(1, 6, 0, style).has_gathering]
)
def test_methods_agree_on_every_style(style, name):
    field = generate_field(2, 15, seed=3, style=style)
    plan, other = solve(field, METHODS[name]), solve(field, SolveOptions(gap=2e-5))
    assert (plan.status, plan.method, plan.fallbacks) == ("optimal", METHODS[name].method, ())
    assert plan.gap == pytest.approx((plan.upper_bound - plan.objective) / plan.upper_bound, abs=1e-12)
    assert_reaches(field, plan, other.objective)
    assert_reaches(field, other, plan.objective)


def in_field_units(field):
    gas, liquid, pressure = 1 / 28.316846592, 1 / 0.158987294928, 14.5037738
    factors = dict.fromkeys(
        ["kickoff", "max_injection", "scale", "capacity", "gas_capacity", "sales_limit"], gas
    )
    factors |= dict.fromkeys(["lift_gas_limit", "max_import", "max_export", "flare_limit"], gas)
    factors |= dict.fromkeys(["liquid_capacity", "water_capacity", "coefficients"], liquid)
    factors |= dict.fromkeys(["min_suction", "max_suction", "min_discharge", "max_discharge"], pressure)
    factors |= dict.fromkeys(["outlet_reference", "supply_reference", "outlet_pressure"], pressure)
    factors |= dict.fromkeys(["theta", "suction_theta", "discharge_theta"], (gas / pressure) ** 2)
    factors |= dict.fromkeys(["outlet_slope", "supply_slope"], 1 / pressure) | {"gor": 1000 * gas / liquid}
    factors |= dict.fromkeys(["gas", "lift_gas", "flare"], 1 / gas) | dict.fromkeys(
        ["oil", "water"], 1 / liquid
    )

    def convert(key, value):
        if key == "points":
            return [[q * gas, f * liquid] for q, f in value]
        if key == "fuel" and value["law"] == "log-mean":
            return value | {"coefficient": value["coefficient"] * pressure}
        if isinstance(value, dict):
            return {name: convert(name, item) for name, item in value.items()}
        if isinstance(value, list):
            return [convert(key, item) for item in value]
        return value * factors[key] if key in factors and value else value

    return field_from_dict(convert("", field_to_dict(field)) | {"units": "field"})


@pytest.mark.parametrize("seed", range(16))
def test_neither_units_nor_order_change_the_value(seed):
    field = small_field(seed, networks=2, wells=4, piped=seed % 2, tables=0.5)
    rng = random.Random(seed)
    shuffled = tuple(
        replace(n, wells=tuple(rng.sample(n.wells, len(n.wells)))) for n in reversed(field.networks)
    )
    value = solve(field).objective
    for same in (in_field_units(field), replace(field, networks=shuffled)):
        assert solve(same).objective == pytest.approx(value, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("method", ["tr", "bundle", "monolithic"])
def test_out_of_time_there_is_still_a_checked_plan_with_a_true_gap(method):
    field = generate_field(3, 40, seed=1, style="tight")
    hurried, best = solve(field, SolveOptions(method=method, time_limit=1e-6)), solve(field)
    assert check_plan(field, hurried) == []
    assert (hurried.status, hurried.stop_reason) == ("feasible", "time-limit")
    assert hurried.upper_bound >= best.objective >= hurried.objective * (1 - 1e-4)
    assert hurried.gap > 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_near_identical_wells_are_proved_without_trying_their_permutations(seed):
    plan = solve(generate_field(2, 40, seed, "twins"))
    assert plan.status == "optimal"
    assert plan.nodes < 10_000
