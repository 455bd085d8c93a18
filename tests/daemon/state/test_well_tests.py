from dataclasses import replace

import pytest

from support.pad import START, Bench, pad_field, well_test
from support.small_plant import SmallPlant


def after(*messages):
    bench = Bench()
    for message in messages:
        bench.send("test/B", message)
        bench.wait()
    return bench


def curve(bench):
    return float(bench.advisor.snapshot.fits["B"].well.curve.liquid(30_000))


def test_a_test_for_the_same_time_corrects_the_first():
    right = well_test(START, liquid=330)
    bench = after(well_test(START, 3_000, 230), right)
    assert curve(bench) == pytest.approx(curve(after(right)), rel=1e-4) and curve(bench) > 310
    bench.send("test/B", well_test(START, 3_000, 230), retained=True)
    assert curve(bench.wait()) > 310


def test_a_test_can_be_withdrawn():
    bench = after(well_test(START, liquid=260), {"time": START, "withdrawn": True})
    assert (curve(bench), bench.last("verdict/B")["reason"]) == (300, "it was withdrawn")
    bench.send("test/B", {"time": START - 1, "withdrawn": True})
    assert "no test at that time" in bench.wait().last("rejected")["reason"]


def test_a_test_that_is_sent_again_without_a_time_counts_once():
    assert len(after(well_test(None), well_test(None), well_test(None, liquid=250)).all("verdict/B")) == 2


def used(bench):
    return [verdict.test for verdict in bench.wait().advisor.snapshot.fits["B"].verdicts]


FULL = {"gas": 9_000, "outlet_pressure": 21, "supply_pressure": 99, "bottomhole_pressure": 130, "duration": 8}


@pytest.mark.parametrize("key", FULL)
@pytest.mark.parametrize("factor", [1.1, None], ids=["changed", "left out"])
def test_a_change_to_any_key_is_a_correction(key, factor):
    first = well_test(START) | FULL
    second = first | {key: factor and factor * FULL[key]}
    assert [getattr(test, key) for test in used(after(first, second))] == [second[key]]


@pytest.mark.parametrize("time", [None, START + 1], ids=["undated", "restamped"])
def test_the_same_rates_with_another_pressure_are_a_correction(time):
    bench = after(well_test(START) | {"outlet_pressure": 35}, well_test(time) | {"outlet_pressure": 20})
    assert [test.outlet_pressure for test in used(bench)] == [20]


def test_a_correction_stands_when_the_broker_sends_the_wrong_one_after_a_restart(restart):
    wrong, right = (well_test(START) | {"outlet_pressure": pressure} for pressure in (35, 20))
    bench = restart(after(wrong, right))
    bench.send("test/B", wrong, retained=True)
    assert [test.outlet_pressure for test in used(bench)] == [20]


def test_the_first_plan_after_a_crash_has_the_correction(restart):
    bench = after(well_test(START, liquid=230))
    bench.send("test/B", well_test(START, liquid=330))
    bench.wait = lambda _: bench  # it is stored, and not yet fitted
    assert restart(bench).advisor._core.state.curves.urgent.keys() == {"B"}


def test_a_repeat_is_known_although_the_gauges_have_moved(restart):
    bench = Bench()
    for pressure in (20, 21):
        bench.send("telemetry/well/B", {"outlet_pressure": pressure})
        bench.send("test/B", well_test(START))
        assert [test.outlet_pressure for test in used(bench)] == [20]
        bench = restart(bench)


def test_a_gateway_that_stamps_one_test_anew_for_days_gives_one_test(restart):
    bench = Bench()
    for _ in range(10):
        bench = restart(bench.wait(4 * 3_600, 3_600))
        bench.send("test/B", well_test(stamp := bench.now))
    assert [test.time for test in used(bench)] == [START + 4 * 3_600]
    assert "which counts once" in bench.last("rejected")["reason"]
    bench.send("test/B", {"time": stamp, "withdrawn": True})
    assert used(bench) == []


def test_the_same_values_on_another_day_are_another_test():
    assert len(used(after(well_test(START - 86_400), well_test(START)))) == 2


def test_a_repeat_does_not_confirm_an_implausible_first_test():
    bench = Bench(untested(separators=[{"id": "s", "liquid_capacity": 1_500}]))
    for second in range(3):
        bench.send("test/B", well_test(START + second, liquid=1_900))
    assert used(bench) == []


def untested(**network):
    field = pad_field(**network)
    return field.with_wells(
        {"B": replace(field.networks[0].wells[1], curve=None, kickoff=1e4, max_injection=8e4)}
    )


@pytest.mark.parametrize(("factor", "status"), [(1, "accepted"), (6.29, "suspect"), (1 / 6.29, "suspect")])
def test_a_first_test_is_held_against_the_meters(factor, status):
    plant = SmallPlant(untested())
    plant.send("test/B", well_test(plant.now, plant.gas["B"], 300 * factor))
    assert plant.run(1).last("verdict/B")["status"] == status
    assert len(plant.advisor.snapshot.fits["B"].verdicts) == (status == "accepted")


def test_a_second_test_confirms_an_implausible_first():
    bench = Bench(untested(separators=[{"id": "s", "liquid_capacity": 1_500}]))
    bench.send("test/B", well_test(START - 86_400, liquid=1_900))
    assert "its separator takes at most 1500" in bench.wait().last("verdict/B")["reason"]
    assert bench.advisor.snapshot.fits["B"].well.curve is None
    bench.send("test/B", well_test(START, liquid=1_950))
    assert curve(bench.wait()) == pytest.approx(1_925, rel=0.05)
