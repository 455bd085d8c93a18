"""The plant's part of the saddle function: pipes (4), balances (5), limits (2) and compressor fuel (3)."""

from typing import Any

import numpy as np

from .records import ISOTHERMAL, NO_FUEL, POLYTROPIC, Floats, Records, Sums, compiled


def fuel_law(law: int, exponent: Any, suction: Any, discharge: Any, log: Any, exp: Any) -> Any:
    """Fuel per unit of gas compressed and of fuel coefficient. Takes numbers, complex ones, or symbols."""
    log_ratio = log(discharge / suction)
    if law == ISOTHERMAL:
        return log_ratio
    if law == POLYTROPIC:
        return (exp(exponent * log_ratio) - 1.0) / exponent
    return log_ratio / (discharge - suction)


_fuel_law = compiled(fuel_law)


@compiled
def fuel_rate(plant: Records, suction: complex, discharge: complex) -> complex:
    rate: complex = plant.fuel_coefficient * _fuel_law(
        plant.fuel_law,
        plant.fuel_exponent,
        suction * plant.suction_unit,
        discharge * plant.discharge_unit,
        np.log,
        np.exp,
    )
    return rate


@compiled
def _add_pair(sums: Sums, a: int, b: int, value: float) -> None:
    sums.hessian[a, sums.slots[b]] += value
    sums.hessian[b, sums.slots[a]] += value


@compiled
def _add_fuel(plant: Records, point: Floats, sums: Sums) -> float:
    """Add `-price * compressed * fuel_rate`. Slopes are by complex step, and exact; curvatures need not be."""
    s, d, at, tiny, near = plant.suction, plant.discharge, plant.intake_price, 1e-20, 1e-6
    gradient, price, compressed = sums.gradient, point[at], point[plant.lift] + point[plant.exported]
    here = fuel_rate(plant, complex(point[s], tiny), complex(point[d]))
    rate, by_s = here.real, here.imag / tiny
    by_d = fuel_rate(plant, complex(point[s]), complex(point[d], tiny)).imag / tiny
    ss = (fuel_rate(plant, complex(point[s] + near, tiny), complex(point[d])).imag / tiny - by_s) / near
    sd = (fuel_rate(plant, complex(point[s], tiny), complex(point[d] + near)).imag / tiny - by_s) / near
    dd = (fuel_rate(plant, complex(point[s]), complex(point[d] + near, tiny)).imag / tiny - by_d) / near
    gradient[at] -= compressed * rate
    for flow in (plant.lift, plant.exported):
        gradient[flow] -= price * rate
        _add_pair(sums, at, flow, -rate)
    for pressure, slope in ((s, by_s), (d, by_d)):
        gradient[pressure] -= price * compressed * slope
        _add_pair(sums, at, pressure, -compressed * slope)
        _add_pair(sums, plant.lift, pressure, -price * slope)
        _add_pair(sums, plant.exported, pressure, -price * slope)
    _add_pair(sums, s, s, -0.5 * price * compressed * ss)
    _add_pair(sums, d, d, -0.5 * price * compressed * dd)
    _add_pair(sums, s, d, -price * compressed * sd)
    value: float = -price * compressed * rate
    return value


@compiled
def add_plant(terms: Records, plants: Records, point: Floats, sums: Sums) -> float:
    """Add the plant's equations, each times its price. Returns their sum."""
    gradient, _, hessian, slots = sums
    total = 0.0
    for term in terms:
        price, variable = point[term.price], point[term.variable]
        slope = term.coefficient
        value = slope * variable
        if term.power == 2:
            hessian[term.variable, slots[term.variable]] += 2.0 * price * slope
            slope, value = 2.0 * value, value * variable
        total += price * value
        gradient[term.price] += value
        gradient[term.variable] += price * slope
        hessian[term.price, slots[term.variable]] += slope
        hessian[term.variable, slots[term.price]] += slope
    for plant in plants:
        if plant.fuel_law != NO_FUEL:
            total += _add_fuel(plant, point, sums)
    return total
