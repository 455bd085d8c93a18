"""The field that stands in: grids and flowline tables as they are near given pressures, without groups."""

from collections import Counter
from dataclasses import replace
from math import inf

from ...curves import GridCurve, TableCurve
from ...field import Field, Network, PressureResponse, Well
from ...flowlines import Flowline
from ...modes import Mode, Modes, free_modes
from ...plan import FlowlinePlan, NetworkPlan
from .. import tuning
from ..problem import Problem
from ..spatial.wells import held_chokes


def suits_kernel(problem: Problem) -> bool:
    """Whether the kernel takes the field, or else one that stands in for it. It cannot hold a choke where it is."""
    standing = {its.id: its for its in problem.standing.networks} if problem.standing else {}

    def suits(network: Network) -> bool:
        ends = Counter(network.route(line.id)[-1].to for line in network.flowlines)
        choked = held_chokes(network, standing[network.id]) if network.id in standing else {}
        held = any(mode.liquid is not None for name in choked for mode in problem.modes.get(name, ()))
        gains = any(
            w.choke and w.pressure_response and w.pressure_response.outlet_slope > 0 for w in network.wells
        )
        return (
            network.has_pressure_model
            and max(ends.values(), default=0) <= tuning.MOST_LINES
            and not (held or gains)
        )

    return all(map(suits, problem.field.networks))


def is_curved(field: Field) -> bool:
    """Whether it has grids or flowline tables, which a stand-in matches only near one set of pressures."""
    tables = any(line.table for network in field.networks for line in network.flowlines)
    return tables or any(isinstance(well.curve, GridCurve) for well in field.wells())


def near(field: Field, modes: Modes, seen: tuple[NetworkPlan, ...], margin: float) -> tuple[Field, Modes]:
    """It keeps a share `margin` of each limit, and of its gas, in hand for where it is wrong."""
    networks, narrowed, kept = [], dict(modes), 1 - margin
    for network, planned in zip(field.networks, seen, strict=True):
        flows = {line.id: line for line in planned.flowlines}
        pressures = {unit.id: unit.pressure or 0.0 for unit in planned.separators}
        pressures |= {line.id: line.pressure for line in planned.flowlines}
        wells = []
        for well, its in zip(network.wells, planned.wells, strict=True):
            curve, response, pressure = well.curve, well.pressure_response, pressures[_outlet(network, well)]
            if isinstance(curve, GridCurve):
                narrowed[well.id] = _flowing_modes(well, modes.get(well.id), pressure * (1 + 3 * margin))
                curve, response = _at_pressure(well, curve, pressure, its.injection)
            gor = (well.gor or 0.0) * kept
            wells.append(replace(well, curve=curve, pressure_response=response, gor=gor, choke=False))
        separators = tuple(
            replace(unit, **{key: getattr(unit, key) * kept for key in _SEPARATOR_LIMITS})
            for unit in network.separators
        )
        lines = tuple(_formula(line, flows[line.id], pressures[line.to], kept) for line in network.flowlines)
        compressor = replace(network.compressor, capacity=network.compressor.capacity * kept**2)
        networks.append(
            replace(
                network, wells=tuple(wells), separators=separators, flowlines=lines, compressor=compressor
            )
        )
    gas = sum(unit.gas for planned in seen for unit in planned.separators)
    sales = max(field.sales_limit - 2 * margin * gas, 0.0)
    return replace(field, networks=tuple(networks), sales_limit=sales, groups=()), narrowed


_SEPARATOR_LIMITS = ("liquid_capacity", "water_capacity", "gas_capacity", "max_pressure")


def _outlet(network: Network, well: Well) -> str:
    return well.flowline or network.separator_of(well)


def _flowing_modes(well: Well, modes: tuple[Mode, ...] | None, pressure: float) -> tuple[Mode, ...]:
    """Those that it can take at this pressure. A held well stays as it is."""
    assert isinstance(well.curve, GridCurve)
    own, least = modes or free_modes(well), well.kickoff_at(pressure)
    least = least if pressure <= well.curve.outlet_pressure[-1] else inf
    free = (mode._replace(low=max(mode.low, least)) if mode.on else mode for mode in own)
    possible = () if any(mode.liquid is not None for mode in own) else [m for m in free if m.low <= m.high]
    return tuple(possible) or tuple(mode._replace(liquid=None) for mode in own)


def _at_pressure(
    well: Well, grid: GridCurve, pressure: float, rate: float
) -> tuple[TableCurve, PressureResponse]:
    """The grid's row at this pressure, and its slope there at this rate, or at its greatest if the well is off."""
    rate, step = rate or grid.gas[-1], 0.05 * pressure
    rates, pressures = (
        [*grid.gas, rate, rate],
        [pressure] * len(grid.gas) + [pressure - step, pressure + step],
    )
    *row, lower, higher = grid.liquid(rates, pressures).tolist()
    slope = (higher - lower) / (step * (higher + lower)) if higher + lower else 0.0
    response = replace(
        well.pressure_response or PressureResponse(), outlet_reference=pressure, outlet_slope=slope
    )
    return TableCurve(tuple(zip(grid.gas, row, strict=True))), response


def _formula(line: Flowline, flow: FlowlinePlan, outlet: float, kept: float) -> Flowline:
    """A table becomes the formula with the same drop, half of it from the liquid."""
    line, drop = replace(line, max_pressure=line.max_pressure * kept), flow.pressure**2 - outlet**2
    if line.table is None:
        return line
    if drop <= 0 or not (flow.gas and flow.liquid):
        return replace(line, table=None)
    return replace(line, table=None, theta=(2 * flow.gas) ** 2 / drop, liquid_weight=flow.gas / flow.liquid)
