"""The check's flowlines, grids, chokes, uptime and groups, against the equations worked by hand."""

from dataclasses import replace
from math import sqrt

import pytest

from gaslift.optimizer import Compressor, Manifold, NetworkPlan, check_plan, evaluate, field_from_dict
from gaslift.optimizer.plan import FlowlinePlan
from support.gathered import balanced_plan, gathered_data, gathered_field
from support.small_fields import with_network


def faults(field, plan):
    return {(each.unit, each.limit) for each in check_plan(field, plan)}


def test_the_balance_meets_each_equation():
    field = gathered_field()
    (network,) = (plan := balanced_plan(field)).networks
    riser, trunk, spur = network.flowlines
    choked, gridded, sloped = network.wells
    assert choked.outlet_pressure == 28 > riser.pressure
    assert choked.oil == pytest.approx(0.9 * 0.6 * (0.7 * (340 + 190 * 2 / 3) + 0.3 * 380 * 2 / 3))
    assert riser.gas == pytest.approx(35 * choked.oil + 0.9 * 80_000)
    assert riser.pressure == pytest.approx(
        trunk.pressure + riser.liquid / 500 + 0.4 + riser.gas / choked.oil / 400
    )
    assert trunk.pressure == pytest.approx(sqrt(144 + (trunk.gas + 200 * trunk.liquid) ** 2 / 9e8))
    assert spur.pressure == pytest.approx(trunk.pressure)
    assert sloped.oil == pytest.approx(319 * (1 - 0.02 * (trunk.pressure - 20)))
    assert network.lift_gas == pytest.approx(182_000)
    assert (plan.groups[0].oil, plan.groups[0].lift_gas) == pytest.approx((choked.oil + gridded.oil, 132_000))


def test_the_fields_own_equations_agree_with_the_checks():
    field = gathered_field()
    (planned,), (network,) = balanced_plan(field).networks, field.networks
    pressures = {unit.id: unit.pressure for unit in (*planned.flowlines, *planned.separators)}
    for line, its in zip(network.flowlines, planned.flowlines, strict=True):
        flows = its.liquid - its.water, its.water, its.gas
        assert line.inlet_pressure(pressures[line.to], *flows, "metric") == pytest.approx(its.pressure)
    for well, its in zip(network.wells, planned.wells, strict=True):
        assert well.uptime * well.liquid_at(its.injection, its.outlet_pressure) == pytest.approx(
            its.oil + its.water
        )


def test_each_new_limit_can_be_broken():
    field = gathered_field()
    assert field.networks[0].wells[0].kickoff_at(30) == 70_000
    assert faults(field, balanced_plan(field, (70_000, 60_000, 50_000), choke=30)) == set()
    assert faults(field, balanced_plan(field, (69_000, 60_000, 50_000), choke=30)) == {("W1", "kickoff")}
    assert faults(field, balanced_plan(field, (100_000, 60_000, 50_000), choke=36)) == {
        ("W1", "outlet pressure")
    }
    plan, (riser, trunk, spur) = balanced_plan(field), field.networks[0].flowlines
    rated = with_network(field, 0, flowlines=(riser, replace(trunk, max_pressure=15), spur))
    assert faults(rated, plan) == {("trunk", "max_pressure")}
    for key in ("oil", "liquid", "water", "gas", "lift_gas"):
        group = replace(field.groups[0], **{f"{key}_limit": 0.999 * getattr(plan.groups[0], key)})
        assert faults(replace(field, groups=(group,)), plan) == {("licence", f"{key}_limit")}


def test_flowlines_hang_from_the_separator_of_a_pressure_model():
    field = gathered_field()
    vessel = replace(field.networks[0].separators[0], pressure=None, theta=5e8, max_pressure=13)
    compressor = Compressor(min_suction=8, max_suction=12, min_discharge=90, max_discharge=120)
    manifold = Manifold(id="M", theta=1e7, min_pressure=85)
    piped = with_network(field, 0, separators=(vessel,), compressor=compressor, manifolds=(manifold,))
    found = evaluate(
        piped, with_network(balanced_plan(field), 0, suction_pressure=10, discharge_pressure=100)
    )
    (separator,), trunk = found.networks[0].separators, found.networks[0].flowlines[1]
    assert separator.pressure == pytest.approx(sqrt(100 + separator.gas**2 / 5e8))
    assert trunk.pressure == pytest.approx(
        sqrt(separator.pressure**2 + (trunk.gas + 200 * trunk.liquid) ** 2 / 9e8)
    )
    assert {("S", "max_pressure"), ("M", "min_pressure")} < {(v.unit, v.limit) for v in found.violations}


def one_riser(rates, inlets):
    """Its well gives 1,000 at 10 bar and nothing at 30."""
    data = gathered_data()
    table = {
        "rates": rates,
        "outlet_pressures": [12],
        "water_ratios": [0],
        "gas_ratios": [0],
        "inlet_pressures": inlets,
    }
    curve = {"kind": "grid", "gas": [0, 1], "outlet_pressure": [10, 30], "liquid": [[1_000] * 2, [1e-9] * 2]}
    data["networks"][0] |= {
        "flowlines": [{"id": "riser", "to": "S", "table": table}],
        "wells": [{"id": "W", "flowline": "riser", "curve": curve}],
    }
    return field_from_dict(data | {"groups": []})


@pytest.mark.parametrize(("pressure", "stable"), [(15, True), (20, False), (25, True)])
def test_of_a_risers_three_balances_the_middle_one_is_refused(pressure, stable):
    field = one_riser([0, 400, 600, 1_000], [25, 25, 15, 15])
    plan = balanced_plan(field, [1], flowlines=(FlowlinePlan(id="riser", pressure=pressure),))
    assert plan.networks[0].flowlines[0].pressure == pytest.approx(pressure)
    assert faults(field, plan) == (set() if stable else {("riser", "stable balance")})


def test_a_balance_that_is_stable_on_one_side_only_is_refused():
    field = one_riser([0, 500, 600, 1_000], [20, 20, 15, 15])
    plan = balanced_plan(field, [1], flowlines=(FlowlinePlan(id="riser", pressure=20),))
    assert faults(field, plan) == {("riser", "stable balance")}


def test_a_stiff_line_settles_from_far_off():
    (network,) = balanced_plan(one_riser([0, 1_000], [12, 1_012]), [1]).networks
    assert isinstance(network, NetworkPlan)
    assert network.flowlines[0].pressure == pytest.approx(1_512 / 51)
