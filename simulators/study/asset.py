"""An asset with a past: physical wells, engineers' imperfect models of them, and a year of tests."""

from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from ...optimizer import (
    Compressor,
    Field,
    Fuel,
    Manifold,
    Network,
    PressureResponse,
    Prices,
    Separator,
    TableCurve,
    Well,
)
from ..generator import line_for, pipe_constant, tidy
from ..plant.plant import Plant
from ..plant.process import Process
from ..plant.reservoir import Reservoir
from ..plant.settings import YEAR, PlantSettings
from ..plant.wells import RESTART, SUPPLY, WELLHEAD, Array, DrawnWells, draw_wells
from ..traffic import Received
from .baselines import equal_slope
from .tuning import (
    GAS_SHARE,
    MODEL_ERRORS,
    MONTHS,
    MULTI_RATE,
    OPERATOR_SPREAD,
    SEPARATOR_SIZES,
    WEAKEST_MODEL,
)


@dataclass(frozen=True)
class Asset:
    field: Field
    plant: Plant
    history: list[Received]
    """The past year's well tests."""


def set_rates(process: Process, rates: Array) -> None:
    """NaN shuts a well."""
    process.on, process.setpoint = ~np.isnan(rates), np.nan_to_num(rates)


def draw_asset(
    networks: int,
    wells: int,
    settings: PlantSettings,
    now: float,
    name: str = "study",
    models: bool = True,
    separator_limits: bool = True,
    prices: Prices | None = None,
    recovery: tuple[float, ...] = (1.0,),
    flowlines: bool = False,
    wrong_shapes: float = 0.0,
) -> Asset:
    """A year ago its wells were modelled, tested at three rates, and set by equal slope on the models.

    Since then each was tested monthly near that rate. Without `models` the field file holds no curves.
    `wrong_shapes` is the spread of the factor on the gas that a model takes for a given lift.
    """
    rng = np.random.default_rng([settings.seed, 5])
    drawn = draw_wells(rng, networks * wells)
    modelled = _models(
        drawn, rng, np.random.default_rng([settings.seed, 7]).lognormal(0, wrong_shapes, len(drawn.gor))
    )
    built = [
        _network(f"N{t + 1}", modelled[t * wells : (t + 1) * wells], rng, separator_limits)
        for t in range(networks)
    ]
    built = [replace(each, gas_recovery=share) for each, share in zip(built, cycle(recovery))]
    built = [*map(_with_flowlines, built)] if flowlines else built
    field = Field(name=name, units="metric", prices=prices or Prices(oil=470.0), networks=tuple(built))
    usual = np.concatenate([equal_slope(each.wells, each.lift_gas_limit) for each in built])
    if not models:
        field = field.with_wells(
            {w.id: replace(w, curve=None, pressure_response=None) for w in field.wells()}
        )

    process = Process(field, settings, now - YEAR, Reservoir.metric(drawn))
    process.surface.suction[:] = [each.compressor.min_suction for each in built]
    process.surface.discharge[:] = [each.compressor.max_discharge for each in built]
    plant, history = Plant(process), []
    low, high = np.array([well.injection_range for well in field.wells()]).T
    tested_at = np.where(np.isnan(usual), 1.5 * low, usual)
    # A well under test gets its gas whatever the others take.
    limits, process.surface.lift_gas_limit = process.surface.lift_gas_limit, np.full(networks, np.inf)
    turns = [(0.0, np.roll(MULTI_RATE, turn)[np.arange(len(low)) % 3]) for turn in range(3)]
    turns += [(YEAR / (MONTHS + 0.5), rng.lognormal(0, OPERATOR_SPREAD, len(low))) for _ in range(MONTHS)]
    for seconds, factors in turns:
        process.age(seconds)
        process.time += seconds or 43_200.0
        set_rates(process, np.clip((usual if seconds else tested_at) * factors, low, high))
        process.settle()
        history += [message for well in range(len(low)) for message in plant.test(well)]
    process.age(now - process.time)
    process.surface.lift_gas_limit = limits
    set_rates(process, usual)
    process.settle()
    plant.schedule((), now)
    return Asset(field, plant, history)


def _with_flowlines(network: Network) -> Network:
    """The wells of each separator share two lines."""
    lines, wells = [], dict[str, Well]()
    for unit in network.separators:
        for side in (0, 1):
            if its := [well for well in network.wells if well.separator == unit.id][side::2]:
                lines.append(
                    line := line_for(
                        f"{unit.id}-L{side + 1}", unit.id, its, WELLHEAD + 3 + 2 * side, WELLHEAD - 1
                    )
                )
                wells |= {well.id: replace(well, flowline=line.id) for well in its}
    return replace(network, flowlines=tuple(lines), wells=tuple(wells[well.id] for well in network.wells))


def _models(drawn: DrawnWells, rng: np.random.Generator, stretch: Array) -> list[Well]:
    """Well models with wrong inputs, each tuned to one noisy test."""
    true, count = drawn.wells, len(drawn.gor)
    model = replace(
        true,
        reservoir=true.reservoir * rng.lognormal(0, MODEL_ERRORS["reservoir"], count),
        friction=true.friction * rng.lognormal(0, MODEL_ERRORS["friction"], count),
        slip=np.maximum(true.slip + rng.normal(0, MODEL_ERRORS["slip"], count), 1.0),
        gassiness=true.gassiness * rng.lognormal(0, MODEL_ERRORS["gas"], count),
    )
    grid = np.outer(np.linspace(0.02, 1, 50), drawn.most_gas)
    starts = grid[np.argmax(true.curves(grid) >= RESTART * true.stall, axis=0), np.arange(count)]
    kickoff = np.round(
        np.minimum(starts * 1.1 * rng.lognormal(0, MODEL_ERRORS["kickoff"], count), 0.7 * drawn.most_gas), -2
    )
    gas = np.round(kickoff + np.outer(np.linspace(0, 1, 12) ** 1.8, drawn.most_gas - kickoff))
    middle = gas[5]
    usual = np.maximum(model.liquid(middle), 1e-6)
    tuned = np.maximum(model.liquid(middle * stretch), WEAKEST_MODEL * usual)
    liquid = (
        model.curves(gas * stretch)
        * true.liquid(middle)
        / tuned
        * rng.lognormal(0, MODEL_ERRORS["test"], count)
    )
    outlet = np.clip(model.liquid(middle, WELLHEAD + 1) / usual - 1, -0.06, 0)
    supply = np.clip(model.liquid(middle, supply=SUPPLY + 1) / usual - 1, 0, 0.005)
    return [
        Well(
            id="",
            water_cut=float(drawn.water_cut[i]),
            gor=float(drawn.gor[i]),
            kickoff=float(gas[0, i]),
            max_injection=float(gas[-1, i]),
            curve=TableCurve(tuple(zip(gas[:, i].tolist(), liquid[:, i].round(1).tolist(), strict=True))),
            pressure_response=PressureResponse(
                outlet_reference=WELLHEAD,
                outlet_slope=round(float(outlet[i]), 5),
                supply_reference=SUPPLY,
                supply_slope=round(float(supply[i]), 6),
            ),
        )
        for i in range(count)
    ]


def _network(name: str, models: list[Well], rng: np.random.Generator, separator_limits: bool) -> Network:
    trains = max(1, min(round(len(models) / 20), 200), min(len(models) // 4, 2))
    wells = [
        replace(well, id=f"{name}-W{i + 1:02}", manifold=f"{name}-M", separator=f"{name}-S{i % trains + 1}")
        for i, well in enumerate(models)
    ]
    budget = round(GAS_SHARE * sum(well.injection_range[1] for well in wells), -3)
    rates = np.nan_to_num(equal_slope(wells, budget))
    liquid = np.array(
        [w.curve.liquid(q) if w.curve and q else 0.0 for w, q in zip(wells, rates, strict=True)]
    )
    # Separators are sized near what they took when the rates were set, so that some bind and some do not.
    separators = tuple(
        Separator(
            id=f"{name}-S{j + 1}",
            theta=pipe_constant(1.3 * budget / trains, rng.uniform(13, 16), 10),
            liquid_capacity=tidy(liquid[j::trains].sum() * share) if separator_limits else np.inf,
        )
        for j, share in enumerate(rng.uniform(*SEPARATOR_SIZES, trains))
    )
    return Network(
        id=name,
        lift_gas_limit=budget,
        compressor=Compressor(
            min_suction=8.0,
            max_suction=16.0,
            min_discharge=110.0,
            max_discharge=132.0,
            suction_theta=pipe_constant(1.3 * budget, 10, 8),
            fuel=Fuel(law="isothermal", coefficient=0.012),
        ),
        manifolds=(Manifold(id=f"{name}-M", theta=pipe_constant(budget, 132, 125)),),
        separators=separators,
        wells=tuple(wells),
    )
