"""Whatever limits come, and whenever, no advice is made or renewed above the last of them."""

import os
import random
from dataclasses import replace

import pytest

from gaslift.daemon import Settings
from gaslift.optimizer import Group
from support.pad import Bench, pad_field

FIELD = replace(pad_field(), groups=(Group(id="pad", wells=("A", "B")),))
LIMITS = {
    ("network", "lift_gas_limit"): (90_000, lambda wells: sum(well["injection"] for well in wells)),
    ("network", "compressor_capacity"): (90_000, lambda wells: sum(well["injection"] for well in wells)),
    ("separator", "liquid_capacity"): (
        1_100,
        lambda wells: sum(well["oil"] + well["water"] for well in wells),
    ),
    ("group", "oil_limit"): (800, lambda wells: sum(well["oil"] for well in wells[:2])),
}
"""Each with a value at which it binds, and what a plan uses of it."""
RULES = [
    {},
    {"max_step": 4_000},
    {"deadband": 3_000, "max_moves": 1},
    {"min_on_time": 3_600, "confidence": 0.99},
]
SERIES = int(os.environ.get("GASLIFT_LIMIT_SERIES", 16))


def shares(rng):
    """Spells of noise, steps, ramps and repeats, each at its own pace. Yields the wait, and a share of the usual."""
    level = 1.0
    while True:
        noise, slope = rng.choice([0, 0.002, 0.01, 0.03, 0.1]), rng.choice([0, 0, -0.003, 0.003])
        pace = rng.choice([0, 0.1, 2, 60, 500, 3_600])
        level = rng.choice([level, level * rng.uniform(0.92, 1.02), rng.uniform(0.05, 1.2)])
        for _ in range(rng.randint(1, 20)):
            level *= 1 + slope
            yield pace * rng.choice([1, 1, rng.expovariate(1)]), level * rng.gauss(1, noise)


@pytest.mark.parametrize("seed", range(SERIES))
def test_no_advice_is_above_a_limit_that_has_arrived(disk, seed):
    rng, settings = random.Random(seed), {"moves": RULES[seed % 4], "freshness": {"advice_valid_for": 120}}
    bench, keys = Bench(FIELD, **settings), rng.sample(sorted(LIMITS), rng.randint(1, 2))
    series, arrived, checked = {key: shares(rng) for key in keys}, {}, 0
    for _ in range(80):
        kind, name = key = rng.choice(keys)
        wait, share = next(series[key])
        arrived[key] = share * LIMITS[key][0]
        bench.send(f"telemetry/{kind}/pad", {name: arrived[key]} | rng.choice([{}, {"time": bench.now}]))
        if rng.random() < 0.1:
            bench.advisor._core.repeat()  # as after a reconnection
        if rng.random() < 0.08:
            bench.advisor = disk.restart(bench.advisor, FIELD, Settings.model_validate(settings))
        bench.seen.clear()
        bench.now += 0.001
        bench.wait(wait, max(wait / 3, 0.1))
        standing = bench.advisor.snapshot.advice.plan.wells()
        plans = [plan["networks"][0]["wells"] for plan in bench.all("plan")]
        for wells in [
            *plans,
            [{k: getattr(well, k) for k in ("injection", "oil", "water")} for well in standing],
        ]:
            for key, most in arrived.items():
                assert LIMITS[key][1](wells) <= most * (1 + 2e-6)
        checked += len(plans)
    assert checked > 5
