"""Small random fields with every kind of limit, for property tests."""

import math
import random
from dataclasses import replace

from gaslift.optimizer import field_from_dict


def maybe(rng, chance, **keys):
    return keys if rng.random() < chance else {}


def table_curve(rng, most_points):
    rates = sorted(rng.sample(range(0, 90_001, 5_000), rng.randint(2, most_points)))
    liquids = [rng.choice([0, 80, 80, rng.uniform(20, 300), rng.uniform(20, 300)]) for _ in rates]
    if rng.random() < 0.7:
        liquids.sort()
    return {"curve": {"kind": "table", "points": [list(point) for point in zip(rates, liquids, strict=True)]}}


def smooth_curve(rng):
    peak, gain = rng.uniform(4, 10), rng.uniform(40, 160)
    kickoff = rng.choice([0, 1, 1, 1]) * rng.uniform(0.1, 0.5) * peak
    bend = -rng.uniform(0, 0.01) * gain
    slope = -gain / (1 + peak) - 2 * bend * peak
    level = rng.uniform(20, 120) - (gain * math.log1p(kickoff) + slope * kickoff + bend * kickoff**2)
    curve = {"kind": "log-quadratic", "scale": 1e4, "coefficients": [level, slope, bend, gain]}
    return {"curve": curve, "kickoff": kickoff * 1e4, "max_injection": peak * rng.uniform(0.7, 1.15) * 1e4}


def network(rng, name, wells, piped, tables, most_points):
    flow, gor = 40_000 * wells, rng.choice([0, 60, 300, 900])
    separators = [
        {"id": f"{name}s{j}"}
        | maybe(rng, 0.5, liquid_capacity=rng.uniform(40, 130) * wells)
        | maybe(rng, 0.2, water_capacity=rng.uniform(10, 60) * wells)
        | maybe(rng, 0.2, gas_capacity=rng.uniform(0.3, 1.5) * flow)
        | maybe(rng, 0.8 * piped, theta=flow**2 / rng.uniform(60, 300))
        for j in range(rng.randint(1, 2))
    ]
    manifolds = [
        {"id": f"{name}m{j}"} | maybe(rng, 0.8 * piped, theta=flow**2 / rng.uniform(500, 4000))
        for j in range(rng.randint(1, 2))
    ]
    compressor = maybe(rng, 0.5, capacity=rng.uniform(0.4, 1.6) * flow)
    if piped:
        fuel = rng.choice([("isothermal", 0.016), ("polytropic", 0.012), ("log-mean", 1.5)])
        compressor |= {"min_suction": 5, "max_suction": 20, "min_discharge": 90, "max_discharge": 160}
        compressor |= maybe(
            rng, 0.8, suction_theta=flow**2 / rng.uniform(20, 80), discharge_theta=flow**2 / 800
        )
        compressor |= maybe(rng, 0.85, fuel={"law": fuel[0], "coefficient": fuel[1], "exponent": 0.23})
    listed = []
    for i in range(wells):
        response = {"outlet_reference": 15, "outlet_slope": -rng.uniform(0.002, 0.012)}
        response |= maybe(rng, 0.8, supply_reference=120, supply_slope=rng.uniform(0, 0.0008))
        listed.append(
            {
                "id": f"{name}w{i}",
                "manifold": rng.choice(manifolds)["id"],
                "separator": rng.choice(separators)["id"],
            }
            | maybe(rng, 0.7, water_cut=rng.uniform(0, 0.95))
            | {"gor": gor * rng.uniform(0.5, 1.5)}
            | (table_curve(rng, most_points) if rng.random() < tables else smooth_curve(rng))
            | maybe(
                rng, 0.9 if piped else 0.3, pressure_response=response, outlet_pressure=rng.uniform(10, 25)
            )
        )
    return (
        {"id": name, "gas_recovery": rng.choice([0, 0.95, 1]), "compressor": compressor}
        | {"manifolds": manifolds, "separators": separators, "wells": listed}
        | maybe(rng, 0.4, lift_gas_limit=rng.choice([0, 1, 1, 1, 1]) * rng.uniform(0.2, 1) * flow)
        | maybe(rng, 0.2, max_import=rng.choice([0, 0.3]) * flow)
        | maybe(rng, 0.2, max_export=rng.choice([0, 0.3]) * flow)
        | maybe(rng, 0.3, flare_limit=rng.choice([None, 0.2 * flow]))
    )


def small_field(seed, networks=2, wells=2, piped=False, tables=1.0, most_points=4):
    rng = random.Random(seed)
    prices = {"oil": 450} | maybe(rng, 0.6, gas=0.12) | maybe(rng, 0.4, water=rng.choice([3, 60]))
    prices |= maybe(rng, 0.3, lift_gas=0.03) | maybe(rng, 0.5, flare=0.2)
    return field_from_dict(
        {"format": 1, "name": f"small-{seed}", "units": "metric", "prices": prices}
        | maybe(rng, 0.6, sales_limit=rng.choice([0, 5_000, 60_000]))
        | {"networks": [network(rng, f"n{t}", wells, piped, tables, most_points) for t in range(networks)]}
    )


def with_network(field, index, **changes):
    networks = list(field.networks)
    networks[index] = replace(networks[index], **changes)
    return replace(field, networks=tuple(networks))


def scaled_curve(well, factor):
    if well.curve.kind == "table":
        return replace(
            well, curve=replace(well.curve, points=tuple((q, f * factor) for q, f in well.curve.points))
        )
    return replace(
        well, curve=replace(well.curve, coefficients=tuple(c * factor for c in well.curve.coefficients))
    )


def pad_data(wells, seed, spread):
    """Table wells that differ by up to `spread`, with gas to start only some. An odd seed's curves are not concave."""
    rng = random.Random(seed)
    rates = sorted(rng.sample(range(12_000, 80_000, 500), 5))
    slopes = sorted((rng.uniform(0.1e-3, 3e-3) for _ in rates[1:]), reverse=True)
    if seed % 2:
        slopes[1], slopes[2] = slopes[2], slopes[1]
    liquids = [rates[0] * rng.uniform(4e-3, 7e-3)]
    for k, slope in enumerate(slopes):
        liquids.append(liquids[-1] + slope * (rates[k + 1] - rates[k]))

    def well(i):
        gas, liquid = (1 + rng.uniform(-spread, spread) for _ in range(2))
        points = [[q * gas, f * liquid] for q, f in zip(rates, liquids, strict=True)]
        return {"id": f"W{i}", "water_cut": 0.5, "gor": 100, "curve": {"kind": "table", "points": points}}

    limit = wells * rng.choice([rng.uniform(0.3, 0.9) * rates[0], rng.uniform(rates[0], rates[3])])
    network = {"id": "pad", "lift_gas_limit": limit, "wells": [well(i) for i in range(wells)]}
    return {"format": 1, "name": "pad", "units": "metric", "prices": {"oil": 450}, "networks": [network]}


def capped_pad(wells, seed, spread):
    """The same, on up to three separators that cannot take all of its liquid."""
    data, rng = pad_data(wells, seed, spread), random.Random(seed)
    (network,), count = data["networks"], rng.choice([1, 2, 3])
    share = network["wells"][0]["curve"]["points"][-1][1] * wells / count
    network["separators"] = [
        {"id": f"s{k}", "liquid_capacity": share * rng.uniform(0.3, 0.8)} for k in range(count)
    ]
    network["wells"] = [well | {"separator": f"s{i % count}"} for i, well in enumerate(network["wells"])]
    return data
