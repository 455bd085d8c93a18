"""The daemon against total meters and flowline gauges."""

import sqlite3
from contextlib import closing

import jsonschema
import pytest

from gaslift.daemon.config import RetentionConfig
from gaslift.daemon.core import Core
from gaslift.daemon.http.metrics import Metrics
from gaslift.daemon.http.page.views import Views
from gaslift.daemon.schemas import schema
from gaslift.daemon.storage.database import Store
from support.learning_plant import LearningPlant, written_field


@pytest.mark.parametrize("bias", [1.08, 0.92])
def test_a_limit_binds_on_measured_flow_whatever_the_tests_bias(bias):
    plant = LearningPlant(written_field({"liquid_capacity": 1_800}), test_bias=bias).run(8)
    plans, fits = len(plant.seen["plan"]), plant.advisor.snapshot.fits
    assert plant.run(12).liquid() == pytest.approx(1_800, rel=0.006)
    assert len(plant.seen["plan"]) <= plans + 1
    found = plant.seen["reconciled/N"][-1]
    jsonschema.validate(found, schema("reconciled"))
    assert found["test_bias"] == pytest.approx(bias - 1, abs=0.025)
    assert found["meters"][0]["allocation_factor"] == pytest.approx(1 / bias, abs=0.025)
    assert sum(well["oil"] for well in found["wells"]) == pytest.approx(plant.oil(), rel=0.01)
    assert (plant.advisor.snapshot.fits, plant.said) == (fits, "")
    assert b'gaslift_allocation_factor_ratio{network="N"' in Metrics(True).render(
        plant.advisor.snapshot, True
    )


@pytest.mark.parametrize("reads", [0.0, 0.5, 0.85, 1.6])
def test_a_failed_total_meter_is_named_and_drags_nothing(reads):
    plant = LearningPlant(test_bias=1.05).run(6)
    before, plant.meters["liquid"] = plant.advisor.snapshot.field, reads
    assert "liquid" in plant.run(8).said
    assert plant.advisor.snapshot.field.networks[0].wells[0].curve == before.networks[0].wells[0].curve
    plant.meters["liquid"] = 1.0
    assert plant.run(3).said == ""


def test_a_meter_that_creeps_away_loses_its_factor():
    plant = LearningPlant().run(3)
    for _ in range(22):
        plant.meters["liquid"] *= 0.98
        plant.run(1)
    assert "not followed" in plant.said
    assert plant.plan.networks[0].oil == pytest.approx(plant.oil(), rel=0.025)


def test_two_meters_that_jump_together_are_believed():
    plant = LearningPlant()
    plant.meters["oil"] = 1.0
    plant.run(4).meters = {"liquid": 0.85, "oil": 0.85}
    assert plant.run(6).said == ""
    assert plant.plan.networks[0].oil == pytest.approx(0.85 * plant.oil(), rel=0.025)


def test_a_promised_gain_is_published_beside_the_measured_one():
    plant = LearningPlant()
    plant.meters["oil"] = 1.0
    before = plant.run(6).oil()
    plant.send("telemetry/network/N", {"lift_gas_limit": 300_000})
    outcome = plant.run(10).seen["score"][-1]["gains"][-1]
    jsonschema.validate(plant.seen["score"][-1], schema("score"))
    assert outcome["signal"] == "oil"
    assert all(
        word in Views().overview(plant.advisor.snapshot, {}).body
        for word in (b"promised +", b"allocation factor")
    )
    assert outcome["measured"] == pytest.approx(plant.oil() - before, abs=2 * outcome["margin"])
    assert outcome["promised"] == pytest.approx(plant.oil() - before, rel=0.2)


def test_each_new_test_is_scored_against_the_curve_in_use():
    plant = LearningPlant().run(2)
    plant.send(
        "test/A",
        {"injection": plant.gas["A"], "oil": 0.8 * plant.liquid("A"), "water": 0.2 * plant.liquid("A")},
    )
    score = plant.run(1).seen["score"][-1]["tests"]
    assert (score["tests"], score["held"]) == (1, 1)
    assert score["fit_error"] < 0.03


@pytest.mark.parametrize("written", [{}, {"theta": 4e9, "liquid_weight": 200}], ids=["unknown", "wrong"])
def test_a_flowline_is_learned_from_its_gauge_and_outlives_a_restart(written, tmp_path):
    field = written_field(
        {"pressure": 10}, flowlines=[{"id": "L", "to": "S"} | written], lift_gas_limit=500_000
    )
    plant = LearningPlant(field, theta=1e9).run(6)
    assert plant.plan.networks[0].flowlines[0].pressure == pytest.approx(plant.head, rel=0.01)
    advised = plant.oil()
    plant.gas = dict.fromkeys(plant.gas, 125_000.0)
    assert plant.plan.networks[0].lift_gas < 400_000
    assert advised > 1.01 * plant.oil()

    core = plant.advisor._core
    core.state.learning.hear(core.state.sources.find("flowline", "L"), {"pressure": 20.0})
    core.state.learning.review({}, core.state.clock.steady + 600, plant.now + 600)
    line = core.state.refresh(None, core.state.clock.steady).networks[0].flowlines[0]
    database = Store(tmp_path / "state.db", field, RetentionConfig())
    database.write(core.journal.take(), plant.now)
    (again := Core(field, plant.settings)).restore(database.load())
    database.close()
    assert again.state.refresh(None, 0).networks[0].flowlines[0].theta == pytest.approx(line.theta, rel=0.01)


def test_room_from_a_sudden_drop_is_filled_only_once_it_has_lasted():
    plant = LearningPlant(written_field({"liquid_capacity": 1_800})).run(8, hours=1)
    gas, plant.meters["liquid"] = dict(plant.gas), 0.93
    assert plant.run(4, hours=1).gas == pytest.approx(gas, rel=0.1)
    assert plant.liquid() < 1_850 < plant.run(6, hours=1).liquid()


def restarted(plant, disk):
    """The first plan is made before any telemetry."""
    plant.advisor = disk.restart(plant.advisor, plant.field, plant.settings)
    plant.advisor.advance(plant.now + 60, plant.solver)
    plant._follow()
    assert plant.advisor.snapshot.advice.trigger == "restart"
    return plant


@pytest.mark.parametrize("version", [4, 5])
def test_a_restart_plans_with_what_the_totals_have_taught(disk, version):
    plant = LearningPlant(written_field({"liquid_capacity": 1_800}), test_bias=0.92).run(8)
    if version == 4:
        disk.restart(plant.advisor, plant.field, plant.settings)
        with closing(sqlite3.connect(disk.path)) as db, db:
            db.execute("DELETE FROM facts WHERE kind = 'taught'")
    assert restarted(plant, disk).liquid() == pytest.approx(1_800, rel=0.006)
    assert plant.plan.networks[0].separators[0].liquid == pytest.approx(plant.liquid(), rel=0.006)
    assert [plant.run(1).liquid() for _ in range(3)] == pytest.approx([1_800] * 3, rel=0.006)


def test_a_restart_keeps_the_margin_on_inferred_water(disk):
    plant = LearningPlant(written_field({"water_capacity": 600})).run(8)
    (before,) = plant.advisor.snapshot.field.networks[0].separators
    assert before.water_capacity < 597
    assert restarted(plant, disk).advisor.snapshot.field.networks[0].separators == (before,)
