"""The best value of a small field by trying every on/off pattern and table segment. It shares no solver code."""

import itertools
import math

import numpy as np
from scipy.optimize import linprog, minimize


def best_of_tables(field):
    """Exact, for tabulated wells without a pressure model: one linear programme for each combination."""
    wells = [(t, well) for t, network in enumerate(field.networks) for well in network.wells]
    count, prices = len(wells), field.prices
    # The variables are each well's share of its segment, each network's import, export and flare, and a one.
    unit = np.eye(count + 3 * len(field.networks) + 1)
    best = -math.inf
    for segments in itertools.product(*([None, *itertools.pairwise(well.curve.points)] for _, well in wells)):
        value, equal, below, bounds, sale = 0, [], [], [(0, 1)] * count, 0
        for t, network in enumerate(field.networks):
            lift, used = (
                0 * unit[0],
                {separator.id: np.zeros((3, len(unit))) for separator in network.separators},
            )
            for i, ((owner, well), segment) in enumerate(zip(wells, segments, strict=True)):
                if owner == t and segment:
                    gas, liquid = (a * unit[-1] + (b - a) * unit[i] for a, b in zip(*segment, strict=True))
                    if response := well.pressure_response:
                        liquid = liquid * (
                            1 + response.outlet_slope * (well.outlet_pressure - response.outlet_reference)
                        )
                    water = liquid * (well.water_cut or 0)
                    lift = lift + gas
                    used[well.separator] += [
                        liquid,
                        water,
                        (liquid - water) * well.gor + network.gas_recovery * gas,
                    ]
                    value += prices.oil * (liquid - water) - prices.water * water - prices.lift_gas * gas
            imported, exported, flare = unit[count + 3 * t : count + 3 * t + 3]
            bounds += [(0, network.max_import), (0, network.max_export), (0, network.flare_limit)]
            for s in network.separators:
                below += zip(used[s.id], (s.liquid_capacity, s.water_capacity, s.gas_capacity), strict=True)
            below += [(lift, network.lift_gas_limit), (lift + exported, network.compressor.capacity)]
            equal.append(sum(rows[2] for rows in used.values()) + imported - flare - lift - exported)
            sale += exported - imported
            value -= prices.flare * flare
        rows, limits = zip(
            *[pair for pair in [*below, (sale, field.sales_limit), (-sale, 0)] if pair[1] < math.inf],
            strict=True,
        )
        found = linprog(
            -(value + prices.gas * sale), rows, limits, equal, [0] * len(equal), [*bounds, (1, 1)]
        )
        if found.status == 0:
            best = max(best, -found.fun)
    return best


def best_of_patterns(field, evaluate_point, starts=3):
    """For one pressure-coupled network: SLSQP on every on/off pattern. A value that some plan reaches."""
    (network,), rng, best = field.networks, np.random.default_rng(0), 0.0
    compressor = network.compressor
    for pattern in itertools.product([False, True], repeat=len(network.wells)):
        ranges = [
            well.injection_range if on else (0, 0) for well, on in zip(network.wells, pattern, strict=True)
        ]
        ranges += [
            (compressor.min_suction, compressor.max_suction),
            (compressor.min_discharge, compressor.max_discharge),
        ]
        low, high = np.array([*ranges, (0, 3e5)]).T

        def at(x, pattern=pattern, low=low, high=high):
            return evaluate_point(field, pattern, low + x.clip(0, 1) * (high - low))

        for _ in range(starts * any(pattern)):
            found = minimize(
                lambda x: -at(x)[0] / 1e5,
                rng.random(len(low)),
                method="SLSQP",
                bounds=[(0, 1)] * len(low),
                constraints=[
                    {"type": "eq", "fun": lambda x: at(x)[1]},
                    {"type": "ineq", "fun": lambda x: at(x)[2]},
                ],
                options={"ftol": 1e-10, "maxiter": 40},
            )
            value, balance, slacks = at(found.x)
            if abs(balance) < 1e-8 and min(slacks) > -1e-8:
                best = max(best, value)
    return best
