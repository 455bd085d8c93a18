import random
from dataclasses import replace

import pytest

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
    assert gas(bench) == pytest.approx(90_000, rel=2 * noise)
    assert gas(send_limits(bench, [70_000])) == 70_000


def test_a_small_cut_shows_through_the_noise():
    rng = random.Random(0)
    bench = send_limits(Bench(), (rng.gauss(level, 900) for level in [90_000] * 100 + [87_000] * 20))
    assert gas(bench) == pytest.approx(87_000, abs=900)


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
