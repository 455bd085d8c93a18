"""What a field must satisfy beyond the types of its keys."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import inf, prod
from typing import Any

from ..curves import GridCurve, LogQuadraticCurve, TableCurve
from ..field import Compressor, Field, Network, Well
from ..flowlines import FlowlineTable
from .document import Place

Problems = Iterator[tuple[Place, str]]

MOST_WELLS = 200_000
MOST_NETWORKS = 2_000
MOST_UNITS = 250
MOST_FLOWLINES = 1_000
MOST_GROUPS = 2_000
_PRESSURE_KEYS = ("min_suction", "max_suction", "min_discharge", "max_discharge")


def size_problems(data: Any) -> Problems:
    """The size limits, judged on raw data so that an oversized field is refused before it is validated."""
    networks = data.get("networks") if isinstance(data, dict) else None
    if not isinstance(networks, list):
        return
    if len(networks) > MOST_NETWORKS:
        yield ("networks",), f"{len(networks):,} networks; the limit is {MOST_NETWORKS:,}"

    def count(network: Any, key: str) -> int:
        items = network.get(key) if isinstance(network, dict) else None
        return len(items) if isinstance(items, list) else 0

    if (wells := sum(count(network, "wells") for network in networks)) > MOST_WELLS:
        yield ("networks",), f"{wells:,} wells; the limit is {MOST_WELLS:,}"
    for index, network in enumerate(networks):
        for key, most in (
            ("manifolds", MOST_UNITS),
            ("separators", MOST_UNITS),
            ("flowlines", MOST_FLOWLINES),
        ):
            if count(network, key) > most:
                yield ("networks", index, key), f"{count(network, key):,} {key}; the limit is {most:,}"
    if count(data, "groups") > MOST_GROUPS:
        yield ("groups",), f"{count(data, 'groups'):,} groups; the limit is {MOST_GROUPS:,}"


def is_valid(part: object) -> bool:
    """Whether this very object has passed validation before."""
    return hasattr(part, "_valid")


def field_problems(field: Field) -> Problems:
    yield from _repeats((("networks", t), network.id) for t, network in enumerate(field.networks))
    names = [well.id for network in field.networks for well in network.wells]
    if len(known := set(names)) < len(names):
        yield from _repeats(
            (("networks", t, "wells", i), well.id)
            for t, network in enumerate(field.networks)
            for i, well in enumerate(network.wells)
        )
    yield from _repeats((("groups", g), group.id) for g, group in enumerate(field.groups))
    for g, group in enumerate(field.groups):
        seen = set()
        for i, name in enumerate(group.wells):
            if name in seen or name not in known:
                cause = f"{name!r} is listed twice" if name in seen else f"there is no well {name!r}"
                yield ("groups", g, "wells", i), cause
            seen.add(name)
    for t, network in enumerate(field.networks):
        for place, cause in () if is_valid(network) else _network_problems(network):
            yield ("networks", t, *place), cause


def _repeats(items: Iterable[tuple[Place, str]]) -> Problems:
    seen = set()
    for place, name in items:
        if name in seen:
            yield (*place, "id"), f"the id {name!r} is used twice"
        seen.add(name)


def _network_problems(network: Network) -> Problems:
    yield from _repeats((("manifolds", j), unit.id) for j, unit in enumerate(network.manifolds))
    yield from _repeats((("separators", j), unit.id) for j, unit in enumerate(network.separators))
    for key, cause in _compressor_problems(network.compressor):
        yield ("compressor", key), cause
    for j, unit in enumerate(network.manifolds):
        if unit.min_pressure > (most := network.compressor.max_discharge or inf):
            yield ("manifolds", j, "min_pressure"), f"{unit.min_pressure:g} is above max_discharge, {most:g}"
    yield from _flowline_problems(network)
    units = {
        "manifold": [unit.id for unit in network.all_manifolds],
        "separator": [unit.id for unit in network.all_separators],
        "flowline": [line.id for line in network.flowlines],
    }
    placed = network.has_pressure_model
    wiring: dict[tuple[str | None, ...], list[tuple[str, str]]] = {}
    for i, well in enumerate(network.wells):
        if (found := wiring.get(place := (well.manifold, well.separator, well.flowline))) is None:
            found = wiring[place] = list(_wiring_problems(network, well, units))
        if not is_valid(well):
            found = [*found, *well_problems(well)]
        needs_pressure = not placed and (well.choke or isinstance(well.curve, GridCurve))
        if needs_pressure and not (well.flowline or network.back_pressure(well)):
            cause = "is required with a choke or a grid, unless the well has a flowline or its separator a pressure"
            found = [*found, ("outlet_pressure", cause)]
        for key, cause in found:
            yield ("wells", i, key), cause


def standing(well: Well) -> tuple[object, ...]:
    """All of a well that the rules of its network and field look at, or that `odd_wells` does."""
    wiring = well.id, well.manifold, well.separator, well.flowline
    return *wiring, well.choke, well.uptime == 1, type(well.curve), not well.outlet_pressure


def _wiring_problems(network: Network, well: Well, units: dict[str, list[str]]) -> Iterator[tuple[str, str]]:
    for key, names in units.items():
        name = getattr(well, key)
        required = len(names) > 1 and (key == "manifold" or (key == "separator" and not well.flowline))
        if name not in names and (name is not None or required):
            cause = "is required" if name is None else f"there is no {key} {name!r}"
            yield key, f"{cause}; network {network.id} has {', '.join(names) or 'none'}"
            return
    if well.flowline and well.separator not in (None, end := network.separator_of(well)):
        yield "separator", f"is {well.separator}, but flowline {well.flowline} leads to {end}"


def _flowline_problems(network: Network) -> Problems:
    yield from _repeats((("flowlines", k), line.id) for k, line in enumerate(network.flowlines))
    vessels = {unit.id: unit for unit in network.all_separators}
    onward = {line.id: line.to for line in network.flowlines}
    for k, line in enumerate(network.flowlines):
        place, passed = line.to, {line.id: None}
        while place in onward and place not in passed:
            passed[place], place = None, onward[place]
        if line.id in vessels:
            yield ("flowlines", k, "id"), f"{line.id!r} is also the id of a separator"
        elif place == line.id:
            yield ("flowlines", k, "to"), f"the flowlines run in a circle: {' to '.join([*passed, place])}"
        elif line.to not in onward and line.to not in vessels:
            names = ", ".join([*vessels, *onward])
            yield ("flowlines", k, "to"), f"there is no flowline or separator {line.to!r}; there are {names}"
        elif line.to in vessels and not (vessels[line.to].pressure or network.has_pressure_model):
            yield (
                ("flowlines", k, "to"),
                f"separator {line.to} needs a `pressure` for a flowline to end at it",
            )
        if line.table and (line.theta < inf or line.liquid_weight):
            yield ("flowlines", k, "table"), "give either a table, or theta and liquid_weight"
        for key, cause in _table_problems(line.table) if line.table and not is_valid(line.table) else ():
            yield ("flowlines", k, "table", key), cause


def _table_problems(table: FlowlineTable) -> Iterator[tuple[str, str]]:
    for key in ("rates", "outlet_pressures", "water_ratios", "gas_ratios"):
        yield from _not_rising(key, "values", getattr(table, key))
    if len(table.inlet_pressures) != (size := prod(map(len, table.axes))):
        yield "inlet_pressures", f"has {len(table.inlet_pressures):,} values, but the axes call for {size:,}"


def _not_rising(key: str, what: str, values: Iterable[float]) -> Iterator[tuple[str, str]]:
    for before, after in pairwise(values):
        if after <= before:
            yield key, f"{what} must rise from point to point, but {after:g} follows {before:g}"
            return


def _compressor_problems(compressor: Compressor) -> Iterator[tuple[str, str]]:
    pressures = [getattr(compressor, key) for key in _PRESSURE_KEYS]
    fuel = compressor.fuel
    if any(pressures) or fuel:
        for key, pressure in zip(_PRESSURE_KEYS, pressures, strict=True):
            if pressure is None:
                yield key, f"is required: a pressure model needs all of {', '.join(_PRESSURE_KEYS)}"
    if all(pressures):
        min_suction, max_suction, min_discharge, max_discharge = pressures
        if min_suction > max_suction:
            yield "min_suction", f"{min_suction:g} is above max_suction, {max_suction:g}"
        if min_discharge > max_discharge:
            yield "min_discharge", f"{min_discharge:g} is above max_discharge, {max_discharge:g}"
        if fuel and max_suction >= min_discharge:
            yield "max_suction", f"{max_suction:g} must be below min_discharge, {min_discharge:g}"
    if fuel and fuel.law == "polytropic" and fuel.exponent is None:
        yield "fuel", "the polytropic law needs an exponent"


def _curve_problems(curve: TableCurve | GridCurve) -> Iterator[tuple[str, str]]:
    if isinstance(curve, TableCurve):
        yield from _not_rising("curve", "gas rates", [gas for gas, _ in curve.points])
        return
    yield from _not_rising("curve", "gas rates", curve.gas)
    yield from _not_rising("curve", "outlet pressures", curve.outlet_pressure)
    if len(curve.rows) != len(curve.outlet_pressure):
        yield "curve", f"liquid has {len(curve.rows)} rows, for {len(curve.outlet_pressure)} outlet pressures"
    for number, row in enumerate(curve.rows, 1):
        if len(row) != len(curve.gas):
            yield "curve", f"row {number} of liquid has {len(row)} values, for {len(curve.gas)} gas rates"


def well_problems(well: Well) -> Iterator[tuple[str, str]]:
    curve, (low, high) = well.curve, well.injection_range
    if isinstance(curve, TableCurve | GridCurve):
        if not is_valid(curve) and (found := list(_curve_problems(curve))):
            yield from found
            return
        first = curve.points[0][0] if isinstance(curve, TableCurve) else curve.gas[0]
        for key, rate in (("kickoff", well.kickoff), ("min_stable_injection", well.min_stable_injection)):
            if rate is not None and rate < first:
                yield key, f"{rate:g} is below the curve's first point, {first:g}"
    if isinstance(curve, GridCurve) and well.pressure_response and well.pressure_response.outlet_slope:
        yield "pressure_response", "a grid takes the place of outlet_slope; leave the slope out"
    if isinstance(well.curve, LogQuadraticCurve) and well.max_injection is None:
        yield "max_injection", "is required with a log-quadratic curve"
    if low > high:
        yield "kickoff", f"{low:g} is above max_injection, {high:g}"
    if well.min_stable_injection is not None and well.min_stable_injection > low:
        yield "min_stable_injection", f"{well.min_stable_injection:g} is above the kick-off, {low:g}"
    if response := well.pressure_response:
        if response.outlet_slope and response.outlet_reference is None:
            yield "pressure_response", "outlet_slope needs outlet_reference"
        if response.supply_slope and response.supply_reference is None:
            yield "pressure_response", "supply_slope needs supply_reference"
