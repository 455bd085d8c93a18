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
