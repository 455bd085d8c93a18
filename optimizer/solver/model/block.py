"""The equations of `reference/equations.py`, as arrays for the kernel.

A block is one sub-network, or for the undecomposed methods the whole field with its interconnector.
"""

from collections import defaultdict
from dataclasses import dataclass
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
    PIECE,
    PLANT,
    POLYTROPIC,
    TERM,
    UNKNOWN,
    WELL,
    Arrays,
    Floats,
    Records,
)
from .scale import Scale

LAWS = {"isothermal": ISOTHERMAL, "polytropic": POLYTROPIC, "log-mean": LOG_MEAN}


class Limit(NamedTuple):
    """An elastic equation or limit: its price's index, and the field units in one scaled unit."""

    row: int
    unit: str
    name: str
    allowed: float
    size: float


@dataclass(frozen=True, eq=False)
class Block:
    wells: Records
    pieces: Records
    unknowns: Records
    terms: Records
    plants: Records
    limits: tuple[Limit, ...]
    most_gas: float
    """No less than all the gas that the wells can give or take."""
    most_value: float
    """No less than the size of any plan's value, transfers aside."""

    @cached_property
    def arrays(self) -> Arrays:
        return Arrays(self.wells, self.pieces, self.unknowns, self.terms, self.plants)

    @cached_property
    def plant(self) -> dict[str, Any]:
        """The first network's row of `plants`."""
        return dict(zip(PLANT.names or (), self.plants.item(0), strict=True))

    @cached_property
    def has_pressures(self) -> bool:
        return any(self.plants["suction"].tolist())

    @cached_property
    def is_linear(self) -> bool:
        return not (self.has_pressures or self.pieces["c2"].any() or self.pieces["c3"].any())

    @cached_property
    def has_tables(self) -> bool:
        pieces = self.pieces
        return bool(
            np.count_nonzero((pieces["c2"] == 0) & (pieces["c3"] == 0) & (pieces["low"] < pieces["high"]))
        )

    @cached_property
    def counts(self) -> dict[int, list[int]]:
        """The unknowns that count wells on, each with the separators' counts that it is the sum of."""
        guards, terms = self.unknowns["guard"], self.terms
        summed = terms[(guards[terms["price"]] > 0) & (terms["coefficient"] < 0)]
        counts = defaultdict(list)
        for price, variable in summed[["price", "variable"]].tolist():
            counts[price - 1].append(variable)
        return dict(counts) | {j - 1: [j - 1] for j in np.unique(self.wells["count_price"]).tolist()}

    @cached_property
    def separators(self) -> int:
        """How many have wells."""
        return len(set(self.wells["count_price"].tolist()))

    @cached_property
    def has_similar_wells(self) -> bool:
        """Whether many wells are nearly the same as several others, judged on a sample."""
        wells = self.wells[:: len(self.wells) // tuning.SCALE_SAMPLE + 1]
        last = self.pieces[wells["end"] - 1]
        liquid = last["c0"] + (last["c1"] + last["c2"] * last["high"]) * last["high"]
        liquid += last["c3"] * np.log1p(last["stretch"] * last["high"])
        marks = np.array(
            [
                self.pieces["low"][np.minimum(wells["first"] + 1, wells["end"] - 1)],
                last["high"],
                liquid * wells["worth"],
            ]
        )
        alike = (abs(marks[:, :, None] - marks[:, None]) <= tuning.SIMILAR * abs(marks[:, None])).all(axis=0)
        return bool(3 * np.count_nonzero(alike.sum(axis=1) >= tuning.LEAST_SIMILAR) >= max(len(wells), 1))

    @cached_property
    def twins(self) -> dict[int, list[int]]:
        """For each well that has exact copies, all of them. Any plan can have their rates in falling order."""
        classes, rows = defaultdict(list), self.wells.copy()
        rows["first"] = rows["end"] = 0
        for i, (first, end) in enumerate(
            self.wells[["first", "end"]].tolist() if self.has_similar_wells else ()
        ):
            classes[rows[i].tobytes(), self.pieces[first:end].tobytes()].append(i)
        found: dict[int, list[int]] = {}
        for members in classes.values():
            own = self.pieces[self.wells["first"][members[0]] : self.wells["end"][members[0]]]
            # Only where a higher mode has no lower rates is that also an order of modes.
            if len(members) > 1 and (own["high"][:-1] <= own["low"][1:]).all():
                found |= dict.fromkeys(members, members)
        return found

    def __reduce__(self) -> tuple[Any, ...]:
        # Unpickling a structured dtype takes longer than solving a node.
        return _unpickle, ([a.tobytes() for a in self.arrays], self.limits, self.most_gas, self.most_value)

    def cold_start(self) -> Floats:
        return np.array([self.unknowns["start"], np.zeros(len(self.unknowns))])

    def quiet_start(self) -> Floats:
        """A start from the other side: hardly any flow, and prices at which every well would stop."""
        start, wells = self.cold_start(), self.wells
        start[0, (self.unknowns["sense"] > 0) & (self.unknowns["low"] == -inf)] = 0.0
        start[0, wells["lift_price"]] = 5.0
        return start


def well_prices(block: Block, point: Floats) -> tuple[Floats, Floats]:
    """What a unit of each well's liquid is worth after the limits it uses, and what its lift gas costs."""
    prices = np.empty((2, len(block.wells)))
    loops().read_prices((block.wells, point, prices))
    return prices[0], prices[1]


def _unpickle(arrays: list[bytes], limits: tuple[Limit, ...], most_gas: float, most_value: float) -> Block:
    wells, pieces, unknowns, terms, plants = map(np.frombuffer, arrays, (WELL, PIECE, UNKNOWN, TERM, PLANT))
    return Block(wells, pieces, unknowns, terms, plants, limits, most_gas, most_value)


class Wiring(NamedTuple):
    """The unknowns that a well sees, by its manifold and separator, in the order of `records.WELL`."""

    manifolds: dict[str, tuple[int, int]]
    separators: dict[str, tuple[int, int, int, int, int]]


Name = tuple[str, str]
"""A unit's id, and a quantity or equation of it. The reference model uses the same names."""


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
        row = self._unknown((unit, name), 0.0, tuning.PENALTY, room, -1.0, 0.1, 0.1 / (1 + 1e-3 * room))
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
        outlets, outlet_rows, gases, by_separator = [], [], [], {}
        for s in separators:
            self._group = len(self.unknowns)
            outlets.append(pressure(s.id, "separator pressure", 0.8))
            outlet_rows += [self._equation((s.id, "outlet pressure"))] if piped else []
            gases.append(flow_variable(s.id, "separator gas", flow / len(separators)))
            self._limit(s.id, "gas_capacity", s.gas_capacity, gas, gases[-1])
            by_separator[s.id] = (
                self._equation((s.id, "gas from wells")),
                self._limit(s.id, "liquid_capacity", s.liquid_capacity, liquid),
                self._limit(s.id, "water_capacity", s.water_capacity, liquid),
                self._count(),
                outlets[-1],
            )
        self._group, gas_prices = 0, [sees[0] for sees in by_separator.values()]
        if len(separators) > 1:
            self._add(self._count(), -1.0, *(sees[3] - 1 for sees in by_separator.values()))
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
        return Wiring(by_manifold, by_separator)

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
        return Block(wells, pieces, unknowns, terms, plants, tuple(self.limits), most_gas, most_value)
