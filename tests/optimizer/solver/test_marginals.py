"""A limit's marginal value is what one unit more gains, with on/off held."""

from dataclasses import replace

import pytest

from gaslift.optimizer import Operation, SolveOptions, WellState, field_from_dict, solve
from gaslift.simulators.generator import generate_field
from support.gathered_fields import gathered_field
from support.small_fields import small_field

EXACT = SolveOptions(gap=1e-9, time_limit=0.5)


def eased(field, use, step):
    def ease(unit, key=use.limit):
        named = unit.id == use.unit and hasattr(unit, key)
        return replace(unit, **{key: getattr(unit, key) + step}) if named else unit

    def network(its):
        if (its.id, "compressor_capacity") == (use.unit, use.limit):
            return replace(its, compressor=replace(its.compressor, capacity=its.compressor.capacity + step))
        return replace(
            ease(its), separators=tuple(map(ease, its.separators)), flowlines=tuple(map(ease, its.flowlines))
        )

    return replace(field, networks=tuple(map(network, field.networks)), groups=tuple(map(ease, field.groups)))


def slopes(field):
    """Each binding limit's stated value and its finite difference, as what they add in one small step."""
    plan = solve(field, EXACT)
    held = Operation(
        states={w.id: WellState(on=w.on, injection=w.injection, locked=True) for w in plan.wells()}
    )
    for use in (use for its in (*plan.networks, *plan.groups) for use in its.limits if use.binding):
        step = (
            0.002
            if "pressure" in use.limit
            else 0.05
            if use.limit[:5] in ("liqui", "water", "oil_l")
            else 10.0
        )
        gain = solve(eased(field, use, step), EXACT, operation=held).objective - plan.objective
        yield use, use.marginal_value * step, gain


@pytest.mark.parametrize("seed", range(40))
def test_marginal_values_agree_with_finite_differences(seed):
    field = (
        gathered_field(seed, 2, 2)
        if seed % 4 == 3
        else small_field(seed, 2, 3, tables=1.0 if seed % 2 else 0.5)
    )
    for use, stated, gain in slopes(field):
        assert stated == pytest.approx(gain, rel=0.02, abs=0.02), use


def two_networks(**limits):
    def network(name, gor, points):
        wells = [{"id": f"{name}1", "gor": gor, "curve": {"kind": "table", "points": points}}]
        return {"id": name, "gas_recovery": 0, "wells": wells, "flare_limit": None} | limits.get(name, {})

    networks = [network("rich", 10, [[0, 100]]), network("poor", 0, [[0, 10], [900, 190]])]
    return field_from_dict(
        {
            "format": 1,
            "name": "f",
            "units": "metric",
            "prices": {"oil": 1},
            "sales_limit": 0,
            "networks": networks,
        }
    )


@pytest.mark.parametrize(
    ("limits", "values"),
    [
        ({"rich": {"max_export": 300}}, [0.2]),
        ({"rich": {"max_export": 0}}, [0.2]),
        ({"poor": {"max_import": 0}}, [0.2]),
        ({"poor": {"lift_gas_limit": 0}}, [0.2]),
        ({"poor": {"max_export": 0}}, [0]),
        ({"rich": {"max_export": 300}, "poor": {"max_import": 300}}, [0, 0]),
    ],
)
def test_limits_on_transfers_and_limits_of_zero(limits, values):
    plan = solve(two_networks(**limits))
    assert [use.marginal_value for its in plan.networks for use in its.limits] == pytest.approx(
        values, abs=1e-4
    )


def test_on_a_large_field_a_limit_that_pins_the_other_network_has_its_value():
    field = replace(generate_field(2, 40, seed=1), sales_limit=0)
    t, export = max(enumerate(its.gas_export for its in solve(field).networks), key=lambda pair: pair[1])

    def limited(most):
        networks = tuple(
            replace(its, max_export=most) if k == t else its for k, its in enumerate(field.networks)
        )
        return replace(field, networks=networks)

    plan = solve(limited(0.7 * export), SolveOptions(gap=1e-6))
    held = Operation(
        states={w.id: WellState(on=w.on, injection=w.injection, locked=True) for w in plan.wells()}
    )
    gain = (
        solve(limited(0.7 * export + 500), SolveOptions(gap=1e-8), operation=held).objective - plan.objective
    )
    (use,) = (use for use in plan.networks[t].limits if use.limit == "max_export")
    assert use.marginal_value == pytest.approx(gain / 500, rel=0.02)
