from dataclasses import replace

import pytest

from support.pad import Bench, pad_field


def piped():
    compressor = {"min_suction": 15, "max_suction": 25, "min_discharge": 90, "max_discharge": 115}
    field = pad_field(
        compressor=compressor,
        manifolds=[{"id": "pad", "theta": 2e7}],
        separators=[{"id": "pad", "theta": 5e7}],
    )
    return replace(field, prices=replace(field.prices, lift_gas=0.3))


def report(bench, minutes, pressure, liquid=None):
    for _ in range(3 * minutes):
        gas = bench.advisor.snapshot.advice.plan.networks[0].lift_gas
        bench.send("telemetry/separator/pad", {"pressure": pressure, "gas": gas, "liquid": liquid})
        bench.wait(20, 10)
    return bench


def test_a_loss_that_rests_on_one_gauge_is_not_advised_and_a_trip_still_is():
    bench = report(Bench(piped()), 5, 19.7)
    usual = bench.rates
    assert "no meter bears them out" in report(bench, 5, 57).last("status")["reasons"][0]
    assert bench.rates == usual and bench.advisor.snapshot.advice.valid_until > bench.now
    bench.send("telemetry/network/pad", {"lift_gas_limit": 40_000})
    assert sum(rate or 0 for rate in bench.wait().rates) == 40_000
    bench.send("telemetry/network/pad", {"lift_gas_limit": 90_000})
    assert (report(bench.wait(), 10, 19.7).rates, bench.last("status")["state"]) == (usual, "online")


def test_a_loss_that_the_meters_bear_out_is_advised():
    bench = report(Bench(piped()), 5, 19.7, 1_130)
    usual = bench.advisor.snapshot.advice.plan.objective
    report(bench, 2, 57, 300)
    assert bench.advisor.snapshot.advice.plan.objective < 0.7 * usual
    assert not any("bears" in reason for reason in bench.last("status")["reasons"])


def test_a_wellhead_far_above_its_separator_is_planned_at_its_own_pressure():
    bench = Bench(piped())
    for _ in range(20):
        bench.send("telemetry/well/A", {"outlet_pressure": 45})
        report(bench, 1, 19.7, 750)
    plan = bench.advisor.snapshot.advice.plan
    well, above = next(plan.wells()), plan.networks[0].separators[0].pressure - 19.7
    expected = float(pad_field().networks[0].wells[0].liquid_at(well.injection, 45 + above))
    assert well.oil + well.water == pytest.approx(expected, rel=0.01)
