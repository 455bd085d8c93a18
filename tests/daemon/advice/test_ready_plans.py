from dataclasses import replace

import pytest

from gaslift.daemon.advice import ready_plans
from gaslift.optimizer import Group, InputError, check_plan, evaluate, plan_from_dict
from gaslift.simulators import generate_field
from support.pad import Bench, pad_field


def rates(message):
    return [round(well["injection"]) if well["on"] else None for well in message["networks"][0]["wells"]]


def test_each_loss_has_a_plan_and_an_order_to_shed_wells():
    bench = Bench(pad_field(lift_gas_limit=80_000)).wait(5)
    half, none = bench.last("ready/pad/50"), bench.last("ready/pad/0")
    assert (half["compressor_capacity"], half["sequence"], rates(half)) == (40_000, 1, [30_000, 10_000, None])
    assert (half["shed_order"], rates(none)) == (["C", "B", "A"], [None] * 3)
    assert len(bench.wait(3600, 600).all("ready/pad/50")) == 1


def test_a_new_plan_brings_new_ready_plans_that_obey_its_overrides():
    bench = Bench(pad_field(lift_gas_limit=80_000)).wait(5)
    bench.send("override/A", {"mode": "shut"})
    half = bench.wait(8).last("ready/pad/50")
    assert (half["sequence"], rates(half)[0]) == (2, None)


@pytest.mark.parametrize(
    ("limit", "first"),
    [(40_000, [30_000, 10_000, None]), (44_000, [30_000, 10_000, None]), (36_000, [30_000, None, None])],
)
def test_after_a_trip_the_nearest_goes_out_before_any_solve(limit, first):
    bench = Bench(pad_field(lift_gas_limit=80_000)).wait(5)
    bench.send("telemetry/network/pad", {"lift_gas_limit": limit})
    ready, *_, solved = bench.wait(0).all("plan")[1:]
    assert "kept ready" in ready["trigger_detail"] and (ready["gap"], rates(ready)) == (None, first)
    assert check_plan(pad_field(lift_gas_limit=limit), plan_from_dict(ready)) == []
    assert (solved["status"], solved["networks"][0]["lift_gas"]) == ("optimal", pytest.approx(limit))


def test_a_slight_cut_or_a_changed_order_is_left_to_the_solver():
    for messages in ({}, {"override/A": {"mode": "shut"}}):
        bench = Bench(pad_field(lift_gas_limit=80_000)).wait(5)
        for topic, message in {
            "telemetry/network/pad": {"lift_gas_limit": 40_000 if messages else 70_000},
            **messages,
        }.items():
            bench.send(topic, message)
        assert bench.wait(0).advisor.snapshot.ready_plans_used == 0


def test_a_ready_plan_that_todays_flows_would_break_is_not_used():
    bench = Bench(pad_field(separators=[{"id": "s", "liquid_capacity": 5_000}])).wait(5)
    bench.send("telemetry/network/pad", {"lift_gas_limit": 40_000})
    bench.send("telemetry/separator/s", {"liquid_capacity": 600})
    assert bench.wait(0).advisor.snapshot.ready_plans_used == 0
    assert all(plan["networks"][0]["separators"][0]["liquid"] <= 600.001 for plan in bench.all("plan")[1:])


@pytest.mark.parametrize(("tripped", "share"), [(0, 0.5), (1, 0.0)])
def test_on_a_large_field_only_the_networks_concerned_move(tripped, share):
    field = generate_field(12, 30, seed=1)
    network = field.networks[tripped]
    bench = Bench(field, ready_plans=[{"network": network.id, "share": share}]).wait(5)
    ready = bench.last(f"ready/{network.id}/{100 * share:g}")
    assert 1 < len(ready["networks"]) < 6
    bench.send(f"telemetry/network/{network.id}", {"compressor_capacity": ready["compressor_capacity"]})
    first = plan_from_dict(bench.wait(0).all("plan")[1])
    after = bench.advisor.snapshot.field
    assert bench.advisor.snapshot.ready_plans_used == 1 and evaluate(after, first).violations == ()
    # Its few partners bear a change that the solved plan spreads over all.
    assert first.objective >= 0.98 * bench.last("plan")["objective"]


@pytest.mark.parametrize("tripped", range(3))
def test_on_a_large_field_a_trip_without_a_kept_plan_is_solved_for_the_networks_concerned(
    tripped, monkeypatch
):
    monkeypatch.setattr(ready_plans, "LARGE_FIELD", 300)
    field = generate_field(12, 30, seed=1)
    bench = Bench(field, ready_plans=[{"network": field.networks[-1].id, "share": 0.5}]).wait(5)
    before = plan_from_dict(bench.last("plan")).networks
    limit = {"lift_gas_limit": 0.7 * before[tripped].lift_gas}
    bench.send(f"telemetry/network/{before[tripped].id}", limit)
    _, message, *_, solved = bench.wait(0).all("plan")
    first = plan_from_dict(message)
    assert "moves only the networks concerned" in message["trigger_detail"] and message["gap"] is None
    assert evaluate(bench.advisor.snapshot.field, first).violations == ()
    stay = [a.lift_gas == b.lift_gas for a, b in zip(before, first.networks, strict=True)]
    assert sum(stay) >= 6 and first.objective >= 0.98 * solved["objective"]
    assert (solved["status"], bench.advisor.snapshot.ready_plans_used) == ("optimal", 0)


def test_a_limit_on_an_exporters_lift_gas_is_not_answered_as_a_loss_of_its_compressor():
    field = generate_field(12, 30, seed=1)
    bench = Bench(field, ready_plans=[{"network": "N1", "share": 0.5}]).wait(5)
    assert bench.last("plan")["networks"][0]["gas_export"] > 0
    bench.send("telemetry/network/N1", {"lift_gas_limit": bench.last("ready/N1/50")["compressor_capacity"]})
    _, first, *_, solved = (plan["objective"] for plan in [*bench.wait(0).all("plan"), bench.last("plan")])
    assert bench.advisor.snapshot.ready_plans_used == 0 and first >= 0.99 * solved


def test_losses_are_checked_against_the_field_and_can_be_switched_off():
    with pytest.raises(InputError, match=r"ready_plans\[0\]: the field has no network 'x'"):
        Bench(ready_plans=[{"network": "x", "share": 0.5}])
    assert not any(topic.startswith("ready") for topic, _ in Bench(ready_plans=[]).wait(5).seen)


def test_a_cut_that_only_a_ready_plan_feels_has_it_made_again():
    """With half of the gas B gets more, since A no longer kicks off."""
    field = pad_field(names="AB", lift_gas_limit=80_000)
    strong = replace(field.networks[0].wells[0], kickoff=50_000)
    field = replace(
        field.with_wells({"A": strong}), groups=(Group(id="g", wells=("B",), lift_gas_limit=40_000),)
    )
    bench = Bench(field).wait(5)
    assert (bench.rates, rates(bench.last("ready/pad/50"))) == ([50_000, 30_000], [None, 40_000])
    bench.send("telemetry/group/g", {"lift_gas_limit": 39_500})
    assert (rates(bench.wait(5).last("ready/pad/50")), bench.triggers) == ([None, 39_500], [])
