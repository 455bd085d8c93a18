"""From a field to its relations and rows. The equations are those of `reference/equations.py`."""

from collections import Counter, defaultdict
from itertools import product
from math import inf, sqrt

import numpy as np

from ...curves import GridCurve
from ...errors import NoPlanError, Violation
from ...field import Network, PressureResponse
from ...units import gor_scale
from .. import tuning
from ..hulls.records import (
    BURNT,
    COST,
    DISCHARGE,
    EXPORTED,
    FUEL,
    IMPORTED,
    INLET,
    LIQUID,
    MOVED,
    OUTLET,
    PIPE,
    RATE,
    SUCTION,
    SUPPLY,
    TRANSFER,
    VARIABLE,
)
from ..model.block import Name
from ..model.building import LAWS
from ..model.scale import Scale
from ..problem import Problem
from ..reference.equations import fuel_per_unit
from .counts import add_counts
from .relations import Home, Relations, Sum, times
from .tables import add_table
from .wells import NO_PRESSURE, Pressure, Producer, add_well, held_chokes, link, stream

_PHASES = ("oil", "liquid", "water", "gas", "lift_gas")


def build(problem: Problem, scale: Scale, cap: int | None) -> Relations:
    """`cap` is the most wells that may move."""
    field, prices = problem.field, problem.field.prices
    pressures = [
        p
        for n in field.networks
        for p in (
            n.compressor.max_suction,
            *(s.pressure for s in n.separators),
            *(w.outlet_pressure for w in n.wells[:1]),
        )
        if p
    ]
    model = Relations(scale, max(pressures, default=1.0))
    networks = [_Network(model, problem, network) for network in field.networks]
    wells = {name: well for network in networks for name, well in network.wells.items()}
    # No flow on the interconnector can be more than all the gas that the wells give.
    gas = model.most(stream(wells.values(), "gas"))
    exports = [term for network in networks for term in network.add_plant(gas if len(networks) > 1 else 0.0)]
    sale = model.variable(None, ("", "sale"), 0.0, min(field.sales_limit / scale.gas, gas))
    model.equal(("interconnector", "gas balance"), [(sale, RATE, 1.0)], exports, scale.gas)
    for group in field.groups:
        for phase in _PHASES:
            if (allowed := getattr(group, f"{phase}_limit")) < inf:
                used = stream([wells[name] for name in group.wells], phase)
                model.limit(
                    (group.id, f"{phase}_limit of group"),
                    used,
                    allowed,
                    scale.gas if "gas" in phase else scale.liquid,
                )
    if cap is not None:
        model.limit(("", "max_moves"), [(well.part, MOVED, 1.0) for well in wells.values()], cap, 1.0)

    everyone, per_liquid = list(wells.values()), scale.liquid / scale.value
    model.gains += times(stream(everyone, "oil"), prices.oil * per_liquid)
    model.gains += times(stream(everyone, "water"), -prices.water * per_liquid)
    model.gains += times(stream(everyone, "lift_gas"), -prices.lift_gas / scale.gas_price)
    model.gains += [
        (sale, RATE, prices.gas / scale.gas_price),
        *((well.part, COST, -1.0) for well in everyone),
    ]
    return model


class _Network:
    def __init__(self, model: Relations, problem: Problem, network: Network) -> None:
        """Adds the pressures and the wells."""
        self.model, self.network, self.field = model, network, problem.field
        self.piped, self.home = network.has_pressure_model, (network.id, "")
        self.routes = {line.id: network.route(line.id) for line in network.flowlines}
        self.lines = sorted(network.flowlines, key=lambda line: len(self.routes[line.id]))
        self.outlets: dict[str, Pressure] = {}
        self.supplies: dict[str, Pressure] = {}
        self._add_pressures()

        self.wells: dict[str, Producer] = {}
        self.behind: dict[str, list[Producer]] = defaultdict(
            list
        )  # all that flow through a line or separator
        self.fed: dict[str, list[Producer]] = defaultdict(list)  # by manifold
        last = [
            its for its in (problem.standing.networks if problem.standing else ()) if its.id == network.id
        ]
        chokes = held_chokes(network, last[0]) if last else {}
        links: dict[tuple[Home, Pressure, int], dict[int, float]] = defaultdict(dict)
        to_gas = gor_scale(self.field.units) * model.scale.liquid / model.scale.gas
        for well in network.wells:
            route = self.routes[well.flowline] if well.flowline else []
            separator, manifold = (
                route[-1].to if route else network.separator_of(well),
                network.manifold_of(well),
            )
            if route or self.piped:
                outlet = self.outlets[well.flowline or separator]
            else:
                outlet = self._fixed((well.id, "outlet"), network.back_pressure(well))
            home, supply = (
                self._home(well.flowline or separator, outlet),
                self.supplies.get(manifold, NO_PRESSURE),
            )
            part, top = add_well(model, problem, well, home, outlet, supply, chokes.get(well.id, 0.0))
            its = Producer(
                part,
                well.uptime,
                well.water_cut or 0.0,
                (well.gor or 0.0) * to_gas,
                network.gas_recovery,
                top,
            )
            self.wells[well.id] = its
            self.fed[manifold].append(its)
            for unit in (separator, *(line.id for line in route)):
                self.behind[unit].append(its)
            response = well.pressure_response or PressureResponse()
            worth = model.parts[part].most[LIQUID] * (1.01 - its.cut) + 1e-3
            if response.outlet_slope or isinstance(well.curve, GridCurve):
                links[home, outlet, OUTLET][part] = worth * (
                    abs(response.outlet_slope) or 0.3 / model.pressure
                )
            if response.supply_slope:
                links[home, supply, SUPPLY][part] = worth * abs(response.supply_slope)
        sizes = Counter(model.parts[well.part].home for well in self.wells.values())
        for (home, pressure, output), stakes in links.items():
            # In a large cluster only the wells' mean is tied, weighted by what the pressure costs each.
            for tied in [stakes] if sizes[home] > tuning.OWN_LINKS else [{part: 1.0} for part in stakes]:
                total = sum(tied.values())
                link(self.model, [(part, output, stake / total) for part, stake in tied.items()], pressure)
        self.homes = set(sizes)
        add_counts(model, network.id, list(self.wells.values()))

    def _home(self, unit: str, pressure: Pressure) -> Home:
        """All that shares a pressure is one cluster. Wells at fixed pressures go by their line or separator."""
        if pressure.variable is not None:
            return self.model.parts[pressure.variable].home
        return self.network.id, self.routes[unit][-1].id if unit in self.routes else unit

    def _fixed(self, name: Name, pressure: float | None) -> Pressure:
        if pressure is None:
            return NO_PRESSURE
        return Pressure(
            self.model.coordinate(name, pressure / self.model.pressure, pressure / self.model.pressure)
        )

    def _free(self, home: Home, name: Name, low: float, high: float, size: float = inf) -> Pressure:
        variable = self.model.variable(home, name, low, high, size)
        return Pressure(self.model.names[name], variable)

    def _add_pressures(self) -> None:
        """Where a pipe has no drop, its two ends are one pressure."""
        network, compressor, unit, name = (
            self.network,
            self.network.compressor,
            self.model.pressure,
            self.network.id,
        )

        def beyond(near: Pressure, drops: bool, label: Name, home: Home, upstream: bool = True) -> Pressure:
            if not drops:
                return near
            if upstream:
                return self._free(home, label, 0.0, tuning.HIGHEST_PRESSURE)
            return self._free(home, label, 0.0, self.model.ranges[near.coordinate][1], 1.0)

        if self.piped:
            ends = (
                compressor.min_suction,
                compressor.max_suction,
                compressor.min_discharge,
                compressor.max_discharge,
            )
            low, high, least, most = ((end or 0.0) / unit for end in ends)
            self.suction = self._free(self.home, (name, "suction"), low, high, 0.0)
            self.discharge = self._free(self.home, (name, "discharge"), least, most, 0.0)
            self.mixer = beyond(self.suction, compressor.suction_theta < inf, (name, "mixer"), self.home)
            self.splitter = beyond(
                self.discharge, compressor.discharge_theta < inf, (name, "splitter"), self.home, False
            )
            for m in network.all_manifolds:
                self.supplies[m.id] = beyond(
                    self.splitter, m.theta < inf, (m.id, "manifold pressure"), self.home, False
                )
        for s in network.all_separators:
            label = s.id, "separator pressure"
            self.outlets[s.id] = (
                beyond(self.mixer, s.theta < inf, label, self.home)
                if self.piped
                else self._fixed(label, s.pressure)
            )
        for line in self.lines:
            near, drops = self.outlets[line.to], line.table is not None or line.theta < inf
            self.outlets[line.id] = beyond(near, drops, (line.id, "line pressure"), self._home(line.id, near))

    def _pipe(
        self, name: Name, flow: Sum, theta: float, outlet: Pressure, inlet: Pressure, most: float = inf
    ) -> None:
        """inlet² = outlet² + load², where the load is flow / √theta."""
        if theta == inf:
            return
        model, per = self.model, self.model.scale.gas / sqrt(theta) / self.model.pressure
        most = per * min(model.most(flow), most)
        at = [model.coordinate(name, 0.0, most, 0.1 * most), outlet.coordinate, 0, 0, inlet.coordinate]
        part = model.relation(self._home("", inlet), at, {}, 4, kind=PIPE, arcs=True)
        model.equal(name, [(part, RATE, 1.0)], times(flow, per))
        link(self.model, [(part, OUTLET, 1.0)], outlet)
        link(self.model, [(part, INLET, 1.0)], inlet)

    def _rate(self, unit: str, limit: str, pressure: Pressure, allowed: float, sign: float = 1.0) -> None:
        """A limit on a pressure. It is a row, so that it has a price, and the range stays a little wider."""
        model, ends = self.model, self.model.ranges[pressure.coordinate]
        if pressure.variable is None:
            if ends[0] * model.pressure > allowed:
                raise NoPlanError(
                    "no feasible plan", [Violation(unit, limit, ends[0] * model.pressure, allowed)]
                )
        elif 0 < allowed < inf or sign > 0:
            model.limit((unit, limit), [(pressure.variable, RATE, sign)], sign * allowed, model.pressure)
            edge = allowed / model.pressure * (1 + sign * tuning.MARGINAL_RADIUS)
            ends[sign > 0] = min(max(edge, ends[0]), ends[1])

    def _add_lines(self) -> None:
        model, ratio = self.model, self.model.scale.liquid / self.model.scale.gas
        above_table = {step.id for line in self.lines if line.table for step in self.routes[line.id][1:]}
        for line in self.lines:
            outlet, inlet, wells = self.outlets[line.to], self.outlets[line.id], self.behind[line.id]
            if line.table:
                add_table(model, line.id, line.table, wells, (outlet, inlet), self.field.units)
            else:
                load = stream(wells, "gas") + times(stream(wells, "liquid"), line.liquid_weight * ratio)
                self._pipe((line.id, "line load"), load, line.theta, outlet, inlet)
            if inlet != outlet and line.id not in above_table:
                # Either some well flows against the pressure, or nothing flows and there is no drop.
                ends, tops = model.ranges[inlet.coordinate], (well.top for well in wells)
                ends[1] = min(ends[1], max([model.ranges[outlet.coordinate][1], *tops]))
        for line in self.lines:
            self._rate(line.id, "max_pressure", self.outlets[line.id], line.max_pressure)

    def add_plant(self, others_gas: float) -> Sum:
        """Adds the rest, and returns the net export."""
        model, network, compressor, name = self.model, self.network, self.network.compressor, self.network.id
        gas, liquid, wells = model.scale.gas, model.scale.liquid, list(self.wells.values())
        lift, produced = stream(wells, "lift_gas"), stream(wells, "gas")
        homes = self.homes | {
            self._home("", its) for its in self.outlets.values() if its.variable is not None
        }
        home = next(iter(homes)) if len(homes) == 1 else None

        most_import = min(network.max_import / gas, others_gas)
        most_export = min(network.max_export / gas, compressor.capacity / gas, model.most(produced))
        kind = TRANSFER if self.piped else VARIABLE
        transfer = model.variable(
            home, (name, "net export"), -most_import, most_export, 0.5 if self.piped else inf, kind
        )
        imported, exported = [(transfer, IMPORTED, 1.0)], [(transfer, EXPORTED, 1.0)]
        most_flare = min(network.flare_limit / gas, model.most(produced) + most_import)
        flare = [(model.variable(home, (name, "flare"), 0.0, most_flare), RATE, 1.0)]
        model.gains += times(flare, -self.field.prices.flare / model.scale.gas_price)
        intake = compressed = lift + exported
        most = min(model.most(compressed), compressor.capacity / gas + tuning.MARGINAL_RADIUS)
        if fuel := compressor.fuel:
            coefficient = fuel.coefficient / (model.pressure if fuel.law == "log-mean" else 1.0)
            at = [
                model.coordinate((name, "compressed"), 0.0, most, 0.5),
                self.suction.coordinate,
                self.discharge.coordinate,
            ]
            pressures = product(
                (compressor.min_suction, compressor.max_suction),
                (compressor.min_discharge, compressor.max_discharge),
            )
            burnt = most * max(float(fuel_per_unit(fuel, *pair)) for pair in pressures)
            numbers = np.array([coefficient, fuel.exponent or 1.0])
            part = model.relation(self.home, at, {BURNT: burnt}, 16, numbers, kind=FUEL, law=LAWS[fuel.law])
            model.equal((name, "compressed"), [(part, RATE, 1.0)], compressed)
            link(self.model, [(part, SUCTION, 1.0)], self.suction)
            link(self.model, [(part, DISCHARGE, 1.0)], self.discharge)
            intake, most = [*compressed, (part, BURNT, 1.0)], most + burnt
        model.equal((name, "gas balance"), intake + flare, produced + imported, gas)
        model.limit((name, "lift_gas_limit"), lift, network.lift_gas_limit, gas)
        model.limit((name, "compressor_capacity"), compressed, compressor.capacity, gas)

        if self.piped:
            most_lift = min(most, network.lift_gas_limit / gas + tuning.MARGINAL_RADIUS)
            self._pipe(
                (name, "suction load"), intake, compressor.suction_theta, self.suction, self.mixer, most
            )
            self._pipe(
                (name, "discharge load"),
                lift,
                compressor.discharge_theta,
                self.splitter,
                self.discharge,
                most_lift,
            )
            for m in network.all_manifolds:
                load = stream(self.fed[m.id], "lift_gas")
                self._pipe(
                    (m.id, "manifold load"), load, m.theta, self.supplies[m.id], self.splitter, most_lift
                )
                self._rate(m.id, "min_pressure", self.supplies[m.id], m.min_pressure, -1.0)
        for s in network.all_separators:
            for phase, size in (("liquid", liquid), ("water", liquid), ("gas", gas)):
                key = f"{phase}_capacity"
                model.limit((s.id, key), stream(self.behind[s.id], phase), getattr(s, key), size)
            if self.piped:
                room = min(s.gas_capacity / gas + tuning.MARGINAL_RADIUS, most + most_flare)
                self._pipe(
                    (s.id, "separator load"),
                    stream(self.behind[s.id], "gas"),
                    s.theta,
                    self.mixer,
                    self.outlets[s.id],
                    room,
                )
        self._add_lines()
        for s in network.all_separators if self.piped else ():
            self._rate(s.id, "max_pressure", self.outlets[s.id], s.max_pressure)
        return [(transfer, EXPORTED, 1.0), (transfer, IMPORTED, -1.0)]
