"""A steady plant with noisy, biased meters raises no alarm in a simulated week."""

import pytest

from gaslift.simulators import generate_field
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
