"""Holding back a doubtful gain, and probing."""

from itertools import pairwise

import jsonschema
import pytest

from gaslift.daemon.http.page.views import Views
from gaslift.daemon.schemas import schema
from gaslift.optimizer import check_plan, plan_from_dict
from support.learning_plant import LearningPlant, written_field

PROBING = {"step": 0.15, "wells": 2, "hold": 43_200}


def near_the_best(**settings):
    plant = LearningPlant(**settings)
    plant.gas = {"A": 71_000.0, "B": 55_000.0, "C": 32_000.0, "D": 42_000.0}
    return plant


def test_a_doubtful_gain_is_held_back_and_the_plan_says_so():
    plant = near_the_best()
    before, plan = dict(plant.gas), plant.run(1).plan
    assert plant.gas == pytest.approx(before, rel=2e-3)
    assert [notice.kind for notice in plan.notices] == ["held-back"]
    assert plan.gap == pytest.approx(1 - plan.objective / plan.upper_bound) and plan.gap > 1e-4
    assert (plan.status, plant.seen["plan"][-1]["gain_uncertainty"]) == ("feasible", None)
    assert check_plan(plant.advisor.snapshot.field, plan_from_dict(plant.seen["plan"][-1])) == []
    assert near_the_best(moves={"confidence": 0}).run(1).gas != pytest.approx(before, rel=0.01)


def test_a_sure_gain_a_limit_and_an_order_are_not():
    plant = LearningPlant()
    before = plant.oil()
    doubt = plant.run(1).seen["plan"][-1]["gain_uncertainty"]
    assert doubt["low"] < plant.oil() - before < doubt["high"]
    assert (doubt["expected"] < doubt["mean"], doubt["chance"] > 0.8) == (True, True)
    plant.send("telemetry/network/N", {"lift_gas_limit": 199_000})
    assert sum(plant.run(1).gas.values()) <= 199_000.1
    plant.send("override/D", {"mode": "fixed", "injection": 20_000})
    assert plant.run(1).gas["D"] == 20_000


def test_meter_noise_over_a_limit_is_trimmed_and_brings_no_reshuffle():
    plant = near_the_best()
    plant.gas = before = {name: 1.003 * gas for name, gas in plant.gas.items()}
    before = dict(before)
    assert plant.run(1).gas == pytest.approx({name: gas / 1.003 for name, gas in before.items()}, rel=1e-3)


def wrongly_written(**settings):
    plant = LearningPlant(written_field(), test_bias=None, gauges=True, **settings)
    plant.scales |= {"A": 15_000.0, "B": 80_000.0}
    plant.meters = {}
    return plant


def test_probes_find_the_slopes_within_the_limits_and_then_stop():
    alone, plant = wrongly_written().run(2), wrongly_written(probing=PROBING, moves={"max_step": 30_000})
    assert not any(topic.startswith("probe") for topic in alone.seen)
    plant.run(36, hours=6)
    assert all(plan["networks"][0]["lift_gas"] <= 200_000.1 for plan in plant.seen["plan"])
    for name in "ABCD":
        for old, new in pairwise(plant.seen[f"setpoint/well/{name}"]):
            assert not new.get("probe") or abs(new["injection"] / old["injection"] - 1) <= 0.36
    assert max(sum(n["kind"] == "probe" for n in plan["notices"]) for plan in plant.seen["plan"]) == 2
    reports = [report for name in "ABCD" for report in plant.seen[f"probe/{name}"]]
    assert all(abs(report["injection"] / report["home"] - 1) <= 0.1501 for report in reports)
    jsonschema.validate(reports[0], schema("probe"))
    assert min(report["margin"] / report["margin_before"] for report in reports) < 0.75
    assert plant.advisor.snapshot.learned.probing == ()
    assert b"margin_before" in Views().overview(plant.advisor.snapshot, {}).body
    assert plant.oil() > 1.02 * alone.oil()


def test_a_probe_that_kills_a_well_is_undone_and_not_tried_again():
    plant = near_the_best(gauges=True, probing=PROBING)
    plant.meters, homes = {}, dict(plant.gas)
    plant.dies_below = {name: 0.97 * gas for name, gas in homes.items()}
    while not plant.advisor.snapshot.learned.probing:
        plant.run(1)
    down = min(homes, key=lambda name: plant.gas[name] / homes[name])
    assert plant.run(1).gas == pytest.approx(homes, rel=2e-3)
    assert plant.run(1).seen[f"probe/{down}"][-1]["outcome"].endswith("is losing flow")
    since = len(plant.seen[f"setpoint/well/{down}"])
    later = plant.run(8).seen[f"setpoint/well/{down}"][since:]
    assert not any(each.get("probe") and each["injection"] < homes[down] for each in later)


def probing_with_meters_and_gauges():
    plant = near_the_best(gauges=True, probing=PROBING, freshness={"stale_after": 4 * 3_600})
    plant.meters, send, homes = {}, plant.send, dict(plant.gas)
    plant.gauge = lambda pressure: {"bottomhole_pressure": pressure}

    def with_liquid(topic, message):
        others = {key: value for key, value in message.items() if key != "bottomhole_pressure"}
        liquid = plant.liquid(topic[-1]) * plant.rng.gauss(1, 0.001)
        send(topic, others | {"liquid": liquid} | plant.gauge(message["bottomhole_pressure"]))

    plant.send = with_liquid
    while not plant.advisor.snapshot.learned.probing:
        homes = dict(plant.gas)
        plant.run(1, hours=1)
    return plant, plant.advisor.snapshot.learned.probing[0], homes


@pytest.mark.parametrize("reads", [9_999, 0, None], ids=["no value", "zero", "silent"])
def test_a_probe_whose_gauge_fails_is_aborted_although_a_liquid_meter_works(reads):
    plant, well, homes = probing_with_meters_and_gauges()
    plant.gauge = lambda _: {"bottomhole_pressure": reads}
    while plant.advisor.snapshot.learned.probing:
        plant.run(1, hours=1)
    assert plant.gas == pytest.approx(homes, rel=2e-3)
    assert plant.run(1, hours=1).seen[f"probe/{well}"][0]["outcome"].endswith("has lost its gauge")


def test_a_probe_waits_for_its_gauge_after_a_restart(disk):
    plant, well, _ = probing_with_meters_and_gauges()
    plant.advisor, gauge = disk.restart(plant.advisor, plant.field, plant.settings), plant.gauge
    plant.gauge = lambda _: {}
    assert well in plant.run(2, hours=0.1).advisor.snapshot.learned.probing
    plant.gauge = gauge
    assert plant.run(13, hours=1).seen[f"probe/{well}"][0]["outcome"] == "completed"


def test_a_move_as_large_as_a_change_of_unit_is_believed():
    plant = LearningPlant()
    plant.gas["A"] = 2_700.0
    assert plant.run(1).gas["A"] == pytest.approx(28.3 * 2_700, rel=0.05)
    assert not plant.run(1).seen["rejected"]
