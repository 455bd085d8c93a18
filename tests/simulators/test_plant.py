import json
from dataclasses import replace

import numpy as np
import pytest

from gaslift.daemon import Advisor
from gaslift.optimizer import Prices, Solver
from gaslift.simulators import generate_field
from gaslift.simulators.generator import STYLES
from gaslift.simulators.plant.events import BackPressure, Derate, ExtraTest, PriceChange, Silence, Workover
from gaslift.simulators.plant.plant import Plant
from gaslift.simulators.plant.process import Process
from gaslift.simulators.plant.settings import DAY, YEAR, PlantSettings
from gaslift.simulators.plant.wells import WELLHEAD, draw_wells
from support.gathered import gathered_field
from support.pad import START, pad_field

EXACT = PlantSettings(
    mismatch=0, noise=0, meter_bias=0, test_noise=0, gross_errors=0, decline=0, wander=0, workovers=0
)


def plant_of(events=(), field=None, **settings):
    return Plant(Process(field or pad_field(), replace(EXACT, **settings), START), events)


def advise(plant, well, injection, on=True, valid_until=START + YEAR):
    setpoint = {"on": on, "injection": injection, "valid_until": valid_until}
    plant.follow(plant.topics.make("setpoint", "well", well), json.dumps(setpoint).encode())


def heard(plant, seconds):
    messages = plant.advance(START + seconds)
    return {each.topic.removeprefix(f"{plant.topics.root}/"): json.loads(each.payload) for each in messages}


@pytest.fixture(scope="module")
def drawn():
    return draw_wells(np.random.default_rng(0), 40)


def test_gas_lightens_the_column_until_friction_wins(drawn):
    none, some, most, flood = drawn.wells.curves(np.outer([0, 0.3, 1, 8], drawn.most_gas))
    assert (none < some).all()
    assert (flood < most).all()
    assert (most - some < some - none).mean() > 0.9


def test_back_pressure_costs_liquid(drawn):
    assert (drawn.wells.liquid(drawn.most_gas, WELLHEAD + 5) < drawn.wells.liquid(drawn.most_gas)).all()


def test_without_gas_or_friction_the_rate_is_inflow_against_a_liquid_column(drawn):
    wells = drawn.wells
    column = wells.density * 9.81 * wells.depth / 1e5
    still = replace(wells, gassiness=0 * column, friction=0 * column, reservoir=WELLHEAD + column + 10)
    assert still.liquid(0.0) == pytest.approx(10 * wells.productivity)


def test_a_dead_well_needs_more_gas_than_a_flowing_one():
    def flowing(rates):
        process, seen = plant_of(field=pad_field("A")).process, {}
        for rate in rates:
            process.setpoint[:] = rate
            process.settle()
            seen[rate] = bool(process.flowing[0])
        return min(rate for rate, flows in seen.items() if flows)

    rates = np.linspace(0, 12_000, 121)
    assert 0 < flowing(rates[::-1]) < flowing(rates) <= 10_000


def test_wells_resemble_their_written_curves_without_copying_them():
    field = generate_field(1, 20)
    process = plant_of(field=field).process
    truth = process.reservoir
    ratios = truth.liquid(process.setpoint, truth.outlet_reference, truth.supply_reference) / [
        well.curve.liquid(rate) for well, rate in zip(field.wells(), process.setpoint, strict=True)
    ]
    assert 1e-4 < abs(ratios - 1).max() < 0.05


def test_the_valve_follows_a_setpoint_sooner_than_the_well():
    plant = plant_of(field=pad_field("A"), settling=1200)
    process, before = plant.process, plant.process.liquid[0]
    advise(plant, "A", 20_000)
    assert heard(plant, 10)["telemetry/well/A"]["injection"] > 35_000
    assert heard(plant, 1200)["telemetry/well/A"]["injection"] == pytest.approx(20_000, rel=0.01)
    midway = process.liquid[0]
    plant.advance(START + DAY)
    assert 1.02 * process.liquid[0] < midway < 0.98 * before


def test_expired_and_broken_setpoints_are_not_followed():
    plant = plant_of()
    before = plant.process.setpoint.tolist()
    advise(plant, "A", 20_000, valid_until=START - 1)
    advise(plant, "A", -5)
    advise(plant, "nobody", 20_000)
    plant.follow(plant.topics.make("setpoint", "well", "A"), b"")
    assert plant.process.setpoint.tolist() == before


def test_a_derate_cuts_the_gas_at_once_and_is_reported():
    plant = plant_of([Derate(at=5, network="pad", share=0.5), Derate(at=15, network="pad", share=1)])
    assert heard(plant, 10)["telemetry/network/pad"]["lift_gas_limit"] == 45_000
    assert plant.process.injection.sum() == pytest.approx(45_000)
    assert heard(plant, 20)["telemetry/network/pad"]["lift_gas_limit"] == 90_000


def test_the_other_events_show_where_they_should():
    separator = pad_field().networks[0].all_separators[0].id
    events = [
        ExtraTest(at=0, well="A"),
        Workover(at=1, well="A", factor=2),
        ExtraTest(at=DAY, well="A"),
        PriceChange(at=DAY, prices=Prices(oil=300)),
        Silence(at=DAY, well="B", duration=60),
        BackPressure(at=2 * DAY, separator=separator, factor=1.3),
    ]
    plant = plant_of(events, test_interval=None)
    first, _, second, third = (heard(plant, days * DAY) for days in (0, 0.5, 1, 2))
    assert second["test/A"]["oil"] > 1.2 * first["test/A"]["oil"]
    assert second["market"]["prices"]["oil"] == 300
    assert "telemetry/well/B" not in second
    assert third["telemetry/well/B"]["outlet_pressure"] > 1.2 * first["telemetry/well/B"]["outlet_pressure"]


def test_wells_decline_and_each_is_tested_once_a_month():
    plant = plant_of(decline=0.3)
    before = plant.process.oil.copy()
    tests = [topic for day in range(1, 361) for topic in heard(plant, day * DAY) if topic.startswith("test")]
    assert sorted(tests) == [f"test/{well}" for well in "ABC" for _ in range(12)]
    assert (plant.process.oil < 0.97 * before).all()


def test_meters_have_a_bias_that_averaging_does_not_remove():
    plant = plant_of(field=pad_field("A"), metered=1, noise=0.004, meter_bias=0.1)
    readings = np.array([heard(plant, second)["telemetry/well/A"]["liquid"] for second in range(200)])
    assert readings.std() / readings.mean() == pytest.approx(0.02, rel=0.2)
    assert abs(readings.mean() / plant.process.liquid[0] - 1) > 0.01


def test_the_seed_decides_the_traffic():
    def traffic(seed):
        plant = Plant(Process(pad_field(), PlantSettings(seed=seed), START))
        return [plant.advance(START + day * DAY) for day in range(20)]

    assert traffic(1) == traffic(1) != traffic(2)


@pytest.mark.parametrize(
    "field",
    [
        *(generate_field(2, 3, style=style) for style in STYLES),
        generate_field(1, 110),
        pad_field(["a/b", "#1", "[red]+"]),
    ],
    ids=[*STYLES, "in batches", "odd names"],
)
def test_the_daemon_takes_every_message_and_the_plant_every_setpoint(field):
    plant = Plant(
        Process(field, PlantSettings(metered=0.5), START), [PriceChange(at=0, prices=Prices(oil=300))]
    )
    advisor = Advisor(field)
    for message in plant.advance(START) + plant.test(0):
        advisor.receive(message.topic, message.payload, START)
    with Solver() as solver:
        advisor.advance(START, solver)
    for publication in advisor.take_publications():
        plant.follow(publication.topic, publication.payload)
    assert {outcome for _, outcome in advisor.snapshot.messages} == {"accepted"}
    assert plant.process.setpoint.tolist() == [
        well.injection for well in advisor.snapshot.advice.plan.wells()
    ]


def test_gas_to_one_well_raises_its_neighbours_pressure_and_a_choke_holds_its_own():
    process = Process(gathered_field(), PlantSettings(mismatch=0), 0.0)
    (network,), before = process.field.networks, process.outlet.copy()
    trunk = network.flowlines[1].inlet_pressure(
        12, process.oil.sum(), (process.liquid - process.oil).sum(), process.returned.sum(), "metric"
    )
    assert before[1] == pytest.approx(trunk, rel=1e-3)
    assert before[2] > trunk + 1  # the line without constants has a drop
    assert process.liquid[0] == pytest.approx(0.9 * process.well_liquid[0])
    process.setpoint[2] *= 1.6
    process.settle()
    assert process.outlet[1] > before[1] + 0.2

    plant = Plant(process)
    setpoint = {"valid_until": 900, "on": True, "injection": 90_000, "outlet_pressure": 30}
    plant.follow("gaslift/g/setpoint/well/W1", json.dumps(setpoint).encode())
    sent = {each.topic.partition("telemetry/")[2]: json.loads(each.payload) for each in plant.advance(86_400)}
    assert sent["well/W1"]["outlet_pressure"] == pytest.approx(30, rel=0.02)
    assert sent["flowline/trunk"]["pressure"] == pytest.approx(process.outlet[1], rel=0.02)
