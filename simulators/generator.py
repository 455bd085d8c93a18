"""Random fields, in styles that each stress the solver differently."""

import random
from dataclasses import dataclass, replace
from itertools import pairwise
from math import exp, log1p
from typing import Literal

from ..optimizer import (
    Compressor,
    Field,
    Flowline,
    Fuel,
    GridCurve,
    InputError,
    LogQuadraticCurve,
    Manifold,
    Network,
    PressureResponse,
    Prices,
    Separator,
    TableCurve,
    Well,
)
from ..optimizer.files.field_rules import MOST_NETWORKS, MOST_UNITS, MOST_WELLS

OUTLET_REFERENCE = 14.0
SUPPLY_REFERENCE = 125.0
WELLS_PER_MANIFOLD = 18
WELLS_PER_SEPARATOR = 28
WELLS_PER_FLOWLINE = 6
SEPARATOR_PRESSURE = 10.0


@dataclass(frozen=True, slots=True)
class Style:
    """Gas and liquid figures are shares of what a network's wells would take or give at their best rates."""

    about: str
    curves: Literal["log-quadratic", "table", "nonconcave"] = "log-quadratic"
    pressure_model: bool = True
    recovery: float = 0.0
    formation_gas: tuple[float, ...] = (0.6, 0.17)
    """By network in turn, so that some have gas to give and others need it."""
    compression: tuple[float, float] = (0.55, 0.8)
    separation: tuple[float, float] = (0.6, 0.9)
    sales: float = 0.06
    uneven: bool = False
    twins: bool = False
    gathered: bool = False


STYLES = {
    "short": Style("pressure-coupled, and gas is short across the field"),
    "loop": Style(
        "lift gas circulates, so compressors and separators bind", recovery=0.96, formation_gas=(0.11, 0.02)
    ),
    "glut": Style(
        "more gas than can be sold", formation_gas=(1.1, 0.65), compression=(1.0, 1.35), sales=0.004
    ),
    "table": Style("concave tabulated curves", curves="table"),
    "nonconcave": Style("tables with slow starts, humps and dips", curves="nonconcave"),
    "uneven": Style("networks of very different sizes", uneven=True),
    "twins": Style("near-identical wells", twins=True),
    "tight": Style("very tight separators, on liquid, water and gas", separation=(0.15, 0.35)),
    "budget": Style(
        "tabulated wells and a gas budget, without a pressure model",
        curves="table",
        pressure_model=False,
        recovery=1.0,
        compression=(0.25, 0.5),
    ),
    "flowlines": Style(
        "grid curves on a tree of flowlines, with some chokes and a limit on liquid",
        curves="table",
        pressure_model=False,
        recovery=1.0,
        formation_gas=(0.15,),
        compression=(0.35, 0.6),
        gathered=True,
    ),
}


@dataclass(frozen=True, slots=True)
class _Lift:
    """A concave response that starts at `kickoff` and is level at `best_gas`."""

    best_gas: float
    best_liquid: float
    kickoff: float
    start_share: float
    knee: float
    friction: float
    water_cut: float
    gassiness: float

    def curve(self) -> LogQuadraticCurve:
        top = self.best_gas / self.knee
        linear, square = -(1 - self.friction) / (1 + top), -self.friction / (2 * top * (1 + top))
        high, low = (log1p(x) + linear * x + square * x * x for x in (top, self.kickoff / self.knee))
        rise = self.best_liquid * (1 - self.start_share) / (high - low)
        c0, c1, c2, c3 = map(tidy, (self.best_liquid - rise * high, rise * linear, rise * square, rise))
        return LogQuadraticCurve(tidy(self.knee), (c0, c1, c2, c3))


def generate_field(networks: int, wells: int, seed: int = 0, style: str = "short") -> Field:
    """A metric field of `networks` with `wells` each. The same arguments always give the same field.

    In the `uneven` style `wells` is the mean. Raises `InputError` for an unknown style or size.
    """
    if style not in STYLES:
        raise InputError(f"there is no style {style!r}; allowed: {', '.join(STYLES)}")
    if not (1 <= networks <= MOST_NETWORKS and wells >= 1 and networks * wells <= MOST_WELLS):
        raise InputError(
            f"cannot generate {networks}x{wells}; allowed: 1 to {MOST_NETWORKS:,} networks, "
            f"at least one well in each, and {MOST_WELLS:,} wells in all"
        )
    chosen, rng = STYLES[style], random.Random(f"{style} {networks} {wells} {seed}")
    sizes = _uneven_sizes(rng, networks, wells) if chosen.uneven else [wells] * networks
    built = tuple(_network(rng, chosen, index, size) for index, size in enumerate(sizes))
    name = f"{style}-{networks}x{wells}"
    if not chosen.pressure_model:
        return Field(name=name, units="metric", prices=Prices(oil=470.0, water=2.5), networks=built)
    demand = sum(well.injection_range[1] for network in built for well in network.wells)
    prices = Prices(oil=470.0, gas=0.11, water=2.5)
    sales = tidy(chosen.sales * demand)
    return Field(name=name, units="metric", prices=prices, sales_limit=sales, networks=built)


def tidy(value: float) -> float:
    return float(f"{value:.6g}")


def _uneven_sizes(rng: random.Random, networks: int, wells: int) -> list[int]:
    weights = [exp(rng.uniform(0, 3.5)) for _ in range(networks)]
    spare = networks * (wells - 1) / sum(weights)
    sizes = [1 + int(spare * weight) for weight in weights]
    sizes[weights.index(max(weights))] += networks * wells - sum(sizes)
    return sizes


def _draw_lift(rng: random.Random) -> _Lift:
    best_gas = rng.triangular(35_000, 130_000, 70_000)
    return _Lift(
        best_gas=best_gas,
        best_liquid=170 * rng.lognormvariate(0, 0.55),
        kickoff=best_gas * rng.uniform(0.15, 0.5),
        start_share=rng.uniform(0.5, 0.85),
        knee=best_gas / rng.uniform(3, 14),
        friction=rng.uniform(0, 0.6),
        water_cut=0.05 + 0.85 * rng.betavariate(1.6, 1.6),
        gassiness=rng.lognormvariate(0, 0.25),
    )


def _twin(rng: random.Random, lift: _Lift) -> _Lift:
    return replace(lift, best_liquid=lift.best_liquid * (1 + rng.gauss(0, 1e-3)))


def _table(rng: random.Random, lift: _Lift, concave: bool) -> TableCurve:
    steps, span = rng.randint(4, 11), lift.best_gas - lift.kickoff
    shares = [0.0, *((step + rng.uniform(-0.3, 0.3)) / steps for step in range(1, steps)), 1.0]
    gas = [lift.kickoff + span * share for share in shares]
    liquid = [float(value) for value in lift.curve().liquid(gas)]
    if not concave:
        # The same total rise, dealt out in another order, and now and then lost again.
        rises = [after - before for before, after in pairwise(liquid)]
        rng.shuffle(rises)
        for step, rise in enumerate(rises):
            liquid[step + 1] = liquid[step] + (rise if rng.random() < 0.85 else -0.2 * rise)
    return TableCurve(tuple((tidy(q), tidy(rate)) for q, rate in zip(gas, liquid, strict=True)))


def _well(rng: random.Random, style: Style, name: str, lift: _Lift, gor: float) -> Well:
    well = Well(id=name, water_cut=round(lift.water_cut, 3), gor=tidy(gor * lift.gassiness))
    if style.curves == "log-quadratic":
        well = replace(
            well, curve=lift.curve(), kickoff=tidy(lift.kickoff), max_injection=tidy(lift.best_gas)
        )
    else:
        well = replace(well, curve=_table(rng, lift, concave=style.curves == "table"))
    outlet, supply = (0.5, 0.5) if style.twins else (rng.random(), rng.random())
    response = PressureResponse(
        outlet_reference=OUTLET_REFERENCE,
        outlet_slope=tidy(-0.002 - 0.011 * outlet),
        supply_reference=SUPPLY_REFERENCE,
        supply_slope=tidy(0.0001 + 0.0006 * supply),
    )
    return replace(well, pressure_response=response) if style.pressure_model else well


def pipe_constant(flow: float, high: float, low: float) -> float:
    """The pipe constant with which `flow` falls from the `high` pressure to the `low` one."""
    return tidy(flow * flow / (high * high - low * low))


def _network(rng: random.Random, style: Style, index: int, size: int) -> Network:
    name = f"N{index + 1}"
    if style.twins:
        model = _draw_lift(rng)
        lifts = [_twin(rng, model) for _ in range(size)]
    else:
        lifts = [_draw_lift(rng) for _ in range(size)]
    demand = sum(lift.best_gas for lift in lifts)
    oil = sum(lift.best_liquid * (1 - lift.water_cut) for lift in lifts)
    share = style.formation_gas[index % len(style.formation_gas)] * rng.uniform(0.85, 1.15)
    gor = share * demand / oil
    wells = [_well(rng, style, f"{name}-W{i + 1:03}", lift, gor) for i, lift in enumerate(lifts)]
    capacity = tidy(demand * rng.uniform(*style.compression))
    if not style.pressure_model:
        network = Network(id=name, lift_gas_limit=capacity, wells=tuple(wells))
        return _gathered(rng, network) if style.gathered else network

    def count(wells_each: int) -> int:
        return min(size, MOST_UNITS, max(2, round(size / wells_each)))

    flow = 0.5 * demand
    headers = count(WELLS_PER_MANIFOLD)
    manifolds = tuple(
        Manifold(id=f"{name}-M{j + 1}", theta=pipe_constant(flow / headers, 125, 125 - rng.uniform(2, 10)))
        for j in range(headers)
    )
    trains = count(WELLS_PER_SEPARATOR)
    routes = [i % trains for i in range(size)]
    rng.shuffle(routes)
    separators = tuple(
        _separator(
            rng, style, f"{name}-S{j + 1}", [w for w, to in zip(lifts, routes, strict=True) if to == j], gor
        )
        for j in range(trains)
    )
    compressor = Compressor(
        capacity=capacity,
        min_suction=4.0,
        max_suction=22.0,
        min_discharge=95.0,
        max_discharge=165.0,
        suction_theta=pipe_constant(flow, 10 + rng.uniform(1.5, 3.5), 10),
        discharge_theta=pipe_constant(flow, 130, 130 - rng.uniform(1.5, 5)),
        fuel=Fuel(law="isothermal", coefficient=round(rng.uniform(0.011, 0.021), 4)),
    )
    return Network(
        id=name,
        gas_recovery=style.recovery,
        compressor=compressor,
        manifolds=manifolds,
        separators=separators,
        wells=tuple(
            replace(well, manifold=manifolds[i * headers // size].id, separator=separators[routes[i]].id)
            for i, well in enumerate(wells)
        ),
    )


def _separator(rng: random.Random, style: Style, name: str, lifts: list[_Lift], gor: float) -> Separator:
    separator = Separator(
        id=name,
        theta=pipe_constant(0.5 * sum(lift.best_gas for lift in lifts), 12 + rng.uniform(2, 6.5), 12),
        liquid_capacity=tidy(sum(lift.best_liquid for lift in lifts) * rng.uniform(*style.separation)),
    )
    if style.separation[1] > 0.5:
        return separator
    water = sum(lift.best_liquid * lift.water_cut for lift in lifts)
    gas = sum(lift.best_liquid * (1 - lift.water_cut) * gor for lift in lifts)
    return replace(
        separator,
        water_capacity=tidy(water * rng.uniform(*style.separation) * 0.7),
        gas_capacity=tidy(gas * rng.uniform(*style.separation) * 1.4),
    )


def line_for(name: str, to: str, wells: list[Well], high: float, low: float) -> Flowline:
    """A line in which the pressure falls from `high` to `low` when these wells have half of their gas."""
    weight, flow = 200.0, 0.0
    for well in wells:
        gas = sum(well.injection_range) / 2
        flow += gas + float(well.liquid_at(gas)) * (
            weight + (well.gor or 0.0) * (1 - (well.water_cut or 0.0))
        )
    return Flowline(id=name, to=to, theta=pipe_constant(flow, high, low), liquid_weight=weight)


def _gathered(rng: random.Random, network: Network) -> Network:
    """Spurs of a few wells each, four to a trunk."""
    vessel, wells, lines = f"{network.id}-S", list[Well](), []
    for t, start in enumerate(range(0, len(network.wells), 4 * WELLS_PER_FLOWLINE), 1):
        its, inlet = (
            list(network.wells[start : start + 4 * WELLS_PER_FLOWLINE]),
            SEPARATOR_PRESSURE + rng.uniform(2, 6),
        )
        lines.append(trunk := line_for(f"{network.id}-T{t}", vessel, its, inlet, SEPARATOR_PRESSURE))
        for s, first in enumerate(range(0, len(its), WELLS_PER_FLOWLINE), 1):
            few = its[first : first + WELLS_PER_FLOWLINE]
            lines.append(
                spur := line_for(f"{trunk.id}-L{s}", trunk.id, few, inlet + rng.uniform(1, 6), inlet)
            )
            wells += [
                replace(well, flowline=spur.id, choke=rng.random() < 0.2, curve=_grid(rng, well))
                for well in few
            ]
    best = sum(float(well.liquid_at(well.injection_range[1])) for well in network.wells)
    separator = Separator(
        id=vessel, pressure=SEPARATOR_PRESSURE, liquid_capacity=tidy(best * rng.uniform(0.6, 0.9))
    )
    return replace(network, separators=(separator,), flowlines=tuple(lines), wells=tuple(wells))


def _grid(rng: random.Random, well: Well) -> GridCurve:
    """Each bar costs a fixed rate, so that the kick-off rises with pressure. A weak flow dies."""
    assert isinstance(well.curve, TableCurve)
    gas, liquid = zip(*well.curve.points, strict=True)
    loss, pressures = rng.uniform(0.008, 0.022) * liquid[-1], (10.0, 14.0, 19.0, 25.0, 32.0, 40.0)
    rows = [[rate - loss * (pressure - OUTLET_REFERENCE) for rate in liquid] for pressure in pressures]
    return GridCurve(
        gas, pressures, tuple(tuple(tidy(rate) * (rate > 0.45 * liquid[-1]) for rate in row) for row in rows)
    )
