"""Small random fields with flowlines, grids, chokes, uptime and groups, and random rules for them."""

import random
from itertools import product

from gaslift.optimizer import MoveLimits, Operation, Override, WellState, field_from_dict, field_to_dict
from support.small_fields import maybe, small_field


def grid_curve(rng):
    gas = [0, *sorted(rng.sample(range(10_000, 90_001, 10_000), rng.randint(1, 3)))]
    heads = sorted(rng.sample(range(8, 45, 4), rng.randint(1, 3)))
    level, gain, fall = rng.uniform(-40, 120), rng.uniform(100, 300), rng.uniform(1, 7)
    rows = [
        [max(level + gain * (q / 9e4) ** 0.5 * rng.uniform(0.85, 1) - fall * (p - 8), 0) for q in gas]
        for p in heads
    ]
    return {"kind": "grid", "gas": gas, "outlet_pressure": heads, "liquid": rows}


def riser_table(rng):
    """Its drop first falls and then rises with the rate."""
    kinds = {"rate_kind": ["LIQ", "OIL"], "water_kind": ["WCT", "WOR"], "gas_kind": ["GOR", "GLR"]}
    axes = {
        "rates": [0, 150, 800],
        "outlet_pressures": [5, 40],
        "water_ratios": [0, 1],
        "gas_ratios": [0, 2000],
    }
    drops = dict(zip(axes["rates"], (rng.uniform(3, 5), 3, rng.uniform(5, 14)), strict=True))
    inlets = [p + drops[q] * (1 + 0.02 * w + g / 4000) for q, p, w, g in product(*axes.values())]
    return axes | {key: rng.choice(its) for key, its in kinds.items()} | {"inlet_pressures": inlets}


def gather(rng, network, piped):
    name, flow = network["id"], 60_000 * len(network["wells"])
    for separator in network["separators"]:
        separator |= (
            maybe(rng, 0.2, max_pressure=rng.uniform(14, 25)) if piped else {"pressure": rng.uniform(6, 14)}
        )
    for manifold in network["manifolds"] if piped else ():
        manifold |= maybe(rng, 0.3, min_pressure=rng.uniform(80, 155))
    lines, ends = [], [separator["id"] for separator in network["separators"]]
    for k in range(rng.randint(1, 3)):
        formula = {"theta": flow**2 / rng.uniform(100, 900), "liquid_weight": rng.choice([0, 200])}
        drop = rng.choice([formula, formula, formula, {"table": riser_table(rng)}, {}])
        lines.append(
            {"id": f"{name}f{k}", "to": rng.choice(ends)}
            | drop
            | maybe(rng, 0.2, max_pressure=rng.uniform(20, 30))
        )
        ends.append(lines[-1]["id"])
    network["flowlines"] = lines
    for well in network["wells"]:
        if rng.random() < 0.85:
            del well["separator"]
            well["flowline"] = rng.choice(lines)["id"]
        if rng.random() < 0.6:
            well.pop("kickoff", None), well.pop("max_injection", None)
            well["curve"] = grid_curve(rng)
            well.get("pressure_response", {}).pop("outlet_slope", None)
        well |= maybe(rng, 0.3, choke=True) | maybe(rng, 0.3, uptime=rng.uniform(0.6, 1))


def gathered_field(seed, networks=1, wells=3, piped=False):
    rng, data = random.Random(-seed), field_to_dict(small_field(seed, networks, wells, piped, tables=0.6))
    for network in data["networks"]:
        gather(rng, network, piped)
    names = [well["id"] for network in data["networks"] for well in network["wells"]]
    limits = {"oil": 70, "liquid": 120, "water": 40, "gas": 50_000, "lift_gas": 25_000}
    data["groups"] = [
        {
            "id": phase,
            "wells": rng.sample(names, 2),
            f"{phase}_limit": 2 * limits[phase] * rng.uniform(0.4, 1.4),
        }
        for phase in rng.sample(sorted(limits), rng.randint(0, 2))
    ]
    return field_from_dict(data)


def random_rules(seed, plan):
    """Rules around a plan's setpoints."""
    rng = random.Random(seed)
    states = {
        well.id: WellState(
            on=well.on,
            injection=well.injection,
            locked=rng.random() < 0.2,
            held=rng.choice([None] * 6 + ["stale"]),
        )
        for well in plan.wells()
    }
    low = rng.uniform(0, 40_000)
    order = rng.choice([Override(mode="shut"), Override(mode="range", low=low, high=low + 2e4)])
    moves = MoveLimits(
        max_step=rng.choice([8_000, 1e9]), deadband=rng.choice([0, 3_000]), max_moves=rng.choice([None, 1, 2])
    )
    return Operation(
        states=states, overrides=maybe(rng, 0.4, **{rng.choice(sorted(states)): order}), moves=moves
    )


def lines_of_six(wells, seed, networks=1):
    """Platforms of grid wells, six to a flowline, with too little gas."""
    rng, gas, heads = (
        random.Random(seed),
        [0, 10e3, 20e3, 35e3, 50e3, 75e3, 100e3, 150e3, 200e3],
        [10, 15, 20, 26, 33, 42],
    )

    def well(name, line):
        most, half, fall = rng.uniform(400, 1600), rng.uniform(15e3, 60e3), rng.uniform(0.008, 0.02)
        rows = [[max(most * ((q + 5e3) / (q + half) - fall * (p - 10)), 0) for q in gas] for p in heads]
        curve = {"kind": "grid", "gas": gas, "outlet_pressure": heads, "liquid": rows}
        return {
            "id": name,
            "flowline": line,
            "water_cut": rng.uniform(0.1, 0.9),
            "gor": rng.uniform(20, 90),
            "curve": curve,
        }

    def platform(name):
        count = -(-wells // 6)
        lines = [
            {
                "id": f"{name}F{k}",
                "to": f"{name}S",
                "theta": 2e12 / rng.uniform(300, 700),
                "liquid_weight": 200,
            }
            for k in range(count)
        ]
        listed = [well(f"{name}W{i}", f"{name}F{i % count}") for i in range(wells)]
        separators = [{"id": f"{name}S", "pressure": 12}]
        return {
            "id": name,
            "lift_gas_limit": 50e3 * wells,
            "separators": separators,
            "flowlines": lines,
            "wells": listed,
        }

    head = {
        "format": 1,
        "name": "platforms",
        "units": "metric",
        "prices": {"oil": 450, "water": 2, "lift_gas": 0.02},
    }
    return field_from_dict(head | {"networks": [platform(f"P{t}") for t in range(networks)]})
