"""The check must fail for each way in which a plan can be wrong."""

from dataclasses import replace

import pytest

from gaslift.optimizer import MoveLimits, Operation, Override, WellState, check_plan, solve
from gaslift.simulators.generator import generate_field
from support.small_fields import with_network


@pytest.fixture(scope="module")
def solved():
    field = generate_field(2, 15, seed=0)
    return field, solve(field)


def exporter(plan):
    return next(t for t, network in enumerate(plan.networks) if network.gas_export)


def limits(field, plan, operation=None):
    return {violation.limit for violation in check_plan(field, plan, operation)}


@pytest.mark.parametrize("key", ["liquid", "water", "gas"])
def test_separator_capacities(solved, key):
    field, plan = solved
    vessel, *others = field.networks[0].separators
    used = getattr(plan.networks[0].separators[0], key)
    for factor, expected in ((1 - 1e-5, {f"{key}_capacity"}), (1, set())):
        tighter = replace(vessel, **{f"{key}_capacity": used * factor})
        assert limits(with_network(field, 0, separators=(tighter, *others)), plan) == expected


def test_network_limits(solved):
    field, plan = solved
    t = exporter(plan)
    compressor = field.networks[t].compressor
    assert limits(with_network(field, t, lift_gas_limit=1.0), plan) == {"lift_gas_limit"}
    assert limits(with_network(field, t, max_export=0.0), plan) == {"max_export"}
    assert limits(with_network(field, 1 - t, max_import=0.0), plan) == {"max_import"}
    assert limits(with_network(field, t, compressor=replace(compressor, capacity=1.0)), plan) == {
        "compressor_capacity"
    }
    assert limits(with_network(field, t, compressor=replace(compressor, fuel=None)), plan) >= {"gas balance"}
    assert "discharge pressure" in limits(
        with_network(field, t, compressor=replace(compressor, discharge_theta=1e3)), plan
    )


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"suction_pressure": 1.0}, "suction pressure"),
        ({"discharge_pressure": 900.0}, "discharge pressure"),
        ({"flare": 500.0}, "flare_limit"),
        ({"gas_import": 500.0}, "import while exporting"),
        ({"gas_export": float("nan")}, "gas balance"),
        ({"wells": ()}, "setpoints"),
    ],
)
def test_network_decisions(solved, change, limit):
    field, plan = solved
    assert limit in limits(field, with_network(plan, exporter(plan), **change))


@pytest.mark.parametrize(
    ("change", "limit"),
    [
        ({"injection": 1.0}, "kickoff"),
        ({"injection": 1e7}, "max_injection"),
        ({"on": False}, "injection while off"),
    ],
)
def test_well_decisions(solved, change, limit):
    field, plan = solved
    wells = tuple(replace(well, **change) if well.on else well for well in plan.networks[0].wells)
    assert limit in limits(field, with_network(plan, 0, wells=wells))


def test_claims(solved):
    field, plan = solved
    assert limits(field, replace(plan, objective=plan.objective * 1.0001)) == {"stated objective"}
    assert limits(field, replace(plan, upper_bound=plan.objective * 0.9999)) == {"upper bound"}
    assert "gas balance" in limits(field, replace(plan, gas_sale=plan.gas_sale + 1000))


def test_operating_rules(solved):
    field, plan = solved
    well = next(well for well in plan.wells() if well.on)
    away = WellState(on=True, injection=well.injection + 1000)
    cases = {
        "override": Operation(overrides={well.id: Override(mode="shut")}),
        "hold": Operation(states={well.id: replace(away, held="stale")}),
        "max_step": Operation(states={well.id: away}, moves=MoveLimits(max_step=900)),
        "deadband": Operation(states={well.id: away}, moves=MoveLimits(deadband=1100)),
        "max_moves": Operation(states={well.id: away}, moves=MoveLimits(max_moves=0)),
        "minimum on or off time": Operation(states={well.id: WellState(on=False, injection=0, locked=True)}),
    }
    assert {name: limits(field, plan, operation) for name, operation in cases.items()} == {
        n: {n} for n in cases
    }
