"""Generated fields with a pressure model, each given some parts of a gathering network."""

import random
from dataclasses import replace

from gaslift.optimizer import GridCurve, field_from_dict, field_to_dict
from gaslift.simulators.generator import generate_field
from support.gathered_fields import riser_table


def _lines(rng, network, wells_each, tables):
    network["flowlines"] = []
    for separator in network["separators"]:
        wells = [well for well in network["wells"] if well["separator"] == separator["id"]]
        for k in range(0, len(wells), wells_each):
            name, flow = f"{separator['id']}f{k}", 60_000 * len(wells[k : k + wells_each])
            formula = {"theta": flow**2 / rng.uniform(60, 200), "liquid_weight": 200}
            drop = {"table": riser_table(rng)} if tables else formula
            network["flowlines"].append({"id": name, "to": separator["id"]} | drop)
            for well in wells[k : k + wells_each]:
                well["flowline"] = name


def _as_grid(well):
    """Past 25 bar it needs more gas to flow."""
    (low, high), response, heads = well.injection_range, well.pressure_response, (5.0, 12.0, 20.0, 30.0, 45.0)
    gas = (0.0, *(low + (high - low) * k / 5 for k in range(6)))
    rows = tuple(
        tuple(
            float(well.curve.liquid(q)) * (1 + response.outlet_slope * (p - 15)) * (q >= gas[1 + (p > 25)])
            for q in gas
        )
        for p in heads
    )
    changes = {"curve": GridCurve(gas, heads, rows), "pressure_response": replace(response, outlet_slope=0.0)}
    return replace(well, kickoff=None, max_injection=None, **changes)


def piped_field(parts, networks, wells, seed):
    """`parts` has any of: uptime, chokes, pressures, lines, line-tables, grids, group."""
    rng, data = random.Random(seed), field_to_dict(generate_field(networks, wells, seed))
    for network in data["networks"]:
        for i, well in enumerate(network["wells"]):
            well |= {"uptime": rng.uniform(0.85, 1)} if "uptime" in parts else {}
            well |= {"choke": True} if "chokes" in parts and i % 3 == 0 else {}
        for separator in network["separators"] if "pressures" in parts else ():
            separator["max_pressure"] = rng.uniform(11, 16)
        for manifold in network["manifolds"] if "pressures" in parts else ():
            manifold["min_pressure"] = rng.uniform(110, 140)
        if "lines" in parts or "line-tables" in parts:
            _lines(rng, network, 6, "line-tables" in parts)
    if "group" in parts:
        names = [well["id"] for network in data["networks"] for well in network["wells"]][::2]
        data["groups"] = [{"id": "g", "wells": names, "water_limit": 40 * len(names)}]
    field = field_from_dict(data)
    return field.with_wells({well.id: _as_grid(well) for well in field.wells() if "grids" in parts})
