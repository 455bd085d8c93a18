import random
from dataclasses import replace

import pytest

from gaslift.daemon import Settings
from gaslift.daemon.inputs.messages import TELEMETRY, limits_of, quantity_of, signals_of
from gaslift.optimizer import Group
from support.pad import Bench, pad_field
from support.small_plant import SmallPlant


def gas(bench):
    return sum(rate or 0 for rate in bench.rates)


def send_limits(bench, values, every=2):
    for value in values:
        bench.send("telemetry/network/pad", {"lift_gas_limit": value})
        bench.wait(every, every)
    return bench


@pytest.mark.parametrize(("seed", "noise"), [(0, 0.003), (1, 0.01), (2, 0.01), (3, 0.02)])
def test_a_noisy_limit_is_no_news_and_a_cut_goes_through_at_once(seed, noise):
    rng = random.Random(seed)
    bench = send_limits(Bench(), [90_000] * 100 * (seed % 2))
    send_limits(bench, (rng.gauss(90_000, 90_000 * noise) for _ in range(600)))
    assert len(bench.triggers) <= 8
    assert 2 * noise < 1 - gas(bench) / 90_000 < 5 * noise
    assert gas(send_limits(bench, [70_000])) == 70_000


def test_a_small_cut_shows_through_the_noise():
    rng = random.Random(0)
    values = [rng.gauss(level, 900) for level in [90_000] * 100 + [87_000] * 20]
    assert 87_000 - 5 * 900 < gas(send_limits(Bench(), values)) <= round(min(values))


def test_a_noisy_limit_is_followed_back_up():
    rng = random.Random(0)
    bench = send_limits(Bench(), (rng.gauss(level, 700) for level in [70_000] * 50 + [90_000] * 3))
    assert 90_000 - 5 * 700 < gas(bench) < 90_000


def test_changes_that_come_an_hour_apart_are_no_noise():
    bench = Bench()
    for value in (90_000, 92_500, 88_500, 91_000, 84_600, 87_000):
        bench.send("telemetry/network/pad", {"lift_gas_limit": value})
        assert gas(bench.wait(5)) == value
        bench.wait(3_600, 600)


def test_a_stored_plan_that_a_limit_has_broken_is_said_to_be_so(restart):
    bench = restart(Bench())
    bench.send("telemetry/network/pad", {"lift_gas_limit": 60_000})
    assert gas(bench.wait(0)) == 60_000
    assert "no longer feasible: lift_gas_limit of pad is 60000" in bench.all("status")[0]["reasons"][0]


def test_an_exact_limit_is_kept_exactly():
    bench = Bench()
    for value in range(90_000, 80_000, -500):
        assert gas(send_limits(bench, [value])) == value
    wavering = [80_000, 81_000, 79_500, 80_800, 79_800, 80_900, 79_000]
    assert gas(send_limits(Bench(), wavering).wait(10)) == 79_000
    assert gas(send_limits(Bench(), [*wavering, 79_000, 79_000, 79_000])) == 79_000


def test_measured_use_over_a_limit_is_an_alarm_and_changes_the_plan():
    separators = [{"id": "pad", "liquid_capacity": 1_000}]
    plant = SmallPlant(pad_field(separators=separators), without=("liquid",))
    plant.strength = 1.12
    assert "measured use is over the liquid_capacity of separator pad" in plant.run(5).said
    assert plant.advisor.snapshot.over_limit
    assert sum(map(plant.run(40).liquid, "ABC")) == pytest.approx(1_000, rel=0.02)
    assert not plant.advisor.snapshot.over_limit
    plant.strength = 1.0
    assert (sum(map(plant.run(40).liquid, "ABC")), plant.said) == (pytest.approx(1_000, rel=0.02), "")


def test_gas_that_the_wells_do_not_account_for_is_left_room():
    plant = SmallPlant()
    plant.misread["manifold/pad", "gas"] = lambda _: sum(plant.gas.values()) + 10_000
    assert sum(plant.run(45).gas.values()) == pytest.approx(80_000, rel=0.025)


def test_that_room_outlives_a_restart_but_not_its_meter(disk):
    plant = SmallPlant()
    plant.misread["manifold/pad", "gas"] = lambda _: sum(plant.gas.values()) + 10_000
    before = gas(plant.run(45))
    plant.advisor = disk.restart(plant.advisor, plant.field, Settings())
    assert gas(plant.wait(5)) == pytest.approx(before) and gas(plant.run(5)) == pytest.approx(
        before, rel=0.01
    )
    plant.advisor, plant.misread, plant.without = (
        disk.restart(plant.advisor, plant.field, Settings()),
        {},
        ["injection"],
    )
    assert gas(plant.run(15)) == pytest.approx(90_000)


@pytest.mark.parametrize(
    ("kind", "limit"), [(kind, limit) for kind in TELEMETRY for limit in limits_of(kind)]
)
def test_every_limit_that_can_be_sent_is_obeyed_at_once(kind, limit):
    """A new key must be applied in `LiveField` and compared in `drift`, or it would be taken and ignored."""
    field = pad_field()
    bench = Bench(replace(field, groups=(Group(id="pad", wells=("A", "B", "C")),)), ready_plans=[])
    bench.send(f"telemetry/{kind}/pad", {limit: 0})
    assert (bench.wait(0).rates, set(bench.triggers)) == ([None] * 3, {"infeasible"})


def test_every_signal_has_a_quantity():
    named = {signal for kind in TELEMETRY for signal in signals_of(kind)} - {"on"}
    assert {quantity_of(signal) for signal in named} == {"gas", "liquid", "pressure"}
    with pytest.raises(KeyError):
        quantity_of("casing_temperature")
