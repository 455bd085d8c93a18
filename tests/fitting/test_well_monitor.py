import numpy as np
import pytest

from gaslift.optimizer.fitting import WellMonitor


def watch(fault=lambda t: {}, noise=0.01):
    """Two hours at 10 s. In the second, `fault` replaces some of the readings."""
    monitor, rng = WellMonitor("metric"), np.random.default_rng(1)
    for t in range(0, 7200, 10):
        usual = {"injection": 100, "outlet_pressure": 20, "liquid": 500}
        readings = {key: value * (1 + noise * rng.normal()) for key, value in usual.items()}
        monitor.update(t, on=True, **readings | (fault(t) if t >= 3600 else {}))
    return monitor


@pytest.mark.parametrize("noise", [0, 0.01])
def test_steady_flow_gives_readings(noise):
    monitor = watch(noise=noise)
    assert monitor.steady
    assert monitor.take_reading().liquid == pytest.approx(500, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "flag"),
    [
        (lambda t: {"outlet_pressure": 20 + 4 * np.sin(t / 100)}, "slugging"),
        (lambda t: {"liquid": 501.0}, "frozen:liquid"),
        (lambda t: {"injection": 0.0}, "zeroed:injection"),
        (lambda t: {"outlet_pressure": 0.0}, "zeroed:outlet_pressure"),
        (lambda t: {"outlet_pressure": 5 + t % 20 / 1000, "liquid": 0.0}, "closed"),
    ],
)
def test_faults_are_flagged(fault, flag):
    monitor = watch(fault)
    assert monitor.flags == {flag}
    assert not monitor.steady


def test_a_spike_is_dropped_and_a_step_is_followed():
    assert watch(lambda t: {"outlet_pressure": 90} if t == 7190 else {}).value("outlet_pressure") < 20.5
    events = watch(lambda t: {"injection": 120 + t % 20 / 10}).take_events()
    assert [round(event.after, -1) for event in events if event.kind == "step"] == [120]
