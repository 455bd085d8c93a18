from dataclasses import replace

import pytest

from gaslift.optimizer import Solver, check_plan, evaluate, plan_from_dict, plan_to_dict, solve
from gaslift.optimizer.solver.model import packing
from gaslift.simulators.generator import generate_field
from support.small_fields import scaled_curve, with_network


def wells(change):
    return lambda field: field.with_wells({well.id: change(well) for well in list(field.wells())[::4]})


def first(key, change):
    return lambda field: with_network(field, 0, **{key: change(getattr(field.networks[0], key))})


def each(**factors):
    return lambda units: tuple(
        replace(u, **{key: getattr(u, key) * f for key, f in factors.items()}) for u in units
    )


CHANGES = {
    "nothing": lambda field: field,
    "curves": wells(lambda well: scaled_curve(well, 1.25)),
    "water cut": wells(lambda well: replace(well, water_cut=0.9)),
    "gor": wells(lambda well: replace(well, gor=well.gor / 2)),
    "kick-off": wells(lambda well: replace(well, kickoff=sum(well.injection_range) / 2)),
    "pressure": wells(
        lambda w: replace(w, pressure_response=replace(w.pressure_response, outlet_reference=5.0))
    ),
    "pipes": first("separators", each(theta=0.5)),
    "separator capacity": first("separators", each(liquid_capacity=0.6)),
    "compressor trip": first(
        "compressor", lambda compressor: replace(compressor, capacity=compressor.capacity / 5)
    ),
    "new limit": first("lift_gas_limit", lambda _: 100_000.0),
    "oil price": lambda field: replace(field, prices=replace(field.prices, oil=field.prices.oil / 3)),
    "gas price": lambda field: replace(field, prices=replace(field.prices, gas=2.0)),
    "sales limit": lambda field: replace(field, sales_limit=0.0),
    "wells removed": first("wells", lambda listed: listed[3:]),
    "wells added": first("wells", lambda listed: (*listed, replace(listed[0], id="new"))),
    "wells reordered": first("wells", lambda listed: listed[::-1]),
    "network removed": lambda field: replace(field, networks=field.networks[1:]),
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("style", ["short", "loop", "nonconcave"])
def test_warm_agrees_with_cold(style, change):
    field = generate_field(3, 16, seed=2, style=style)
    changed = CHANGES[change](field)
    cold = solve(changed)
    with Solver() as solver:
        before = solver.solve(field)
        resident = solver.solve(changed, before)
        back = solver.solve(field, resident)
    from_file = solve(changed, previous=plan_from_dict(plan_to_dict(before)))
    for its_field, warm, other in (
        (changed, resident, cold),
        (changed, from_file, cold),
        (field, back, before),
    ):
        assert (warm.start, other.start, warm.status) == ("warm", "cold", "optimal")
        assert check_plan(its_field, warm) == []
        assert warm.objective == pytest.approx(other.objective, rel=1e-4)
        assert warm.upper_bound >= other.objective


def test_a_warm_solve_does_less_work_and_repacks_only_what_changed(monkeypatch):
    field = generate_field(4, 60, seed=0)
    well = field.networks[1].wells[5]
    with Solver() as solver:
        cold, packed, pieces = solver.solve(field), [], packing.packed_pieces
        monkeypatch.setattr(
            packing, "packed_pieces", lambda well, *rest: packed.append(well.id) or pieces(well, *rest)
        )
        warm = solver.solve(field.with_wells({well.id: scaled_curve(well, 0.97)}), cold)
    assert packed == [well.id]
    assert warm.nodes < cold.nodes / 2


def test_after_a_trip_feasible_plans_come_first_and_improve():
    field = generate_field(3, 40, seed=1, style="tight")
    tripped, early = CHANGES["compressor trip"](field), []
    with Solver() as solver:
        before = solver.solve(field)
        final = solver.solve(tripped, before, on_plan=early.append)
    assert "compressor_capacity" in {violation.limit for violation in evaluate(tripped, before).violations}
    assert early[0].stop_reason == "first-feasible"
    assert early[0].nodes < final.nodes
    assert all(check_plan(tripped, plan) == [] for plan in early)
    assert all(plan.upper_bound is None or plan.upper_bound >= final.objective for plan in early)
    assert early[0].objective <= early[-1].objective == final.objective
