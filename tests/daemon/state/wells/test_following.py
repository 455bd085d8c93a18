from dataclasses import replace

import pytest

from gaslift.daemon.http.metrics import Metrics
from gaslift.optimizer import PressureResponse
from support.pad import Bench, pad_field
from support.small_plant import SmallPlant

BEST = [50_000, 30_000, 10_000]


@pytest.mark.parametrize(("rate", "without"), [(0.0, ()), (0.0, ("on",)), (20_000.0, ()), (70_000.0, ())])
def test_a_well_that_does_not_follow_is_planned_where_it_is_and_comes_back(rate, without):
    plant = SmallPlant(without=without)
    plant.stuck, plant.gas["A"] = {"A"}, rate
    assert "well A does not follow the advice" in plant.run(15).said
    assert (plant.rates[0] or 0, sum(plant.gas.values())) == pytest.approx((rate, 90_000), rel=0.02)
    metrics = Metrics(True).render(plant.advisor.snapshot, True).decode()
    assert 'gaslift_well_following{network="pad",well="A"} 0' in metrics
    assert 'gaslift_well_following{network="pad",well="B"} 1' in metrics
    idle = [sum(plant.run(1).gas.values()) < 88_000 for _ in range(70)]
    assert sum(idle) <= 10 and "well A" in plant.said
    plant.stuck = set()
    assert (plant.run(35).rates, plant.said) == (BEST, "")


def test_an_operators_auto_ends_the_wait():
    plant = SmallPlant()
    plant.stuck, plant.gas["A"] = {"A"}, 0.0
    plant.run(15).stuck = set()
    plant.send("override/A", {"mode": "auto"})
    assert plant.run(2).rates == BEST


def test_a_plant_that_takes_no_advice_keeps_getting_it():
    bench = Bench()
    for _ in range(30):
        for name in "ABC":
            bench.send(f"telemetry/well/{name}", {"on": True, "injection": 30_000})
        bench.wait(60, 60)
    assert (bench.rates, bench.triggers) == (BEST, [])
    assert "well A, C does not follow" in bench.last("status")["reasons"][0]


def test_following_can_be_switched_off():
    plant = SmallPlant(following={"patience": None})
    plant.stuck, plant.gas["A"] = {"A"}, 20_000.0
    assert (plant.run(30).rates, plant.said) == (BEST, "")


def test_a_gas_meter_with_a_wrong_scale_is_not_chased():
    plant = SmallPlant()
    plant.misread["well/A", "injection"] = lambda true: 0.6 * true
    assert "reads 60% of whatever the setpoint is" in plant.run(30).said
    assert plant.rates == BEST


@pytest.mark.parametrize("without", [(), ("liquid",), ("outlet_pressure",)])
def test_a_closed_well_gets_no_more_gas_and_its_oil_is_not_counted(without):
    separators = [{"id": "pad", "liquid_capacity": 1_150}]
    plant = SmallPlant(pad_field(lift_gas_limit=200_000, separators=separators), without)
    had, since = plant.gas["B"], len(plant.seen)
    plant.flowing.remove("B")
    plant.kickoff["B"], plant.pressure["B"] = 1e9, 33.0
    assert "well B does not follow the advice: it takes gas and gives no flow" in plant.run(20).said
    assert (plant.predicted("B"), plant.most_gas("B", since)) == (0, pytest.approx(had))
    plant.kickoff["B"], plant.pressure["B"] = 10_000, 20.0
    assert (plant.run(10).said, plant.predicted("B")) == ("", pytest.approx(plant.liquid("B"), rel=0.02))


@pytest.mark.parametrize("without", [(), ("liquid",)])
def test_a_failed_kick_off_is_raised_until_the_well_flows(without):
    plant = SmallPlant(without=without, following={"kickoff_time": 900})
    plant.send("override/B", {"mode": "shut"})
    plant.run(20).kickoff["B"] = 36_000
    plant.send("override/B", {"mode": "auto"})
    since = len(plant.seen)
    assert plant.run(17).most_gas("B", since) == 39_000
    assert (plant.run(40).rates, plant.said, plant.liquid("B")) == (BEST, "", 300)
    assert plant.advisor.snapshot.field.networks[0].wells[1].kickoff == 39_000


def test_a_well_that_never_kicks_off_gives_its_gas_up_and_is_tried_again():
    plant = SmallPlant(following={"kickoff_time": 300})
    plant.send("override/A", {"mode": "shut"})
    plant.run(20).kickoff["A"] = 1e9
    plant.send("override/A", {"mode": "auto"})
    assert plant.run(25).rates[0] is None and "no flow at its greatest injection" in plant.said
    plant.kickoff["A"] = 10_000
    assert (plant.run(45).rates, plant.said) == (BEST, "")


@pytest.mark.parametrize("without", [(), ("on",), ("on", "liquid"), ("on", "injection", "liquid")])
def test_a_shut_in_pressure_does_not_keep_a_well_off(without):
    plant = SmallPlant(without=without)
    plant.send("override/A", {"mode": "shut"})
    assert plant.run(30).rates[0] is None
    plant.send("override/A", {"mode": "auto"})
    assert [plant.run(1).rates for _ in range(15)] == [BEST] * 15


def test_a_well_that_was_stopped_for_its_pressure_is_tried_again():
    plant = SmallPlant()
    plant.pressure["C"] = 58.0
    assert plant.run(20).rates[2] is None
    plant.pressure["C"] = 20.0
    assert plant.run(40).rates == BEST


@pytest.mark.parametrize("stopped", [False, True])
def test_a_minimum_off_time_counts_only_for_a_well_that_did_stop(stopped):
    plant = SmallPlant(moves={"min_off_time": 3600})
    plant.stuck = set() if stopped else set("ABC")
    plant.send("telemetry/network/pad", {"lift_gas_limit": 15_000})
    plant.run(1).send("telemetry/network/pad", {"lift_gas_limit": 90_000})
    assert (None in plant.run(2).rates) == stopped


def test_a_held_wells_setpoint_never_passes_its_maximum():
    bench = Bench(pad_field(lift_gas_limit=150_000))
    bench.send("telemetry/well/C", {"on": True, "injection": 110_000})
    assert bench.wait(1000, 20).rates[2] == 80_000 and None not in bench.rates


def test_a_well_without_a_curve_is_never_told_to_stop():
    field = pad_field()
    bench = Bench(
        field.with_wells(
            {"C": replace(field.networks[0].wells[2], curve=None, kickoff=1e4, max_injection=8e4)}
        )
    )
    assert bench.wait(30).all("setpoint/well/C") == []
    bench.send("telemetry/well/C", {"injection": 25_000})
    assert [(each["on"], each["injection"]) for each in bench.wait().all("setpoint/well/C")] == [
        (True, 25_000)
    ]


@pytest.mark.parametrize("without", [(), ("outlet_pressure",)])
def test_a_well_that_stays_closed_gives_its_gas_up_and_is_tried_again(without):
    plant = SmallPlant(without=without)
    plant.flowing.remove("B")
    plant.kickoff["B"], plant.pressure["B"], since = 1e9, 33.0, len(plant.seen)
    assert plant.run(35).rates[1] is None and "closed valve" in plant.said
    assert sum(plant.gas.values()) == pytest.approx(90_000)
    assert plant.run(60).most_gas("B", since) == 30_000 and "well B" in plant.said
    plant.kickoff["B"], plant.pressure["B"] = 10_000, 20.0
    assert (plant.run(45).rates, plant.said) == (BEST, "")


def test_a_supply_pressure_that_fell_in_a_trip_does_not_keep_a_well_off():
    field = pad_field()
    response = PressureResponse(supply_reference=100, supply_slope=0.015)
    bench = Bench(field.with_wells({w.id: replace(w, pressure_response=response) for w in field.wells()}))

    def report(pressure, limit):
        for _ in range(30):
            bench.send("telemetry/network/pad", {"lift_gas_limit": limit})
            bench.send("telemetry/manifold/pad", {"pressure": pressure})
            bench.wait(20, 10)
        return bench.rates

    assert [report(100, 90_000), report(40, 90_000), report(35, 15_000)[1:]][2] == [None, None]
    assert report(100, 90_000) == BEST


def test_a_well_that_reports_every_two_seconds_is_found_out_all_the_same():
    plant = SmallPlant()
    plant.stuck, plant.gas["A"] = {"A"}, 20_000.0
    assert "well A does not follow the advice" in plant.run(15, step=2).said
    assert (plant.rates[0], sum(plant.gas.values())) == pytest.approx((20_000, 90_000), rel=0.02)
