"""A field as a mixed-integer nonlinear programme for SCIP. It shares no code with the solver or the plan check."""

from itertools import product
from math import inf

import pyscipopt as scip

GAS, LIQUID, PRESSURE, VALUE = 5e4, 200.0, 20.0, 5e4
"""Units, since SCIP's tolerances are absolute."""

LEAST_OIL = 1.0
"""A table's ratios need oil to divide by. Leaving out plans with less only lowers SCIP's best."""


class Scip:
    def __init__(self, field, operation=None, modes=None):
        """`modes` gives a well's choices as (on, low, high, cost, held liquid), where rules restrict it."""
        self.model, self.field, self.modes = scip.Model(), field, modes or {}
        self.model.hideOutput()
        self.flows, self.value, self.moved, self.operation, self.wells = {}, 0, 0, operation, {}
        sale = self.variable(0, min(field.sales_limit, 1e7), GAS)
        self.equal(sum(map(self.network, field.networks)), sale, GAS)
        for group in field.groups:
            for phase in ("oil", "liquid", "water", "gas", "lift_gas"):
                self.limit(
                    sum(self.flows[name][phase] for name in group.wells), getattr(group, f"{phase}_limit")
                )
        if operation and operation.moves.max_moves is not None:
            self.limit(self.moved, operation.moves.max_moves)
        self.model.setObjective((self.value + field.prices.gas * sale) / VALUE, "maximize")

    def variable(self, low, high, unit=1.0):
        return unit * self.model.addVar(lb=low / unit, ub=high / unit)

    def equal(self, left, right, unit):
        self.model.addCons((left - right + scip.Expr()) / unit == 0)

    def named(self, expression, low, high, unit):
        self.equal(variable := self.variable(low, high, unit), expression, unit)
        return variable

    def limit(self, used, allowed):
        if allowed < inf:
            self.model.addCons((used - allowed + scip.Expr()) / max(abs(allowed) / 10, 1.0) <= 0)

    def one_of(self, count):
        choice = [self.model.addVar(vtype="B") for _ in range(count)]
        self.model.addCons(sum(choice) == 1)
        return choice

    def weights(self, axis, low, high):
        """A variable's weights on an axis's points, extended to its range; and those points."""
        points = sorted({low, *(x for x in axis if low < x < high), high})
        weights, cells = [self.variable(0, 1) for _ in points], self.one_of(max(len(points) - 1, 1))
        self.equal(sum(weights), 1, 1)
        for k, weight in enumerate(weights):
            self.limit(weight - sum(cells[max(k - 1, 0) : k + 1]), 0)
        return list(zip(weights, points, strict=True))

    def well(self, well, network, outlet, supply):
        curve, (low, high) = well.curve, well.injection_range
        modes = self.modes.get(well.id, [(False, 0, 0, 0, None), (True, low, high, 0, None)])
        chosen, state = self.one_of(len(modes)), self.operation and self.operation.states.get(well.id)
        on, gas, head = sum(z * mode[0] for z, mode in zip(chosen, modes, strict=True)), 0, outlet
        if well.choke and not any(held is not None for *_, held in modes):
            head = self.variable(0, 600, PRESSURE)
            self.limit(outlet - head, 0)
        for z, (is_on, least, most, cost, _) in zip(chosen, modes, strict=True):
            gas += (part := self.variable(0, most, GAS))
            self.limit((z * least - part) / GAS, 0), self.limit((part - z * most) / GAS, 0)
            self.value -= cost * z
            stays = state and is_on == state.on and (not is_on or least == most == state.injection)
            self.moved += z * bool(state and not stays and well.id not in self.operation.overrides)
        rate = gas + (1 - on) * low
        if curve.kind == "log-quadratic":
            (c0, c1, c2, c3), x = curve.coefficients, self.named(rate, low, high, GAS) / curve.scale
            lifted = c0 + c1 * x + c2 * x * x + c3 * scip.log(1 + x)
        else:
            along = self.weights(
                curve.gas if curve.kind == "grid" else [q for q, _ in curve.points], low, high
            )
            self.equal(sum(w * q for w, q in along), rate, GAS)
            lifted = sum(w * float(curve.liquid(q)) for w, q in along)
        if curve.kind == "grid":
            up = self.weights(curve.outlet_pressure, 0, curve.outlet_pressure[-1])
            seen = sum(w * p for w, p in up)
            self.limit(seen - head - 600 * (1 - on), 0), self.limit(head - seen - 600 * (1 - on), 0)
            self.limit(
                (sum(w * well.kickoff_at(p) for w, p in up) - rate - curve.gas[-1] * (1 - on)) / GAS, 0
            )
            lifted = sum(
                v * self.named(sum(w * float(curve.liquid(q, p)) for w, q in along), 0, 2e3, LIQUID)
                for v, p in up
            )
        running, factor = self.named(lifted, -2e3, 2e3, LIQUID), 1.0
        if response := well.pressure_response:
            if head is not None and response.outlet_slope:
                factor += response.outlet_slope * (head - response.outlet_reference)
            if supply is not None and response.supply_slope:
                factor += response.supply_slope * (supply - response.supply_reference)
        factor = max(factor, 0.0) if isinstance(factor, float) else factor
        liquid = well.uptime * self.named(self.named(on * running, 0, 2e3, LIQUID) * factor, 0, 4e3, LIQUID)
        oil, gas = liquid * (1 - (well.water_cut or 0)), gas * well.uptime
        flows = {"liquid": liquid, "oil": oil, "water": liquid - oil, "lift_gas": gas}
        self.flows[well.id] = flows | {"gas": oil * (well.gor or 0) + network.gas_recovery * gas}
        self.wells[well.id] = on, gas / well.uptime, head
        prices = self.field.prices
        self.value += prices.oil * oil - prices.water * (liquid - oil) - prices.lift_gas * gas

    def pipe(self, up, down, flow, theta):
        if theta == inf:
            return self.equal(up, down, PRESSURE)
        load = self.named(flow / theta**0.5, 0, 600, PRESSURE)
        self.equal(up * up, down * down + load * load, PRESSURE**2)

    def riser(self, table, up, down, total):
        wet, liquid, oil, gas = self.model.addVar(vtype="B"), total("liquid"), total("oil"), total("gas")
        self.limit(LEAST_OIL * wet - oil, 0), self.limit((oil - 1e4 * wet) / LIQUID, 0)
        ranges = (0, 5e3), (0, 200), (0, 1 if table.water_kind == "WCT" else 100), (0, 1e5)
        axes = [self.weights(axis, *ends) for axis, ends in zip(table.axes, ranges, strict=True)]
        rate, outlet, water, ratio = (sum(w * x for w, x in axis) for axis in axes)
        (
            self.equal(rate, liquid if table.rate_kind == "LIQ" else oil, LIQUID),
            self.equal(outlet, down, PRESSURE),
        )
        self.equal(water * (liquid if table.water_kind == "WCT" else oil), liquid - oil, LIQUID)
        self.equal(ratio * (oil if table.gas_kind == "GOR" else liquid), gas * wet, GAS)
        inlet = sum(a * b * c * d * table.at(q, p, w, g) for (a, q), (b, p), (c, w), (d, g) in product(*axes))
        self.equal(up, down + wet * (self.named(inlet, 0, 5e3, PRESSURE) - down), PRESSURE)

    def network(self, network):
        compressor, piped = network.compressor, network.has_pressure_model
        pressure = {
            s.id: self.variable(0, min(s.max_pressure, 200), PRESSURE) if piped else s.pressure
            for s in network.all_separators
        }
        pressure |= {k.id: self.variable(0, min(k.max_pressure, 200), PRESSURE) for k in network.flowlines}
        supply = {m.id: self.variable(m.min_pressure, 200, PRESSURE) for m in network.all_manifolds if piped}
        for well in network.wells:
            outlet = (
                pressure[well.flowline or network.separator_of(well)]
                if piped or well.flowline
                else network.back_pressure(well)
            )
            self.well(well, network, outlet, supply.get(network.manifold_of(well), well.supply_pressure))

        def through(unit):
            units = (
                (
                    w,
                    [
                        network.separator_of(w),
                        network.manifold_of(w),
                        *(k.id for k in network.route(w.flowline)),
                    ],
                )
                for w in network.wells
            )
            wells = [well for well, its in units if unit is None or unit in its]
            return lambda phase: sum((self.flows[well.id][phase] for well in wells), scip.Expr())

        for line in network.flowlines:
            total = through(line.id)
            if line.table:
                self.riser(line.table, pressure[line.id], pressure[line.to], total)
            else:
                self.pipe(
                    pressure[line.id],
                    pressure[line.to],
                    total("gas") + line.liquid_weight * total("liquid"),
                    line.theta,
                )
        imported, exported, flare = (
            self.variable(0, min(most, 1e7), GAS)
            for most in (network.max_import, network.max_export, network.flare_limit)
        )
        exports = self.model.addVar(vtype="B")
        self.model.addConsIndicator(imported / GAS <= 0, exports)
        self.model.addConsIndicator(exported / GAS <= 0, exports, activeone=False)
        lift = through(None)("lift_gas")
        intake = lift + exported
        self.limit(lift, network.lift_gas_limit), self.limit(intake, compressor.capacity)
        if piped:
            suction = self.variable(compressor.min_suction, compressor.max_suction, PRESSURE)
            discharge = self.variable(compressor.min_discharge, compressor.max_discharge, PRESSURE)
            if fuel := compressor.fuel:
                log = self.named(scip.log(discharge) - scip.log(suction), 0, 6, 1)
                law = (scip.exp(fuel.exponent * log) - 1) / fuel.exponent if fuel.law == "polytropic" else log
                burn = self.named(
                    fuel.coefficient * (log / (discharge - suction) if fuel.law == "log-mean" else law),
                    0,
                    1,
                    0.01,
                )
                intake = intake + self.named(burn * self.named(intake, 0, 1e7, GAS), 0, 1e6, GAS)
            mixer, splitter = self.variable(0, 200, PRESSURE), self.variable(0, 200, PRESSURE)
            self.pipe(mixer, suction, intake, compressor.suction_theta)
            self.pipe(discharge, splitter, lift, compressor.discharge_theta)
            for unit in network.all_manifolds:
                self.pipe(splitter, supply[unit.id], through(unit.id)("lift_gas"), unit.theta)
        for unit in network.all_separators:
            for phase in ("liquid", "water", "gas"):
                self.limit(through(unit.id)(phase), getattr(unit, f"{phase}_capacity"))
            if piped:
                self.pipe(pressure[unit.id], mixer, through(unit.id)("gas"), unit.theta)
        self.equal(through(None)("gas") + imported - flare, intake, GAS)
        self.value -= self.field.prices.flare * flare
        return exported - imported

    def better_than(self, value, seconds):
        """The value of a plan that beats this one, or None; and whether SCIP finished."""
        self.model.setParams({"limits/time": seconds, "numerics/feastol": 1e-8, "limits/gap": 1e-5})
        self.model.setObjlimit(value / VALUE)
        self.model.optimize()
        best = max((self.model.getSolObjVal(its) * VALUE for its in self.model.getSols()), default=-inf)
        return best if best > value else None, self.model.getStatus() != "timelimit"
