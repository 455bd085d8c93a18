"""The model, one equation to a line, in the field's own units. A well may be partly on.

It is the reference that the compiled code is tested against, and what `--master whole` gives to IPOPT.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from typing import Any, NamedTuple, assert_never

import casadi as ca
import numpy as np

from ...curves import GridCurve, LogQuadraticCurve, TableCurve
from ...field import Field, Fuel, Network, Well
from ...flowlines import Flowline, FlowlineTable
from ...modes import Mode, Modes, free_modes
from ...units import Units, gor_scale
from ..model.block import Name
from ..model.pieces import flowing_ranges
from ..model.scale import Scale

Expression = Any
"""A number or a CasADi expression."""


class Variable(NamedTuple):
    """The symbol counts in units of `size`. The other figures are in the field's units."""

    symbol: Expression
    size: float
    low: float
    high: float
    start: float


class Row(NamedTuple):
    """`expression == 0`, or for a limit `expression >= 0`. `size` is a typical term."""

    expression: Expression
    size: float
    is_limit: bool


class Flows(NamedTuple):
    lift_gas: Expression = 0.0
    liquid: Expression = 0.0
    oil: Expression = 0.0
    water: Expression = 0.0
    gas: Expression = 0.0


def total(flows: Iterable[Flows]) -> Flows:
    return Flows(*(ca.sum1(ca.vertcat(*rates)) for rates in zip(*flows, strict=True)))


def mean(weights: Sequence[Expression], values: Sequence[Expression]) -> Expression:
    """Terms of zero are left out, since each operation on a symbol takes CasADi some tens of microseconds."""
    terms = [w * v for w, v in zip(weights, values, strict=True) if isinstance(v, ca.SX) or float(v)]
    return sum(terms[1:], terms[0]) if terms else 0.0


def options(well: Well, modes: Sequence[Mode]) -> Iterator[Mode]:
    """The points and arcs among which the well spreads a weight of one: (6f') of the paper, for any curve."""
    for mode in modes:
        if not mode.on or mode.liquid is not None or well.curve is None:
            yield mode._replace(liquid=mode.liquid or 0.0)
        elif isinstance(well.curve, LogQuadraticCurve):
            for low, high in flowing_ranges(well.curve, mode.low, mode.high):
                yield mode._replace(low=low, high=high)
        elif isinstance(well.curve, TableCurve | GridCurve):
            knots = well.curve.gas if isinstance(well.curve, GridCurve) else [q for q, _ in well.curve.points]
            for gas in sorted({mode.low, *(q for q in knots if mode.low < q < mode.high), mode.high}):
                yield mode._replace(low=gas, high=gas)
        else:
            assert_never(well.curve)


def shares(axis: Sequence[float], x: Expression, beyond: bool = False) -> Expression:
    """Each point's weight in a linear interpolation at x. Past the ends it is level, or with `beyond` linear."""
    least, most = np.zeros(len(axis) - 1), np.ones(len(axis) - 1)
    if beyond:
        least[:1], most[-1:] = -inf, inf
    passed = (
        ca.fmin(ca.fmax((x - ca.DM(axis[:-1])) / np.diff(axis), least), most)
        if len(axis) > 1
        else ca.DM(0, 1)
    )
    return ca.vertcat(1, passed) - ca.vertcat(passed, 0)


def along(axis: Sequence[float], values: Sequence[float], x: Expression) -> Expression:
    return ca.DM(values).T @ shares(axis, x)


def curve(well: Well, q: Expression, p_out: Expression) -> Expression:
    """Only on a log-quadratic curve may the rate be a symbol."""
    assert well.curve is not None
    if isinstance(well.curve, LogQuadraticCurve):
        (c0, c1, c2, c3), x = well.curve.coefficients, q / well.curve.scale
        return c0 + c1 * x + c2 * x**2 + c3 * ca.log(1 + x)
    if isinstance(well.curve, GridCurve):
        return along(
            well.curve.outlet_pressure, [np.interp(q, well.curve.gas, row) for row in well.curve.rows], p_out
        )
    return float(well.curve.liquid(q))


def table_inlet(table: FlowlineTable, p_down: Expression, flows: Flows, units: Units) -> Expression:
    oil, liquid = ca.fmax(flows.oil, 1e-9), ca.fmax(flows.liquid, 1e-9)
    rate = liquid if table.rate_kind == "LIQ" else oil
    water = flows.water / (liquid if table.water_kind == "WCT" else oil)
    gas = flows.gas / gor_scale(units) / (oil if table.gas_kind == "GOR" else liquid)
    p_up = ca.DM(table.inlet_pressures)
    for axis, x in zip(table.axes, (rate, p_down, water, gas), strict=True):
        p_up = ca.reshape(p_up, -1, len(axis)) @ shares(axis, x, beyond=True)
    return ca.if_else(flows.oil > 0, p_up, p_down)


def response(well: Well, p_out: Expression, p_in: Expression) -> Expression:
    """The factor on the curve. A pressure that nothing gives counts as its reference."""
    factor, its = 1.0, well.pressure_response
    if its and p_out is not None:
        factor += its.outlet_slope * (p_out - (its.outlet_reference or 0.0))
    if its and p_in is not None:
        factor += its.supply_slope * (p_in - (its.supply_reference or 0.0))
    return max(factor, 0.0) if isinstance(factor, float) else factor


def fuel_per_unit(fuel: Fuel | None, suction: Expression, discharge: Expression) -> Expression:
    if fuel is None:
        return 0.0
    r, exponent = discharge / suction, fuel.exponent or 1.0
    if fuel.law == "isothermal":
        return fuel.coefficient * ca.log(r)
    if fuel.law == "polytropic":
        return fuel.coefficient * (r**exponent - 1) / exponent
    return fuel.coefficient * ca.log(r) / (discharge - suction)


class Equations:
    """`value` is to be maximised over `variables`, subject to `rows`. Both go by a unit's id and a name."""

    def __init__(self, field: Field, modes: Modes, scale: Scale) -> None:
        self.field, self.modes, self.scale = field, modes, scale
        self._pressure = 20.0 if field.units == "metric" else 300.0  # a wellhead's usual size
        self.variables: dict[Name, Variable] = {}
        self.rows: dict[Name, Row] = {}
        self.options: dict[str, list[Mode]] = {}
        self._costs: list[Expression] = []
        self.flows: dict[str, Flows] = {}
        self.value: Expression = 0.0
        exports = [self._network(network) for network in field.networks]
        sale = self._variable("", "sale", scale.gas, field.sales_limit)
        self._equal("interconnector", "gas balance", sum(exports), sale, scale.gas)
        self.value += field.prices.gas * sale - sum(self._costs)
        for group in field.groups:
            for phase, used in total(self.flows[name] for name in group.wells)._asdict().items():
                size = scale.gas if "gas" in phase else scale.liquid
                self._limit(group.id, f"{phase}_limit of group", used, getattr(group, f"{phase}_limit"), size)

    def _variable(
        self, unit: str, name: str, size: float, high: float = inf, low: float = 0.0, start: float = 0.0
    ) -> Expression:
        symbol = ca.SX.sym(name)
        self.variables[unit, name] = Variable(symbol, size, low, high, start)
        return symbol if size == 1 else size * symbol

    def _equal(self, unit: str, name: str, left: Expression, right: Expression, size: float) -> None:
        self.rows[unit, name] = Row(left - right, size, False)

    def _limit(self, unit: str, name: str, used: Expression, allowed: float, size: float) -> None:
        if allowed < inf:
            self.rows[unit, name] = Row(allowed - used, size, True)

    def _well(self, well: Well, recovery: float, p_out: Expression, p_in: Expression) -> Flows:
        self.options[well.id] = own = list(options(well, self.modes.get(well.id) or free_modes(well)))
        if well.choke:
            p_out = p_out + self._variable(well.id, "choke loss", self._pressure)
        weights = [self._variable(well.id, f"weight {k}", 1.0, start=1 / len(own)) for k in range(len(own))]
        rates, liquids = [], []
        for k, option in enumerate(own):
            rate, start = option.low, 0.7 * option.low + 0.3 * option.high
            if option.low < option.high:
                rate = self._variable(well.id, f"rate {k}", self.scale.gas, option.high, option.low, start)
            follows_curve = option.liquid is None or (option.on and isinstance(well.curve, GridCurve))
            rates.append(rate)
            liquids.append(curve(well, rate, p_out) if follows_curve else option.liquid)
        q, lifted = mean(weights, rates), mean(weights, liquids)
        self._equal(well.id, "weights", mean(weights, [1.0] * len(own)), 1.0, 1.0)
        self._costs.append(mean(weights, [option.cost for option in own]))
        if isinstance(grid := well.curve, GridCurve):
            on = mean(weights, [float(option.liquid is None) for option in own])
            self._limit(
                well.id,
                "kickoff",
                on * along(grid.outlet_pressure, grid.kickoffs, p_out) - q,
                0.0,
                self.scale.gas,
            )
            self._limit(
                well.id, "outlet pressure", on * (p_out - grid.outlet_pressure[-1]), 0.0, self._pressure
            )
        liquid = lifted * response(well, p_out, p_in)
        if well.uptime < 1:
            liquid, q = well.uptime * liquid, well.uptime * q
        if well.choke or well.flowline:
            self._limit(well.id, "liquid", -liquid, 0.0, self.scale.liquid)
        oil = liquid * (1 - (well.water_cut or 0.0))
        gas = (well.gor or 0.0) * gor_scale(self.field.units) * oil + recovery * q
        self.flows[well.id] = Flows(q, liquid, oil, liquid - oil, gas)
        return self.flows[well.id]

    def _flowline(self, line: Flowline, p_up: Expression, p_down: Expression, inflow: Flows) -> None:
        # The flows are variables of their own, which keeps the derivatives sparse.
        sizes = self.scale.gas, *[self.scale.liquid] * 3, self.scale.gas
        through = Flows(
            *(
                self._variable(line.id, f"line {k}", size, low=-inf, start=size)
                for k, size in zip(Flows._fields, sizes, strict=True)
            )
        )
        for phase, flow, arriving, size in zip(Flows._fields, through, inflow, sizes, strict=True):
            self._equal(line.id, f"{phase} from wells", flow, arriving, size)
        if line.table:
            needed = table_inlet(line.table, p_down, through, self.field.units)
        else:
            needed = ca.sqrt(
                p_down**2 + (through.gas + line.liquid_weight * through.liquid) ** 2 / line.theta
            )
        self._equal(line.id, "inlet pressure", p_up, needed, self._pressure)
        self._limit(line.id, "max_pressure", p_up, line.max_pressure, self._pressure)

    def _network(self, network: Network) -> Expression:
        """Returns its net export."""
        name, compressor, prices, gas = network.id, network.compressor, self.field.prices, self.scale.gas
        manifolds, separators = network.all_manifolds, network.all_separators
        guess = 0.3 * gas * len(network.wells)

        def flow(unit: str, what: str, share: int = 1) -> Expression:
            return self._variable(unit, what, gas, low=-inf, start=guess / share)

        lift, intake = flow(name, "lift gas"), flow(name, "intake")
        imported = self._variable(name, "import", gas, network.max_import)
        exported = self._variable(name, "export", gas, network.max_export)
        flare = self._variable(name, "flare", gas, network.flare_limit)
        supplied = {m.id: flow(m.id, "manifold gas", len(manifolds)) for m in manifolds}
        separated = {s.id: flow(s.id, "separator gas", len(separators)) for s in separators}

        # Pipes: p_up² = p_down² + flow² / theta.
        p_in, p_out, burn = {}, {}, 0.0
        if network.has_pressure_model:
            low, high = compressor.max_suction or 0.0, compressor.max_discharge or 0.0
            suction = self._variable(name, "suction", low, low, compressor.min_suction or 0.0, 0.7 * low)
            discharge = self._variable(name, "discharge", high, high, compressor.min_discharge or 0.0, high)
            mixer_squared = suction**2 + intake**2 / compressor.suction_theta
            splitter_squared = discharge**2 - lift**2 / compressor.discharge_theta
            for s in separators:
                p_out[s.id] = p = self._variable(s.id, "separator pressure", low, start=low)
                self._equal(
                    s.id, "outlet pressure", p**2, mixer_squared + separated[s.id] ** 2 / s.theta, low**2
                )
                self._limit(s.id, "max_pressure", p, s.max_pressure, low)
            for m in manifolds:
                p_in[m.id] = p = self._variable(m.id, "manifold pressure", high, start=0.8 * high)
                self._equal(
                    m.id, "supply pressure", splitter_squared, p**2 + supplied[m.id] ** 2 / m.theta, high**2
                )
                self._limit(m.id, "min_pressure", -p, -m.min_pressure or inf, high)
            burn = fuel_per_unit(compressor.fuel, suction, discharge)
        for line in network.flowlines:
            p_out[line.id] = self._variable(line.id, "line pressure", self._pressure, start=self._pressure)

        # Wells, and what they take from each manifold and give to each flowline and separator.
        taken, given = defaultdict(list), defaultdict(list)
        for well in network.wells:
            manifold, separator = network.manifold_of(well), network.separator_of(well)
            behind = p_out.get(well.flowline or separator, network.back_pressure(well))
            flows = self._well(well, network.gas_recovery, behind, p_in.get(manifold, well.supply_pressure))
            taken[manifold].append(flows)
            for unit in (*(line.id for line in network.route(well.flowline)), separator):
                given[unit].append(flows)
        p_down = {s.id: s.pressure for s in separators} | p_out
        for line in network.flowlines:
            self._flowline(line, p_out[line.id], p_down[line.to], total(given[line.id]))
        for m in manifolds:
            self._equal(
                m.id, "gas to wells", supplied[m.id], sum(flows.lift_gas for flows in taken[m.id]), gas
            )
        for s in separators:
            inflow = total(given[s.id])
            self._equal(s.id, "gas from wells", separated[s.id], inflow.gas, gas)
            self._limit(s.id, "liquid_capacity", inflow.liquid, s.liquid_capacity, self.scale.liquid)
            self._limit(s.id, "water_capacity", inflow.water, s.water_capacity, self.scale.liquid)
            self._limit(s.id, "gas_capacity", separated[s.id], s.gas_capacity, gas)

        # The compressor and the mixer.
        compressed = lift + exported
        self._equal(name, "splitter", lift, sum(supplied.values()), gas)
        self._limit(name, "lift_gas_limit", lift, network.lift_gas_limit, gas)
        self._limit(name, "compressor_capacity", compressed, compressor.capacity, gas)
        self._equal(name, "compressor", intake, compressed + burn * compressed, gas)
        self._equal(name, "gas balance", sum(separated.values()) + imported - flare, intake, gas)
        made = total(self.flows[well.id] for well in network.wells)
        self.value += prices.oil * made.oil - prices.water * made.water - prices.lift_gas * made.lift_gas
        self.value -= prices.flare * flare
        return exported - imported
