"""Fields small enough to work out on paper."""

import math
from dataclasses import replace

import pytest

from gaslift.optimizer import InputError, SolveOptions, check_plan, field_from_dict, solve
from gaslift.optimizer.solver import tuning
from gaslift.optimizer.solver.search import tree
from gaslift.simulators import generate_field

TWO_WELLS = {"A": [[0, 100], [200, 300], [1000, 380]], "B": [[300, 150], [600, 270], [1200, 300]]}


def rates(plan):
    return {well.id: well.injection if well.on else None for well in plan.wells()}


@pytest.mark.parametrize("method", ["tr", "bundle", "monolithic"])
def test_gas_goes_to_the_steepest_segments(pad, method):
    plan = solve(pad(TWO_WELLS, lift_gas_limit=1000), SolveOptions(method=method))
    assert rates(plan) == {"A": 400, "B": 600}
    assert (plan.objective, plan.status, plan.bound_kind, plan.method) == (590, "optimal", "global", method)
    assert 590 <= plan.upper_bound <= 590.06


def test_the_marginal_value_is_that_of_one_unit_more(pad):
    # At 800 both wells sit on corners, where a unit less would cost 0.4 and a unit more gives 0.1.
    (network,) = solve(pad(TWO_WELLS, lift_gas_limit=800)).networks
    assert network.marginal_gas_value == pytest.approx(0.1, rel=1e-3)
    assert [(use.limit, use.binding) for use in network.limits] == [("lift_gas_limit", True)]
    assert network.limits[0].marginal_value == pytest.approx(0.1, rel=1e-3)


def test_a_well_that_is_dead_at_low_gas_is_still_found(pad):
    wells = {"quick": [[0, 10], [500, 60]], "slow": [[0, 0], [450, 0], [460, 200], [900, 210]]}
    assert rates(solve(pad(wells, lift_gas_limit=500))) == {"quick": 40, "slow": 460}
    assert rates(solve(pad(wells, lift_gas_limit=0))) == {"quick": 0, "slow": None}


def test_a_near_vertical_step_is_followed(pad):
    wells = {"step": [[0, 0], [300, 0], [300.001, 150], [600, 170]], "even": [[0, 0], [600, 60]]}
    assert solve(pad(wells, lift_gas_limit=400)).objective == pytest.approx(160, abs=1e-3)


def test_a_gas_capacity_counts_lift_gas_and_formation_gas(pad):
    field = pad(
        {"A": [[0, 100], [400, 300]]}, each={"gor": 2000}, separators=[{"id": "s", "gas_capacity": 600}]
    )
    assert rates(solve(field)) == {"A": 200}


def test_between_equal_values_less_gas_wins(pad):
    wells = {"thirsty": [[500, 90], [900, 100]], "thrifty": [[100, 80], [200, 100], [900, 100]]}
    plan = solve(pad(wells, separators=[{"id": "s", "liquid_capacity": 100}]))
    assert rates(plan) == {"thirsty": None, "thrifty": 200}


def test_a_smooth_curve_stops_where_its_slope_meets_the_cost():
    curve = {"kind": "log-quadratic", "scale": 100, "coefficients": [0, 0, 0, 50]}
    well = {"id": "A", "max_injection": 2000, "curve": curve}
    field = {"format": 1, "name": "f", "units": "metric", "prices": {"oil": 2, "lift_gas": 0.2}}
    plan = solve(field_from_dict(field | {"networks": [{"id": "n", "wells": [well]}]}))
    assert rates(plan)["A"] == pytest.approx(400, rel=1e-4)
    assert plan.objective == pytest.approx(100 * math.log(5) - 80)


def test_negative_liquid_frees_no_capacity():
    sink = {
        "id": "sink",
        "water_cut": 1,
        "max_injection": 300,
        "curve": {"kind": "log-quadratic", "scale": 100, "coefficients": [-50, 20, 0, 0]},
    }
    good = {"id": "good", "curve": {"kind": "table", "points": [[0, 50], [100, 150]]}}
    network = {"id": "n", "separators": [{"id": "s", "liquid_capacity": 100}], "wells": [sink, good]}
    field = field_from_dict(
        {"format": 1, "name": "f", "units": "metric", "prices": {"oil": 1}, "networks": [network]}
    )
    assert solve(field).objective == pytest.approx(100)


def test_a_rich_network_feeds_a_poor_one_and_sells_the_rest():
    rich = {
        "id": "rich",
        "gas_recovery": 0,
        "wells": [{"id": "R", "gor": 10, "curve": {"kind": "table", "points": [[0, 100]]}}],
    }
    poor = {
        "id": "poor",
        "gas_recovery": 0,
        "wells": [{"id": "P", "curve": {"kind": "table", "points": [[500, 90], [700, 130], [900, 131]]}}],
    }
    plan = solve(
        field_from_dict(
            {
                "format": 1,
                "name": "f",
                "units": "metric",
                "prices": {"oil": 1, "gas": 0.1},
                "networks": [rich, poor],
            }
        )
    )
    assert [(n.gas_export, n.gas_import) for n in plan.networks] == [
        pytest.approx((1000, 0)),
        pytest.approx((0, 700)),
    ]
    assert (plan.gas_sale, plan.objective, plan.gas_price) == pytest.approx((300, 260, 0.1))


def test_a_well_without_a_curve_is_left_off_and_named(pad):
    field = pad(TWO_WELLS, lift_gas_limit=1000)
    field = field.with_wells({"B": replace(field.networks[0].wells[1], curve=None)})
    plan = solve(field)
    assert rates(plan) == {"A": 1000, "B": None}
    assert [(notice.kind, notice.well) for notice in plan.notices] == [("held", "B")]


@pytest.mark.parametrize("prices", [{"oil": 0}, {"oil": -5}])
def test_worthless_oil_gives_a_plan_of_no_value(pad, prices):
    field = pad(TWO_WELLS, prices)
    plan = solve(field)
    assert (plan.objective, plan.gap, plan.networks[0].lift_gas) == (0, 0, 0)
    assert check_plan(field, plan) == []


def test_a_network_may_have_no_wells(pad):
    field = pad(TWO_WELLS, lift_gas_limit=1000)
    empty = replace(field.networks[0], id="empty", wells=())
    assert solve(replace(field, networks=(empty, *field.networks))).objective == pytest.approx(590)
    assert solve(replace(field, networks=(empty,))).objective == 0


def test_bad_options_are_all_named():
    with pytest.raises(InputError) as error:
        SolveOptions(method="simplex", gap=-1, time_limit=math.nan, workers=0)
    assert [problem.split()[0] for problem in error.value.problems] == [
        "method",
        "gap",
        "time_limit",
        "workers",
    ]


@pytest.mark.parametrize("method", ["tr", "bundle", "monolithic"])
@pytest.mark.parametrize(
    ("networks", "wells", "style"), [(4, 60, "short"), (3, 60, "twins"), (2, 100, "tight"), (1, 200, "glut")]
)
def test_with_no_time_at_all_the_plan_is_rough_but_does_not_shut_the_field(
    networks, wells, style, method, monkeypatch
):
    # A busy machine must not use up the grace.
    monkeypatch.setattr(tuning, "GRACE", 60.0)
    field = generate_field(networks, wells, 1, style)
    plan = solve(field, SolveOptions(method=method, time_limit=1e-6))
    assert check_plan(field, plan) == [] and plan.stop_reason in ("time-limit", "gap")
    assert plan.objective > 0.85 * solve(field, SolveOptions(gap=0.05)).objective


def test_past_the_time_limit_and_its_grace_a_search_ends_without_a_pattern(monkeypatch):
    monkeypatch.setattr(tuning, "GRACE", 0.0)
    monkeypatch.setattr(tree._Search, "try_rounding", lambda *_, **__: None)
    plan = solve(generate_field(1, 200, 1, "glut"), SolveOptions(time_limit=1e-6))
    assert plan.stop_reason == "time-limit" and plan.nodes < 60


def test_separators_searched_one_by_one_give_a_better_pattern_than_rounding(monkeypatch):
    field, rough = generate_field(1, 500, 2), SolveOptions(gap=0.01)
    plan = solve(field, rough)
    monkeypatch.setattr(tuning, "MANY_SEPARATORS", 1_000)
    monkeypatch.setattr(tuning, "CROWDED_SEPARATORS", 1_000)
    monkeypatch.setattr(tuning, "ROUND_EVERY", 0)
    assert check_plan(field, plan) == [] and plan.gap < 5e-4
    assert plan.objective > solve(field, rough).objective


def test_gas_that_exactly_fills_a_limit_is_not_spent_on_a_dead_well(pad):
    wells = {"A": [[0, 0], [100, 25], [400, 10]], "B": [[100, 70], [150, 95], [200, 80]]}
    plan = solve(pad(wells | {"C": [[100, 0], [400, 5], [700, 2], [750, 17]]}, lift_gas_limit=350))
    assert [well.injection for well in plan.wells()] == [100, 150, 0]
