"""The equations of `reference/equations.py`, as a block's unknowns and terms."""

from functools import cached_property
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from ...field import Network, Prices
from .. import tuning
from ..kernel.entry import loops
from ..kernel.records import (
    ISOTHERMAL,
    LOG_MEAN,
    NO_FUEL,
    NOTHING,
    PLANT,
    POLYTROPIC,
    TERM,
    UNKNOWN,
    Records,
)
from .block import Block, Limit, Name
from .scale import Scale

LAWS = {"isothermal": ISOTHERMAL, "polytropic": POLYTROPIC, "log-mean": LOG_MEAN}


class Outlet(NamedTuple):
    gas_price: int
    liquid_price: int
    water_price: int
    count_price: int
    pressure: int


class Wiring(NamedTuple):
    """The unknowns that a well sees, by its manifold and its separator or flowline, as in `records.WELL`."""

    manifolds: dict[str, tuple[int, int]]
    outlets: dict[str, Outlet]


class BlockBuilder:
    def __init__(self, prices: Prices, scale: Scale) -> None:
        self.prices, self.scale = prices, scale
        self.unknowns: list[tuple[float, ...]] = [(0.0, 0.0, 0.0, 1.0, 0.0, 0.0, NOTHING, 0)]
        self._group = 0
        self.index: dict[Name, int] = {}
        self.terms: list[tuple[float, int, int, int]] = []
        self.plants: list[tuple[Any, ...]] = []
        self.limits: list[Limit] = []
        self.transfers: list[tuple[int, int]] = []
        self.pressures: list[tuple[str, int]] = []

    def _unknown(self, name: Name, *row: float) -> int:
        self.index[name] = len(self.unknowns)
        self.unknowns.append((*row, NOTHING, self._group))
        return len(self.unknowns) - 1

    def _variable(self, name: Name, start: float, high: float, gain: float = 0.0) -> int:
        return self._unknown(name, 0.0, high, gain, 1.0, inf, start)

    def _equation(self, name: Name, highest: float = inf) -> int:
        return self._unknown(name, -highest, highest, 0.0, -1.0, 0.1, 0.0)

    def _count(self) -> int:
        """The price of a number of wells that are on, which stands before it. Only branching limits that."""
        count, group = len(self.unknowns), self._group
        self.unknowns += [
            (-inf, inf, 0.0, 1.0, -1.0, 0.0, count, group),
            (-inf, inf, 0.0, -1.0, 0.1, 0.0, count, group),
        ]
        self._add(count + 1, 1.0, count)
        return count + 1

    def _balance(self, unit: str, name: str, size: float) -> int:
        self.limits.append(Limit(len(self.unknowns), unit, name, 0.0, size))
        return self._equation((unit, name), tuning.PENALTY)

    def _limit(self, unit: str, name: str, allowed: float, size: float, *variables: int) -> int:
        # A limit beyond any field's reach is left out: its slack would swamp the other numbers.
        if (room := allowed / size) > 1e9:
            return NOTHING
        row = self._unknown((unit, name), 0.0, tuning.PENALTY, room, -1.0, 0.1, 0.1 / (1 + 1e-3 * abs(room)))
        self.limits.append(Limit(row, unit, name, allowed, size))
        self._add(row, -1.0, *variables)
        return row

    def _add(self, row: int, coefficient: float, *variables: int, power: int = 1) -> None:
        self.terms += [(coefficient, row, variable, power) for variable in variables]

    def add_network(self, network: Network) -> Wiring:
        """Add equations (6b) to (6f). The order of the unknowns keeps the elimination sparse."""
        gas, liquid, compressor = self.scale.gas, self.scale.liquid, network.compressor
        name, piped = network.id, network.has_pressure_model
        manifolds, separators = network.all_manifolds[: None if piped else 1], network.all_separators
        low_unit, high_unit = compressor.max_suction or 1.0, compressor.max_discharge or 1.0
        flow = min(0.4 * len(network.wells), compressor.capacity / gas, network.lift_gas_limit / gas)

        def flow_variable(unit: str, what: str, start: float) -> int:
            # Without pressures the model is linear in its flows, and `finish` gives them their true reach.
            return self._unknown((unit, what), -inf, inf, 0.0, 1.0, 1.0 if piped else -1.0, start)

        def pressure(unit: str, what: str, start: float, low: float = 0.0, high: float = inf) -> int:
            return self._unknown((unit, what), low, high, 0.0, 1.0, 0.1, start) if piped else NOTHING

        supplies = [pressure(m.id, "manifold pressure", 0.8) for m in manifolds]
        supply_rows = [self._balance(m.id, "supply pressure", high_unit**2) for m in manifolds if piped]
        lifts = [flow_variable(m.id, "manifold gas", flow / len(manifolds)) for m in manifolds]
        lift_prices = [self._equation((m.id, "gas to wells")) for m in manifolds]
        for m, supply in zip(manifolds, supplies, strict=True):
            if piped and m.min_pressure:
                self._add(self._limit(m.id, "min_pressure", -m.min_pressure, high_unit), 1.0, supply)
        outlets, outlet_rows, gases, by_separator, by_line = [], [], [], {}, dict[str, Outlet]()
        for s in separators:
            self._group = len(self.unknowns)
            outlets.append(pressure(s.id, "separator pressure", 0.8))
            outlet_rows += [self._equation((s.id, "outlet pressure"))] if piped else []
            gases.append(flow_variable(s.id, "separator gas", flow / len(separators)))
            self._limit(s.id, "gas_capacity", s.gas_capacity, gas, gases[-1])
            by_separator[s.id] = Outlet(
                self._equation((s.id, "gas from wells")),
                self._limit(s.id, "liquid_capacity", s.liquid_capacity, liquid),
                self._limit(s.id, "water_capacity", s.water_capacity, liquid),
                self._count(),
                outlets[-1],
            )
            if piped:
                self._limit(s.id, "max_pressure", s.max_pressure, low_unit, outlets[-1])
                by_line |= self._add_lines(
                    network, s.id, by_separator[s.id], flow / len(network.wells or [0])
                )
        self._group, gas_prices = 0, [sees.gas_price for sees in by_separator.values()]
        if len(separators) > 1:
            self._add(self._count(), -1.0, *(sees.count_price - 1 for sees in by_separator.values()))
        for row, variable in zip(lift_prices + gas_prices, lifts + gases, strict=True):
            self._add(row, 1.0, variable)

        least_suction = (compressor.min_suction or 0) / low_unit
        least_discharge = (compressor.min_discharge or 0) / high_unit
        suction = pressure(name, "suction", (least_suction + 1) / 2, least_suction, 1.0)
        discharge = pressure(name, "discharge", (least_discharge + 1) / 2, least_discharge, 1.0)
        lift, intake = flow_variable(name, "lift gas", flow), flow_variable(name, "intake", flow)
        most_export, flare_cost = min(network.max_export, compressor.capacity), self.prices.flare
        imported = self._variable((name, "import"), 0.1 * flow, network.max_import / gas)
        exported = self._variable((name, "export"), 0.1 * flow, most_export / gas)
        flare = self._variable(
            (name, "flare"), 0.0, network.flare_limit / gas, -flare_cost / self.scale.gas_price
        )
        self.transfers.append((imported, exported))

        splitter, intake_price = self._equation((name, "splitter")), self._equation((name, "compressor"))
        self._add(splitter, 1.0, lift)
        self._add(splitter, -1.0, *lifts)
        self._add(intake_price, 1.0, intake)
        self._add(intake_price, -1.0, lift, exported)
        mixer = self._balance(name, "gas balance", gas)
        self._add(mixer, 1.0, imported, *gases)
        self._add(mixer, -1.0, flare, intake)
        self._limit(name, "lift_gas_limit", network.lift_gas_limit, gas, lift)
        self._limit(name, "compressor_capacity", compressor.capacity, gas, lift, exported)

        def pipe(row: int, up: int, down: int, unit: float, *drops: tuple[int, float]) -> None:
            self._add(row, 1.0, up, power=2)
            self._add(row, -1.0, down, power=2)
            for variable, theta in drops:
                self._add(row, -((gas / unit) ** 2) / theta, variable, power=2)

        for j, row in enumerate(supply_rows):
            drops = (lift, compressor.discharge_theta), (lifts[j], manifolds[j].theta)
            pipe(row, discharge, supplies[j], high_unit, *drops)
        for j, row in enumerate(outlet_rows):
            drops = (intake, compressor.suction_theta), (gases[j], separators[j].theta)
            pipe(row, outlets[j], suction, low_unit, *drops)
            drop = (flow * gas) ** 2 * (1 / drops[0][1] + 1 / separators[j].theta / len(separators) ** 2)
            start = sqrt(((least_suction + 1) / 2) ** 2 + drop / low_unit**2)
            self.unknowns[outlets[j]] = (
                *self.unknowns[outlets[j]][:5],
                start,
                *self.unknowns[outlets[j]][6:],
            )

        fuel = compressor.fuel
        burn = (fuel.coefficient, fuel.exponent or 1.0) if fuel else (0.0, 1.0)
        law = LAWS[fuel.law] if fuel and piped else NO_FUEL
        indices = (lift, imported, exported, flare, suction, discharge, intake, intake_price, mixer)
        self.plants.append((*burn, low_unit, high_unit, law, *indices))

        by_manifold = {m.id: (lift_prices[j], supplies[j]) for j, m in enumerate(manifolds)}
        if by_line:
            self.pressures += [(unit, sees.pressure) for unit, sees in (by_separator | by_line).items()]
        return Wiring(by_manifold, by_separator | by_line)

    def _add_lines(self, network: Network, into: str, outlet: Outlet, flow: float) -> dict[str, Outlet]:
        """The flowlines upstream of a unit. Each gives to it as a well would. `flow` is one well's."""
        gas, unit, found = self.scale.gas, network.compressor.max_suction or 1.0, dict[str, Outlet]()
        for line in (line for line in network.flowlines if line.to == into):
            pressure = self._unknown((line.id, "line pressure"), 0.0, inf, 0.0, 1.0, 0.1, 1.0)
            load = self._unknown((line.id, "line load"), -inf, inf, 0.0, 1.0, 1.0, flow)
            drop, loading = self._equation((line.id, "line drop")), self._equation((line.id, "line loading"))
            self._add(drop, 1.0, pressure, power=2)
            self._add(drop, -1.0, outlet.pressure, power=2)
            self._add(drop, -((gas / unit) ** 2) / line.theta, load, power=2)
            self._add(loading, 1.0, load)
            self._limit(line.id, "max_pressure", line.max_pressure, unit, pressure)
            prices, weight = [], line.liquid_weight * self.scale.liquid / gas
            for phase, downstream, share in zip(
                ("gas", "liquid", "water"), outlet, (1.0, weight, 0.0), strict=False
            ):
                if share:
                    variable = self._unknown((line.id, f"line {phase}"), -inf, inf, 0.0, 1.0, 1.0, flow)
                    self._add(downstream, -1.0, variable)
                    self._add(loading, -share, variable)
                    self._add(downstream := self._equation((line.id, f"{phase} from wells")), 1.0, variable)
                prices.append(downstream)
            found[line.id] = Outlet(prices[0], prices[1], prices[2], outlet.count_price, pressure)
            found |= self._add_lines(network, line.id, found[line.id], flow)
        return found

    def add_interconnector(self, sales_limit: float) -> None:
        """Equation (6g) with a finite limit, and the balance that the decomposition fixes or prices."""
        gas = self.scale.gas
        sale = self._variable(("", "sale"), 0.0, sales_limit / gas, self.prices.gas / self.scale.gas_price)
        row = self._balance("interconnector", "gas balance", gas)
        self._add(row, -1.0, sale, *(imported for imported, _ in self.transfers))
        self._add(row, 1.0, *(exported for _, exported in self.transfers))

    @cached_property
    def _arrays(self) -> tuple[Records, Records, Records, Records]:
        """The last holds the unknowns whose reach is all the wells' gas."""
        unknowns, plants = np.array(self.unknowns, UNKNOWN), np.array([(0.0, *p) for p in self.plants], PLANT)
        return unknowns, np.array(self.terms, TERM), plants, np.flatnonzero(unknowns["reach"] < 0)

    def finish(self, wells: Records, pieces: Records) -> Block:
        """May be called again for other wells, but nothing may be added after the first call."""
        unknowns, terms, plants, linear = self._arrays
        unknowns, plants = (np.frombuffer(bytearray(its.data), its.dtype) for its in (unknowns, plants))
        most_gas, most_value = loops().extent((wells, pieces))
        unknowns["reach"][linear], plants["most_gas"] = max(most_gas, len(wells)), most_gas
        return Block(
            wells,
            pieces,
            unknowns,
            terms,
            plants,
            tuple(self.limits),
            most_gas,
            most_value,
            tuple(self.pressures),
        )
