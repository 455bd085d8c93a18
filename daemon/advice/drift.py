"""How far the field has moved from the conditions of the last solve.

Each measure is a ratio to its threshold, so 1 means that a solve is due. It is taken against those conditions
and not against the last reading: noise never adds up, and a slow creep does.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...optimizer import Field, Network, NetworkPlan, Operation, Plan, Well, evaluate
from ..inputs.messages import limits_of
from ..tuning import EXACT, FIELD_WIDE, GOR_WEIGHT, KICKOFF_WEIGHT, MOST_LIMIT_NOISE


class Drift(NamedTuple):
    ratio: float = 0.0
    trigger: str = ""
    detail: str = ""
    dip: bool = False
    """A limit is broken by no more than its noise might."""

    @property
    def infeasible(self) -> bool:
        return self.trigger == "infeasible"


@dataclass(frozen=True)
class Basis:
    """A plan, and the conditions that it was solved for."""

    field: Field
    operation: Operation
    plan: Plan
    adjustments: Mapping[str, object]


class _Use(NamedTuple):
    """A limit that the plant can send, and what a plan uses of it."""

    unit: str
    name: str
    allowed: float
    used: float


def _change(new: float, old: float) -> float:
    return 0.0 if new == old else 1.0 if inf in (new, old) else abs(new - old) / max(abs(new), abs(old))


def _paired(units: Iterable[Any], plans: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    """Each network, separator or group that has a plan, with that plan."""
    by_id = {plan.id: plan for plan in plans}
    return ((unit, by_id[unit.id]) for unit in units if unit.id in by_id)


def _limits(network: Network, planned: NetworkPlan) -> Iterator[_Use]:
    yield _Use(network.id, "lift_gas_limit", network.lift_gas_limit, planned.lift_gas)
    compressed = planned.lift_gas + planned.gas_export
    yield _Use(network.id, "compressor_capacity", network.compressor.capacity, compressed)
    for unit, its in _paired(network.all_separators, planned.separators):
        yield _Use(unit.id, "liquid_capacity", unit.liquid_capacity, its.liquid)
        yield _Use(unit.id, "water_capacity", unit.water_capacity, its.water)
        yield _Use(unit.id, "gas_capacity", unit.gas_capacity, its.gas)


def _group_limits(field: Field, plan: Plan) -> Iterator[_Use]:
    for group, planned in _paired(field.groups, plan.groups):
        for name in limits_of("group"):
            yield _Use(group.id, name, getattr(group, name), getattr(planned, name.removesuffix("_limit")))


def broken_limit(field: Field, plan: Plan) -> Drift | None:
    """A limit, as the plant last sent it, that the plan breaks. Limits are exact, so there is no margin.

    The plan may be for a part of the field, or for an earlier field file.
    """
    uses = [limit for pair in _paired(field.networks, plan.networks) for limit in _limits(*pair)]
    uses.append(_Use("the interconnector", "sales_limit", field.sales_limit, plan.gas_sale))
    uses += _group_limits(field, plan)
    broken = [use for use in uses if use.used > use.allowed + EXACT * max(use.allowed, 1.0)]
    if not broken:
        return None
    unit, name, allowed, used = broken[0]
    dip = all(use.allowed >= (1 - MOST_LIMIT_NOISE) * use.used for use in broken)
    return Drift(inf, "infeasible", f"{name} of {unit} is {allowed:.6g}, and the advice uses {used:.6g}", dip)


def _curve_change(new: Well, old: Well, outlet: float | None) -> float:
    """The largest change in oil, water or gas over the well's range, relative to its peak liquid."""
    if new.curve is None or old.curve is None:
        return float(new.curve is not old.curve)
    rates = np.linspace(*old.injection_range, 7)

    def products(well: Well) -> np.ndarray[tuple[int, ...], np.dtype[np.float64]]:
        # Both at the same pressures, because a fit may restate its curve at other references.
        liquid = well.liquid_at(rates, outlet or old.outlet_pressure, old.supply_pressure)
        return np.array([liquid * (1 - (well.water_cut or 0)), liquid])

    before, after = products(old), products(new)
    shape = (
        abs(after - before).max(axis=1) / np.maximum(before.max(axis=1), after.max(axis=1)).clip(1e-12)
    ).max()
    return max(float(shape), _change(new.gor or 0.0, old.gor or 0.0) * GOR_WEIGHT)


def _pressure_change(new: Well, old: Well) -> float:
    response = new.pressure_response
    if response is None or new.curve is None:
        return 0.0
    return abs(
        response.factor(new.outlet_pressure, new.supply_pressure)
        - response.factor(old.outlet_pressure, old.supply_pressure)
    )


class DriftMeter:
    def __init__(self, basis: Basis, threshold: float) -> None:
        self.basis, self._threshold = basis, threshold
        self._networks: dict[str, tuple[Network, Drift, float]] = {}
        self._curves: dict[str, tuple[tuple[object, ...], float]] = {}

    def measure(self, field: Field) -> Drift:
        """`field` must have the basis's networks and wells, in their order."""
        old, plan = self.basis.field, self.basis.plan
        if broken := broken_limit(field, plan):
            return broken
        found = [
            self._drift(_change(price, getattr(old.prices, name)), "price", f"the {name} price")
            for name, price in asdict(field.prices).items()
        ]
        found.append(self._drift(_change(field.sales_limit, old.sales_limit), "capacity", "the sales limit"))
        for new, was in zip(_group_limits(field, plan), _group_limits(old, plan), strict=True):
            found.append(self._limit_drift(new, was))
        oil_change = 0.0
        for network, before, planned in zip(field.networks, old.networks, plan.networks, strict=True):
            if network is before:
                continue
            known = self._networks.get(network.id)
            if known is None or known[0] is not network:
                known = self._networks[network.id] = (network, *self._network(network, before, planned))
            found.append(known[1])
            oil_change += known[2]
        # Averaged over many wells the noise is small, so a small change that they share is a real one.
        wells, oil = sum(len(network.wells) for network in field.networks), sum(n.oil for n in plan.networks)
        shared = abs(oil_change) / oil if oil else 0.0
        cause = max(found).trigger if max(found).trigger == "curve" else "pressure"
        return max(
            *found,
            self._drift(shared, cause, "the field's predicted oil", max(FIELD_WIDE, max(wells, 1) ** -0.5)),
        )

    def _drift(self, change: float, trigger: str, what: str, share: float = 1.0) -> Drift:
        if not change:
            return Drift()
        return Drift(change / (self._threshold * share), trigger, f"{what} changed by {change:.1%}")

    def _limit_drift(self, new: _Use, old: _Use) -> Drift:
        if not (change := _change(new.allowed, old.allowed)):
            return Drift()
        return Drift(
            change / self._threshold,
            "capacity",
            f"{new.name} of {new.unit} went from {old.allowed:.6g} to {new.allowed:.6g}",
        )

    def _network(self, network: Network, before: Network, planned: NetworkPlan) -> tuple[Drift, float]:
        found = [
            self._limit_drift(new, old)
            for new, old in zip(_limits(network, planned), _limits(before, planned), strict=True)
        ]
        basis = self.basis
        alone = replace(basis.field, networks=(network,), groups=()), replace(basis.plan, networks=(planned,))
        now = evaluate(*alone, basis.operation)
        for violation in now.violations:
            # These rest on estimates, so a limit that binds must not trip on their noise.
            balance = violation.limit in ("gas balance", "sales_limit")
            if not balance and _change(violation.value, violation.allowed) > self._threshold:
                return Drift(inf, "infeasible", str(violation)), 0.0

        worst: tuple[float, str, str] = (0.0, "", "")
        for well, old, was, will in zip(
            network.wells, before.wells, planned.wells, now.networks[0].wells, strict=True
        ):
            flow = _change(will.oil + will.water, was.oil + was.water) if will.oil + will.water else 0.0
            curve = 0.0
            if well is not old:
                curve = self._curve(well, old, was.outlet_pressure)
                flow = (
                    flow
                    if network.has_pressure_model or well.flowline
                    else max(flow, _pressure_change(well, old))
                )
            if max(curve, flow) > worst[0]:
                worst = (max(curve, flow), "curve" if curve >= flow / 2 else "pressure", well.id)
        change, trigger, name = worst
        what = f"the curve of {name}" if trigger == "curve" else f"the flow of {name} at its pressures"
        return max(*found, self._drift(change, trigger, what)), now.networks[0].oil - planned.oil

    def _curve(self, well: Well, old: Well, outlet: float | None) -> float:
        parts = (well.curve, well.water_cut, well.gor)
        ranges = (
            abs(well.injection_range[1] - old.injection_range[1])
            + abs(well.injection_range[0] - old.injection_range[0]) * KICKOFF_WEIGHT
        )
        moved = ranges / old.injection_range[1] if 0 < old.injection_range[1] < inf and ranges < inf else 0.0
        if parts[0] is old.curve and parts[1:] == (old.water_cut, old.gor):
            return 0.0
        known = self._curves.get(well.id)
        if known is None or known[0][0] is not parts[0] or known[0][1:] != parts[1:]:
            known = self._curves[well.id] = (parts, _curve_change(well, old, outlet))
        return max(known[1], moved)
