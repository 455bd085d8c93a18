"""One asset, run under each strategy in turn with the same decline, events and errors."""

import multiprocessing
from collections.abc import Iterable, Iterator
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...daemon import Settings, Snapshot
from ...daemon.settings import FreshnessSettings, ProbingSettings
from ...optimizer import Solver, Well
from ..plant.events import Derate
from ..plant.process import Process
from ..plant.settings import DAY, HOUR, PlantSettings
from ..plant.wells import Array
from ..playback import Playback
from .asset import draw_asset, set_rates
from .baselines import Oracle, equal_slope, equal_split
from .tuning import COVERAGE_AT, COVERAGE_EVERY, DERATE_DURING, DERATE_TO, ORACLE_PASSES, PROBED_SHARE, START

STRATEGIES = ("oracle", "advice", "equal slope", "setpoints left alone", "equal split")


@dataclass(frozen=True, slots=True, kw_only=True)
class StudyDesign:
    networks: int = 2
    wells: int = 50
    days: int = 90
    step: int = 3
    """Days between one round of telemetry, tests and setpoints and the next."""
    models: bool = True
    separator_limits: bool = True
    test_bias: float = 0.06
    """All tests read this share too much on even seeds, and too little on odd ones."""
    wrong_shapes: float = 0.3
    gauges: float = 0.3
    """The share of wells that have a bottom-hole gauge."""
    probing: bool = True

    @property
    def steps(self) -> int:
        return -(-self.days // self.step)


@dataclass(frozen=True, slots=True)
class Trial:
    seed: int
    oil: dict[str, list[float]]
    """The true oil rate in each step, by strategy."""
    covered_in_use: list[bool]
    """Whether a well's 90% interval held its true oil, at the rate in use."""
    covered_across: list[bool]
    """The same at rates across its range."""
    plans: int

    def share(self, strategy: str) -> float:
        return sum(self.oil[strategy]) / sum(self.oil["oracle"])


def run_trials(design: StudyDesign, seeds: Iterable[int], workers: int = 1) -> Iterator[Trial]:
    if workers == 1:
        yield from (run_trial(design, seed) for seed in seeds)
        return
    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        yield from pool.imap(partial(run_trial, design), seeds)


def run_trial(design: StudyDesign, seed: int) -> Trial:
    bias = -design.test_bias if seed % 2 else design.test_bias
    settings = PlantSettings(seed=seed, interval=design.step * DAY, test_bias=bias, gauged=design.gauges)
    asset = draw_asset(
        design.networks,
        design.wells,
        settings,
        START,
        models=design.models,
        separator_limits=design.separator_limits,
        wrong_shapes=design.wrong_shapes,
    )
    steps = design.steps
    trip = [
        Derate(at=round(DERATE_DURING[0] * steps) * settings.interval, network="N1", share=DERATE_TO),
        Derate(at=round(DERATE_DURING[1] * steps) * settings.interval, network="N1", share=1.0),
    ]
    asset.plant.schedule(trip, START)
    plants = {name: deepcopy(asset.plant) for name in STRATEGIES}
    probed = max(round(PROBED_SHARE * design.networks * design.wells), 2)
    # The plant reports only once a step, which must not count as silence.
    daemon = Settings(
        freshness=FreshnessSettings(
            stale_after=3 * settings.interval, advice_valid_for=6 * settings.interval
        ),
        probing=ProbingSettings(wells=probed, hold=settings.interval - HOUR) if design.probing else None,
    )
    oil: dict[str, list[float]] = {name: [] for name in STRATEGIES}
    in_use, across = list[bool](), list[bool]()
    with Solver() as solver, Solver() as oracle_solver:
        playback = Playback(asset.field, daemon, solver, START)
        oracle = Oracle(plants["oracle"].process, oracle_solver)
        for message in asset.history:
            playback.receive(message)
        for step in range(steps + 1):
            now = START + step * settings.interval
            # A step's oil is the mean of its start, on new setpoints, and its end, before any new event.
            for name, plant in plants.items() if step else ():
                plant.process.advance(now)
                oil[name][-1] = (oil[name][-1] + float(plant.process.oil.sum())) / 2
            if step == steps:
                break
            traffic = {name: plant.advance(now) for name, plant in plants.items()}
            for publication in playback.answer(traffic["advice"], now):
                plants["advice"].follow(publication.topic, publication.payload)
            snapshot = playback.snapshot
            if step % COVERAGE_EVERY == 0:
                _note_coverage(plants["advice"].process, snapshot, in_use, across)
            for name, rule in (("equal slope", equal_slope), ("equal split", equal_split)):
                process = plants[name].process
                budgets = zip(snapshot.field.networks, process.surface.gas_budget, strict=True)
                set_rates(process, np.concatenate([rule(each.wells, gas) for each, gas in budgets]))
            for _ in range(
                ORACLE_PASSES if step * settings.interval in (0, *(event.at for event in trip)) else 1
            ):
                set_rates(plants["oracle"].process, oracle.rates())
                plants["oracle"].process.settle()
            for name, plant in plants.items():
                plant.process.settle()
                oil[name].append(float(plant.process.oil.sum()))
    return Trial(seed, oil, in_use, across, len(playback.result.advice))


def _best_oil(well: Well) -> float:
    """At its curve's own pressures, so that two wells differ here only by what the totals have corrected."""
    liquid = float(well.curve.liquid(well.injection_range[1])) if well.curve else 0.0
    return liquid * (1 - (well.water_cut or 0.0))


def _note_coverage(process: Process, snapshot: Snapshot, in_use: list[bool], across: list[bool]) -> None:
    low, high = np.array([well.injection_range for well in process.field.wells()]).T
    rates: Array = np.array([process.injection, *(low + share * (high - low) for share in COVERAGE_AT)])
    truth = np.array([process.steady_liquid(row) for row in rates]) * (1 - process.reservoir.water_cut)
    live = list(snapshot.field.wells())
    for i in np.flatnonzero(process.flowing):
        fit = snapshot.fits[process.well_ids[i]]
        if band := fit.band(rates[:, i], float(process.outlet[i]), float(process.supply[i]), oil=True):
            # The fit knows only the tests, and their shared bias only the totals show.
            scale = _best_oil(live[i]) / (_best_oil(fit.well) or 1.0)
            first, *others = ((scale * band.low <= truth[:, i]) & (truth[:, i] <= scale * band.high)).tolist()
            in_use.append(first)
            across += others
