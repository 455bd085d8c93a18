import pytest

from support.pad import START, Bench
from support.small_plant import SmallPlant

HOUR = 3600


def gas(bench):
    return sum(rate or 0 for rate in bench.rates)


@pytest.mark.parametrize("shift", [-300, -HOUR, 3 * HOUR, 946_684_800 - START])
def test_a_source_whose_clock_jumps_is_still_heard(shift):
    plant = SmallPlant()
    plant.misread["network/pad", "lift_gas_limit"] = 90_000
    plant.run(1).misread |= {
        (topic, "time"): lambda time: time + shift for topic in ("network/pad", "well/A")
    }
    plant.run(20).misread["network/pad", "lift_gas_limit"] = 60_000
    assert gas(plant.run(1)) == 60_000
    assert "the clock of well A is not believed" in plant.said and "stale" not in plant.said
    plant.misread = {("network/pad", "lift_gas_limit"): 90_000}
    assert (gas(plant.run(5)), plant.said) == (90_000, "")


@pytest.mark.parametrize(
    ("stamp", "retained", "used"),
    [
        (3 * HOUR, False, True),
        (-27 * 365 * 24 * HOUR, False, True),
        (-HOUR, False, False),
        (None, True, False),
    ],
)
def test_a_lower_limit_that_is_sent_once_is_used_or_named(stamp, retained, used):
    bench = Bench()
    bench.send("telemetry/network/pad", {"lift_gas_limit": 90_000})
    bench.wait().send(
        "telemetry/network/pad", {"lift_gas_limit": 40_000, "time": stamp and START + stamp}, retained
    )
    reasons = bench.wait().last("status")["reasons"]
    assert gas(bench) == (40_000 if used else 90_000)
    assert ["a lower one, 40000, was not used" in reason for reason in reasons] == ([] if used else [True])
    bench.send("telemetry/network/pad", {"lift_gas_limit": 50_000})
    assert (gas(bench.wait()), bench.last("status")["state"]) == (50_000, "online")


def test_an_override_from_a_clock_that_is_behind_is_not_dropped_in_silence():
    bench = Bench()
    bench.send("override/A", {"mode": "auto", "time": START})
    bench.send("override/A", {"mode": "shut", "time": START - HOUR})
    assert "one for shut was not used" in bench.wait().last("status")["reasons"][0]


@pytest.mark.parametrize("advance", [0, 300])
def test_a_repeated_or_backfilled_reading_stays_old(advance):
    bench = Bench()
    for step in range(6):
        bench.send("telemetry/well/A", {"time": START - 2 * HOUR + advance * step, "injection": 50_000})
        bench.wait(10, 10)
    assert bench.last("status")["reasons"] == ["stale telemetry from well A"]


def test_time_goes_on_when_the_hosts_clock_is_set_back():
    bench = Bench(moves={"min_off_time": 600})
    bench.send("telemetry/network/pad", {"lift_gas_limit": 15_000})
    bench.wait(10).now -= HOUR
    bench.send("telemetry/network/pad", {"lift_gas_limit": 90_000})
    assert bench.wait(500, 10).rates[1:] == [None, None]
    assert 0 < bench.advisor.snapshot.advice.valid_until - bench.now <= 900
    assert bench.wait(120, 10).rates == [50_000, 30_000, 10_000]
