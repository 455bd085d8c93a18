"""What more or less gas would be worth."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from typing import NamedTuple

from .curves import TableCurve
from .errors import NoPlanError
from .field import Field, Network, Well
from .operation import Operation
from .plan import Plan
from .solving import Solver
from .units import gor_scale

_SOURCE = "(the sweep's outside gas)"


class SweepPoint(NamedTuple):
    extra_gas: float
    lift_gas: float
    oil: float
    value: float
    gap: float | None


def swept_quantity(field: Field) -> str:
    """What a sweep's `extra_gas` is."""
    has_budget = any(0 < network.lift_gas_limit < inf for network in field.networks)
    return "Change in lift-gas limits" if has_budget else "Outside gas supplied"


def sweep_gas(
    solver: Solver, field: Field, plan: Plan, operation: Operation | None = None
) -> Iterator[SweepPoint]:
    """Solve again with other supplies of gas, leaving out any that no plan can meet.

    A field with lift-gas limits has them scaled from 50% to 150%. Any other field makes its own gas, and is
    given up to 50% of the plan's lift gas more through the interconnector.
    """
    budgets = sum(n.lift_gas_limit for n in field.networks if n.lift_gas_limit < inf)
    supply = budgets or sum(network.lift_gas for network in plan.networks)
    for percent in range(-50, 51, 10) if budgets else range(0, 51, 5):
        extra = supply * percent / 100
        if budgets:
            networks = tuple(
                replace(n, lift_gas_limit=n.lift_gas_limit * (1 + percent / 100)) for n in field.networks
            )
        else:
            # The gas comes with one unit of oil from a well of its own, which is taken out again below.
            source = Well(id=_SOURCE, gor=extra / gor_scale(field.units), curve=TableCurve(((0.0, 1.0),)))
            networks = (*field.networks, Network(id=_SOURCE, flare_limit=extra, wells=(source,)))
        try:
            plan = solver.solve(replace(field, networks=networks), plan, operation)
        except NoPlanError:
            continue
        own, outside = plan.networks[: len(field.networks)], plan.networks[len(field.networks) :]
        value = plan.objective - field.prices.oil * sum(network.oil for network in outside)
        yield SweepPoint(extra, sum(n.lift_gas for n in own), sum(n.oil for n in own), value, plan.gap)
