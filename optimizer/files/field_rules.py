"""What a field must satisfy beyond the types of its keys."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

from ..curves import LogQuadraticCurve, TableCurve
from ..field import Compressor, Field, Network, Well
from .document import Place

Problems = Iterator[tuple[Place, str]]

MOST_WELLS = 200_000
MOST_NETWORKS = 2_000
MOST_UNITS = 250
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
        for key in ("manifolds", "separators"):
            if count(network, key) > MOST_UNITS:
                yield ("networks", index, key), f"{count(network, key)} {key}; the limit is {MOST_UNITS}"


def field_problems(field: Field) -> Problems:
    yield from _repeats((("networks", t), network.id) for t, network in enumerate(field.networks))
    yield from _repeats(
        (("networks", t, "wells", i), well.id)
        for t, network in enumerate(field.networks)
        for i, well in enumerate(network.wells)
    )
    for t, network in enumerate(field.networks):
        for place, cause in _network_problems(network):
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
    units = {
        "manifold": [unit.id for unit in network.all_manifolds],
        "separator": [unit.id for unit in network.all_separators],
    }
    for i, well in enumerate(network.wells):
        for key, names in units.items():
            name = getattr(well, key)
            if name not in names and (name is not None or len(names) > 1):
                cause = "is required" if name is None else f"there is no {key} {name!r}"
                yield ("wells", i, key), f"{cause}; network {network.id} has {', '.join(names)}"
        for key, cause in _well_problems(well):
            yield ("wells", i, key), cause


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


def _well_problems(well: Well) -> Iterator[tuple[str, str]]:
    low, high = well.injection_range
    if isinstance(well.curve, TableCurve):
        rates = [gas for gas, _ in well.curve.points]
        for before, after in pairwise(rates):
            if after <= before:
                yield "curve", f"gas rates must rise from point to point, but {after:g} follows {before:g}"
                return
        for key in ("kickoff", "min_stable_injection"):
            if (rate := getattr(well, key)) is not None and rate < rates[0]:
                yield key, f"{rate:g} is below the curve's first point, {rates[0]:g}"
    if isinstance(well.curve, LogQuadraticCurve) and well.max_injection is None:
        yield "max_injection", "is required with a log-quadratic curve"
    if low > high:
        yield "kickoff", f"{low:g} is above max_injection, {high:g}"
    if well.min_stable_injection is not None and well.min_stable_injection > low:
        yield "min_stable_injection", f"{well.min_stable_injection:g} is above the kick-off, {low:g}"
    for side in ("outlet", "supply") if well.pressure_response else ():
        slope = getattr(well.pressure_response, f"{side}_slope")
        if slope and getattr(well.pressure_response, f"{side}_reference") is None:
            yield "pressure_response", f"{side}_slope needs {side}_reference"
