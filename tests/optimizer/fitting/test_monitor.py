import math
import random

import pytest

from gaslift.optimizer.fitting import WellMonitor

HOUR = 3600


def watch(change=lambda time, values: None, hours=3, noise=0.005):
    """A noisy well, read every 10 s, that `change` may upset after the first hour."""
    rng, monitor, events, readings = random.Random(0), WellMonitor("metric"), [], []
    for time in range(0, hours * HOUR, 10):
        values = {
            name: level * rng.gauss(1, noise)
            for name, level in (("injection", 5e4), ("outlet_pressure", 20), ("liquid", 400))
        }
        if time > HOUR and change(time, values) == "silent":
            continue
        monitor.update(time, **values)
        events += monitor.take_events()
        readings += filter(None, [monitor.take_reading()])
    return monitor, events, readings


@pytest.mark.parametrize("noise", [0, 0.005])
def test_steady_flow_gives_averages_and_no_flags(noise):
    monitor, events, readings = watch(noise=noise)
    assert (monitor.flags, monitor.steady) == (set(), True)
    assert {event.kind for event in events} <= {"spike"} and len(events) <= 3
    assert [reading.liquid for reading in readings] == pytest.approx([400] * 17, rel=0.005)


@pytest.mark.parametrize(
    ("flag", "change"),
    [
        (
            "slugging",
            lambda t, v: v.update(
                outlet_pressure=20 + 5 * math.sin(t / 150), liquid=400 + 200 * math.sin(t / 150)
            ),
        ),
        ("frozen:outlet_pressure", lambda t, v: v.update(outlet_pressure=20.0)),
        ("frozen:liquid", lambda t, v: v.update(liquid=401.0)),
        ("zeroed:outlet_pressure", lambda t, v: v.update(outlet_pressure=0)),
        ("zeroed:injection", lambda t, v: v.update(injection=0)),
        ("closed", lambda t, v: v.update(outlet_pressure=v["outlet_pressure"] / 5, liquid=0)),
    ],
)
def test_an_upset_is_flagged_and_teaches_the_fit_nothing(flag, change):
    monitor, _, readings = watch(change)
    assert (flag in monitor.flags, monitor.steady) == (True, False)
    assert max(reading.time for reading in readings) < 1.4 * HOUR
    if flag == "slugging":
        assert monitor.value("outlet_pressure") == pytest.approx(20, abs=1)


@pytest.mark.parametrize(
    ("kind", "change", "level"),
    [
        ("spike", lambda t, v: t == 2 * HOUR and v.update(injection=5e5), 5e4),
        ("step", lambda t, v: v.update(injection=1.2 * v["injection"]), 6e4),
        ("gap", lambda t, v: "silent" if t < 2 * HOUR else None, 5e4),
    ],
)
def test_events_are_told_apart(kind, change, level):
    monitor, events, readings = watch(change)
    assert kind in {event.kind for event in events if event.signal == "injection"}
    assert (monitor.value("injection"), readings[-1].injection) == pytest.approx((level, level), rel=0.01)
    assert max(reading.injection for reading in readings) < 1.01 * level


@pytest.mark.parametrize("period", [147, 150, 153])
def test_a_cycles_mean_is_never_shown_before_the_slugging_flag(period):
    """A plan made between the two would move a well that is about to be held."""
    monitor = WellMonitor("metric")
    for time in range(HOUR):
        monitor.update(time, outlet_pressure=20 + 5 * math.sin(time / period))
        assert ("slugging" in monitor.flags) == (time <= monitor.signals["outlet_pressure"].cycle.until)
    assert "slugging" in monitor.flags
