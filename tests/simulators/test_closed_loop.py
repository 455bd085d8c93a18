"""The daemon's own logic against the simulated plant."""

import pytest

from gaslift.optimizer import check_plan, solve
from gaslift.simulators import generate_field
from gaslift.simulators.plant.events import Derate, Workover
from gaslift.simulators.plant.plant import Plant
from gaslift.simulators.plant.process import Process
from gaslift.simulators.plant.settings import HOUR, PlantSettings
from gaslift.simulators.playback import close_loop
from support.pad import START


def test_a_meter_that_shows_a_real_change_does_not_wait_for_the_daily_refit():
    field = generate_field(1, 4, seed=2, style="budget")
    settings = PlantSettings(interval=120, test_interval=None, workovers=0, metered=1)
    well = max(solve(field).wells(), key=lambda well: well.oil).id
    plant = Plant(Process(field, settings, START), [Workover(at=4 * HOUR, well=well, factor=0.6)])
    result = close_loop(plant, 7 * HOUR)
    assert any(well in each.detail for each in result.advice if each.time > START + 4 * HOUR)


@pytest.mark.parametrize("share", [0.5, 0.0])
def test_after_a_compressor_trip_the_first_plan_is_feasible(share):
    field = generate_field(2, 6, seed=3)
    network = field.networks[0]
    settings = PlantSettings(interval=60, settling=60, test_interval=None)
    plant = Plant(Process(field, settings, START), [Derate(at=HOUR, network=network.id, share=share)])
    seen = []
    result = close_loop(plant, HOUR, watch=seen.append)
    before, first, *_ = result.advice[sum(each.time < START + HOUR for each in result.advice) - 1 :]
    left = share * network.compressor.capacity
    used = [each.plan.networks[0].lift_gas + each.plan.networks[0].gas_export for each in (before, first)]
    assert (first.time, first.trigger) == (START + HOUR, "infeasible")
    assert used[0] > left >= used[1] - 1e-6 * max(left, 1)
    assert seen[-1].field.networks[0].compressor.capacity == left
    assert check_plan(seen[-1].field, first.plan) == []


def test_the_margin_on_inferred_water_stops_no_well():
    """Each separator has room for one well at its kick-off, and none to spare."""
    settings = PlantSettings(seed=3, interval=180, noise=0.01, workovers=0)
    result = close_loop(Plant(Process(generate_field(1, 6, 3, "tight"), settings, START)), 4 * HOUR)
    running = [[well.id for well in advice.plan.wells() if well.on] for advice in result.advice[1:]]
    assert running == [["N1-W001", "N1-W004"]] * len(running) != []
