"""The check must fail for each way in which a plan can be wrong."""

import sys
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import pytest

from gaslift import optimizer
from gaslift.optimizer import (
    MoveLimits,
    Operation,
    Override,
    WellState,
    check_plan,
    evaluate,
    solve,
)
from gaslift.simulators.generator import generate_field
from support.gathered import balanced_plan, gathered_field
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
        found = evaluate(with_network(field, 0, separators=(tighter, *others)), plan)
        assert {violation.limit for violation in found.violations} == expected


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


def misstatements(record, place=""):
    """The record with each number or flag in it changed in turn, and that figure's place."""
    for key in (each.name for each in fields(record)):
        value = getattr(record, key)
        if isinstance(value, bool | float):
            yield (
                f"{place}.{key}",
                replace(record, **{key: not value if isinstance(value, bool) else 1.01 * value + 1}),
            )
        elif isinstance(value, tuple) and value and is_dataclass(value[0]):
            for i, item in enumerate(value):
                for where, wrong in misstatements(item, f"{place}.{key}"):
                    yield where, replace(record, **{key: (*value[:i], wrong, *value[i + 1 :])})


def test_every_figure_is_checked_but_those_that_take_a_solve():
    field = generate_field(2, 4, seed=1)
    states = {well.id: WellState(on=True, injection=well.injection_range[1] / 2) for well in field.wells()}
    cases = [(field, solve(field, operation=Operation(states=states)), Operation(states=states))]
    cases.append((gathered_field(), balanced_plan(gathered_field()), None))
    tried, passed = set(), set()
    for field, plan, operation in cases:
        assert check_plan(field, plan, operation) == []
        for place, wrong in misstatements(plan):
            tried.add(place)
            passed |= set() if check_plan(field, wrong, operation) else {place}
    assert {".gain", ".gap", ".groups.limits.used", ".networks.flowlines.pressure"} < tried
    assert passed <= {
        ".seconds",
        ".changes.gain",
        ".networks.marginal_gas_value",
        ".networks.limits.marginal_value",
    }


def test_a_plan_of_decisions_alone_is_sound(solved):
    field, plan = solved
    networks = [
        replace(
            network,
            **dict.fromkeys(("limits", "manifolds", "separators"), ()),
            **dict.fromkeys(("lift_gas", "fuel", "oil", "water"), 0.0),
            wells=tuple(type(well)(well.id, well.on, well.injection) for well in network.wells),
        )
        for network in plan.networks
    ]
    assert check_plan(field, replace(plan, networks=tuple(networks))) == []


def test_the_check_runs_none_of_the_code_that_the_solver_builds_its_model_with(solved):
    cases, ran = [solved, (gathered_field(), balanced_plan(gathered_field()))], set()
    root = Path(optimizer.__file__).parent
    sys.setprofile(lambda frame, event, _: ran.add(frame.f_code.co_filename) if event == "call" else None)
    try:
        found = [
            check_plan(*case, Operation(states={"A": WellState(on=True, injection=1)})) for case in cases
        ]
    finally:
        sys.setprofile(None)
    assert found == [[], []]
    assert {Path(name).relative_to(root).parts[0] for name in ran if root in Path(name).parents} == {"check"}


def test_the_solver_uses_the_check_only_through_its_front_door():
    root = Path(optimizer.__file__).parent
    outside = [path for path in root.rglob("*.py") if "check" not in path.relative_to(root).parts]
    assert len(outside) > 50
    assert [path.name for path in outside if ".check." in path.read_text(encoding="utf-8")] == []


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
