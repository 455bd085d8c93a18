import pytest

from gaslift.daemon.http.metrics import Metrics
from gaslift.optimizer import InputError
from support.pad import Bench, pad_field
from support.small_plant import SmallPlant

BEST = [50_000, 30_000, 10_000]


def times(factor):
    return lambda true: true * factor


@pytest.mark.parametrize(
    ("topic", "key", "wrong", "cause"),
    [
        ("well/A", "outlet_pressure", 9999, "code for no value"),
        ("well/A", "injection", 65535, "code for no value"),
        ("well/A", "outlet_pressure", -3, "below 0"),
        ("well/A", "outlet_pressure", "Bad", "should be a valid number"),
        ("well/A", "outlet_pressure", times(14.5), "unit had changed"),
        ("well/A", "outlet_pressure", times(0.1), "unit had changed"),
        ("well/A", "injection", times(1 / 28.32), "unit had changed"),
        ("well/A", "liquid", times(6.29), "the end of its range"),
        ("well/A", "outlet_pressure", times(2.5), "the well's flow has not changed"),
        ("well/A", "outlet_pressure", times(4), "could not flow against it, and yet does"),
        ("well/A", "liquid", times(0.5), "its separator's meter has not"),
        ("separator/pad", "liquid", times(1.6), "the meters of its wells have not"),
        ("separator/pad", "pressure", 45, "above the outlet_pressure of well A"),
        ("manifold/pad", "gas", 20_000, "far from the lift gas that its wells"),
        ("network/pad", "lift_gas_limit", -9999, "code for no value"),
    ],
)
def test_a_false_reading_is_named_and_changes_no_advice(topic, key, wrong, cause):
    plant = SmallPlant()
    plant.misread[topic, key] = wrong
    assert f"the {key} of {topic.replace('/', ' ')} is not believed" in plant.run(12).said
    assert cause in plant.said
    assert (plant.run(30).rates, plant.predicted("A")) == (BEST, pytest.approx(750, rel=0.02))
    right = {"pressure": 19, "gas": 90_000, "lift_gas_limit": 90_000}
    plant.misread = {(topic, key): right[key]} if key in right else {}
    assert plant.run(5).said == ""


def test_a_wrong_unit_from_the_first_reading_on_is_not_believed():
    bench = Bench()
    bench.send("telemetry/well/A", {"outlet_pressure": 290})
    assert "far from the field file's 20" in bench.wait().last("status")["reasons"][0]
    assert bench.triggers == []


def test_a_configured_range_replaces_the_fields():
    bench = Bench(
        signals=[
            {"signal": "outlet_pressure", "min": 1, "max": 25},
            {"id": "B", "signal": "outlet_pressure", "max": 50},
        ]
    )
    for name, pressure in (("A", 30), ("B", 30), ("C", 2)):
        bench.send(f"telemetry/well/{name}", {"outlet_pressure": pressure})
    assert [reading.outlet_pressure for reading in bench.wait().advisor.snapshot.readings.values()] == [
        None,
        30,
        2,
    ]
    with pytest.raises(InputError, match=r"signals\[0\]: a well has no signal 'fuel'"):
        Bench(signals=[{"signal": "fuel", "max": 1}])


@pytest.mark.parametrize(
    "bad", [{"fuel": -3}, {"fuel": "n/a"}, {"feul": 1}, {"time": "noon"}, {"suction_pressure": 0}]
)
def test_a_bad_key_costs_only_that_key(bad):
    bench = Bench()
    bench.send("telemetry/network/pad", {"lift_gas_limit": 40_000} | bad)
    assert sum(rate or 0 for rate in bench.wait(0).rates) == 40_000


def test_a_limit_just_below_zero_is_zero():
    bench = Bench()
    bench.send("telemetry/network/pad", {"lift_gas_limit": -3})
    assert bench.wait(0).rates == [None, None, None]


def test_a_bad_price_or_a_tests_bad_pressure_costs_only_itself():
    bench = Bench()
    bench.send("market", {"prices": {"oil": 500, "gas": "?"}})
    bench.send("test/B", {"injection": 30_000, "oil": 240, "water": 60, "outlet_pressure": -9999})
    assert bench.wait().advisor.snapshot.field.prices.oil == 500
    assert bench.last("verdict/B")["status"] == "accepted"
    assert [each["reason"].split(":")[0] for each in bench.all("rejected")] == [
        "prices.gas",
        "outlet_pressure",
    ]


@pytest.mark.parametrize("without", [(), ("liquid",)])
def test_a_real_step_that_is_sent_once_is_taken(without):
    plant = SmallPlant(without=without)
    plant.pressure["A"] = 32.0
    plant.run(1 / 3).misread["well/A", "outlet_pressure"] = None
    assert plant.run(5).predicted("A") == pytest.approx(plant.liquid("A"), rel=0.02)
    assert plant.said == ""


def test_one_signal_goes_stale_while_the_others_live_and_leaves_the_metrics():
    plant = SmallPlant()

    def series(name):
        return [
            line
            for line in Metrics(True).render(plant.advisor.snapshot, True).decode().splitlines()
            if line.startswith(f"gaslift_well_{name}")
        ]

    plant.misread = {("well/A", "outlet_pressure"): None} | {
        ("well/B", key): None for key in ("on", "injection", "outlet_pressure", "liquid")
    }
    assert plant.run(17).said == "stale outlet_pressure from well A | stale telemetry from well B"
    assert [line.split('"')[3] for line in series("outlet_pressure")] == ["C"]
    assert [line.split('"')[3] for line in series("injection_cubic")] == ["A", "C"]


def test_a_configured_tag_that_never_comes_is_reported():
    tags = [{"topic": f"plc/{name}", "id": name, "signal": "outlet_pressure"} for name in "AB"]
    bench = Bench(pad_field(), tags=tags)
    for _ in range(16):
        bench.send("/plc/A", b"20")
        bench.wait(60, 60)
    assert bench.last("status")["reasons"] == ["never heard: plc/B (outlet_pressure of well B)"]


@pytest.mark.parametrize(("first", "believed"), [(3, True), (100, False)])
def test_a_flow_that_starts_from_next_to_nothing_has_not_changed_its_unit(first, believed):
    bench = Bench()
    for liquid in (first, 6.29 * first):
        bench.send("telemetry/separator/pad", {"liquid": liquid})
        bench.wait()
    assert (not bench.advisor.snapshot.doubts) == believed
