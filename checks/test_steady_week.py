"""A steady plant with noisy, biased meters raises no alarm in a simulated week, and its advice holds still."""

import pytest

from gaslift.simulators import generate_field
from gaslift.simulators.expectations import Reversals
from gaslift.simulators.plant.plant import Plant
from gaslift.simulators.plant.process import Process
from gaslift.simulators.plant.settings import DAY, HOUR, PlantSettings
from gaslift.simulators.playback import close_loop
from support.pad import START


@pytest.mark.timeout(900)
@pytest.mark.parametrize(("style", "seed", "metered"), [("loop", 1, 0.5), ("table", 2, 1), ("tight", 3, 0)])
def test_no_false_alarm(style, seed, metered):
    settings = PlantSettings(seed=seed, interval=180, noise=0.01, workovers=0, metered=metered)
    plant, said = Plant(Process(generate_field(1, 6, seed, style), settings, START)), {}

    def watch(snapshot):
        for reason in snapshot.reasons:
            said.setdefault(reason, round((snapshot.time - START) / HOUR, 1))

    assert close_loop(plant, 7 * DAY, watch=watch).used > 20_000
    assert said == {}


@pytest.mark.parametrize(
    ("style", "seed", "metered"), [("short", 0, 0), ("tight", 1, 0), ("table", 2, 1), ("loop", 3, 1)]
)
def test_on_a_noisy_but_steady_plant_advice_never_reverses_within_a_day(style, seed, metered):
    field = generate_field(2, 4, seed, style)
    settings = PlantSettings(
        seed=seed, interval=120, noise=0.01, test_interval=None, workovers=0, metered=metered
    )
    result = close_loop(Plant(Process(field, settings, START)), DAY + 3 * HOUR)
    assert result.used > 5_000
    # The first hours take the plant from wherever it stood to the advice, and are not steady.
    assert Reversals(kind="reversals", after=3 * HOUR, at_most=0).fault(result) is None
