import random
from dataclasses import replace

import pytest

from gaslift.optimizer import evaluate
from gaslift.simulators.generator import generate_field
from support.pad import START, Bench, pad_field, well_test
from support.small_fields import with_network


def test_the_field_as_written_is_solved_at_start():
    bench = Bench()
    assert bench.rates == [50_000, 30_000, 10_000]
    assert bench.last("plan") | {"sequence": 1, "trigger": "start", "start": "cold"} == bench.last("plan")
    stamp = {"sequence": 1, "time": "2027-01-15T08:00:00.000Z", "valid_until": "2027-01-15T08:15:00.000Z"}
    assert bench.last("setpoint/well/A") == stamp | {"on": True, "injection": 50_000, "unit": "Sm3/d"}
    assert bench.last("setpoint/network/pad").keys() == {
        *stamp,
        "gas_import",
        "gas_export",
        "suction_pressure",
        "discharge_pressure",
        "units",
    }
    assert bench.last("status") == {"state": "online", "reasons": []}


def test_noise_triggers_nothing_and_a_slow_creep_does():
    bench, rng = Bench(), random.Random(0)

    def report(steps, creep):
        for step in range(steps):
            for name, rate in zip("ABC", bench.rates, strict=True):
                pressure = (20 + creep * step * (name == "A")) * rng.gauss(1, 0.01)
                bench.send(
                    f"telemetry/well/{name}",
                    {"injection": rate * rng.gauss(1, 0.01), "outlet_pressure": pressure},
                )
            bench.wait(10, 10)

    report(600, 0)
    assert bench.triggers == []
    assert 0 < bench.advisor.snapshot.drift.ratio < 1
    report(600, 0.003)
    assert bench.triggers in (["pressure"], ["pressure"] * 2)
    assert bench.last("plan")["start"] == "warm"


def test_a_limit_below_the_plan_triggers_at_once_and_one_above_it_waits():
    bench = Bench(pad_field(compressor={"capacity": 200_000}))
    bench.send("telemetry/network/pad", {"compressor_capacity": 150_000})
    assert bench.wait(0).triggers == []
    assert bench.wait().triggers == ["capacity"]
    bench.send("telemetry/network/pad", {"lift_gas_limit": 89_900})
    assert set(bench.wait(0).triggers[1:]) == {"infeasible"}
    assert sum(bench.rates) == 89_900
    assert all(plan["networks"][0]["lift_gas"] <= 89_900.1 for plan in bench.all("plan")[2:])


def test_a_binding_separator_does_not_trip_on_pressure_noise():
    bench, rng = Bench(pad_field(separators=[{"id": "s", "liquid_capacity": 1000}])), random.Random(1)
    assert bench.last("plan")["networks"][0]["limits"][0]["binding"]
    for _ in range(300):
        bench.send("telemetry/separator/s", {"pressure": rng.gauss(20, 0.2)})
        bench.wait(10, 10)
    assert bench.triggers == []


def test_a_burst_is_one_solve():
    bench = Bench()
    for step in range(6):
        bench.send("market", {"prices": {"oil": 420 + 20 * step}})
        bench.wait(0.4, 0.2)
    assert bench.wait().triggers == ["price"]
    assert bench.last("plan")["objective"] == pytest.approx(520 * 0.8 * (750 + 300 + 80))


def test_a_test_moves_the_curve_and_gets_a_verdict():
    bench = Bench()
    bench.send("test/B", well_test(START - 60, liquid=260))
    assert bench.wait().triggers == ["curve"]
    assert 260 < bench.advisor.snapshot.fits["B"].well.curve.liquid(30_000) < 290
    assert bench.last("verdict/B")["status"] == "accepted"
    assert bench.last("plan")["gain_uncertainty"]["low"] <= bench.last("plan")["gain"]
    assert bench.wait(120, 30).last("next-tests")["tests"]


def test_a_test_that_comes_twice_or_late_changes_nothing_twice():
    tests, curves = (
        [well_test(START - 86_400 * day, 20_000 + 9_000 * day, 230 + 20 * day) for day in range(4)],
        [],
    )
    for order in (tests, [*tests[::-1], *tests]):
        bench = Bench()
        for test in order:
            bench.send("test/B", test)
        curves.append(bench.wait().advisor.snapshot.fits["B"].well)
        assert len(bench.all("verdict/B")) == 4
    assert curves[0] == curves[1]


def test_without_a_pressure_model_a_wells_own_gauge_outranks_its_separators():
    bench = Bench(pad_field(separators=[{"id": "s"}]))
    bench.send("telemetry/separator/s", {"pressure": 25})
    bench.send("telemetry/well/A", {"outlet_pressure": 30})
    assert [well.outlet_pressure for well in bench.wait().advisor.snapshot.field.wells()] == [30, 25, 25]
    assert bench.last("plan")["objective"] == pytest.approx(320 * (750 * 0.8 + 380 * 0.9))


def test_pipe_constants_and_wellhead_offsets_are_learned():
    field = generate_field(1, 30, seed=1, style="loop")
    bench, written = Bench(field), field.networks[0]
    fouled = (replace(written.separators[0], theta=written.separators[0].theta / 3), *written.separators[1:])
    narrow = tuple(replace(unit, theta=unit.theta / 1.5) for unit in written.manifolds)
    truth = with_network(field, 0, separators=fouled, manifolds=narrow)
    far = next(
        well
        for well, its in zip(written.wells, bench.advisor.snapshot.advice.plan.wells(), strict=True)
        if its.on
    )

    def actual():
        return evaluate(truth, bench.advisor.snapshot.advice.plan).networks[0]

    for _ in range(60):
        now = actual()
        for kind, units in (("manifold", now.manifolds), ("separator", now.separators)):
            for unit in units:
                bench.send(f"telemetry/{kind}/{unit.id}", {"pressure": unit.pressure, "gas": unit.gas})
        vessel = next(unit for unit in now.separators if unit.id == far.separator)
        bench.send(f"telemetry/well/{far.id}", {"outlet_pressure": vessel.pressure + 4})
        bench.wait(10, 5)
    snapshot = bench.advisor.snapshot
    modelled = evaluate(snapshot.field, snapshot.advice.plan).networks[0]
    assert "pressure" in bench.triggers
    for ours, theirs in zip(
        (*modelled.manifolds, *modelled.separators), (*actual().manifolds, *actual().separators), strict=True
    ):
        assert ours.pressure == pytest.approx(theirs.pressure, rel=0.01)
    learned = next(well for well in snapshot.field.wells() if well.id == far.id)
    assert learned.pressure_response.outlet_reference == pytest.approx(
        far.pressure_response.outlet_reference - 4, abs=0.2
    )


def test_setpoints_that_release_gas_go_first():
    bench = Bench()
    sent = len(bench.seen)
    bench.send("override/A", {"mode": "fixed", "injection": 10_000})
    topics = [topic for topic, _ in bench.wait().seen[sent:] if topic.startswith("setpoint/well")]
    assert (topics[0], bench.rates) == ("setpoint/well/A", [10_000, 50_000, 30_000])
