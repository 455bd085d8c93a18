"""One network: its pressures, its flows, and the limits on them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import compress
from math import inf, log, sqrt
from typing import NamedTuple

from ..curves import GridCurve
from ..errors import Violation
from ..field import Compressor, Manifold, Network, Separator, Well
from ..flowlines import Flowline
from ..operation import WellState
from ..plan import FlowlinePlan, LimitUse, ManifoldPlan, NetworkPlan, SeparatorPlan, WellPlan
from ..quick import quick
from .audit import Audit
from .gathering import Flow, Tree, settle
from .tuning import TOLERANCE
from .wells import along, check_grid, curve_liquid

_well, _manifold, _separator, _flowline = (
    quick(WellPlan),
    quick(ManifoldPlan),
    quick(SeparatorPlan),
    quick(FlowlinePlan),
)


class Decisions(NamedTuple):
    """One network's decisions. `on` and `injection` follow the order of its wells."""

    on: Sequence[bool]
    injection: Sequence[float]
    suction: float | None
    discharge: float | None
    imported: float
    exported: float
    flare: float
    chokes: Mapping[str, float] = {}
    """The wellhead pressure that each choked well is held at. A choke that is not listed is wide open."""
    pressures: Mapping[str, float] = {}
    """By flowline, and by separator of a pressure model: which balance is meant, where there are several."""


_Flowing = tuple[int, Well, float, float | list[float], float, float, float, float]
"""A well that is on: its place, itself, its injection and its `curve_liquid`. Then its pressure response at an
outlet pressure of 0 and for each unit more, and the oil and formation gas in a unit of its liquid.
"""


def _fuel_per_unit(compressor: Compressor, suction: float, discharge: float) -> float:
    fuel, ratio = compressor.fuel, discharge / suction
    if fuel is None or ratio <= 1:
        return 0.0
    if fuel.law == "polytropic":
        exponent = fuel.exponent or 1.0
        return fuel.coefficient * (float(ratio**exponent) - 1) / exponent
    return fuel.coefficient * log(ratio) / (1 if fuel.law == "isothermal" else discharge - suction)


class NetworkCheck:
    """Follows the gas round: from the compressor to the wells, and through the flowlines to the separators."""

    def __init__(
        self,
        network: Network,
        decided: Decisions,
        states: Mapping[str, WellState],
        gas_per_gor: float,
        audit: Audit,
    ) -> None:
        self.network, self.decided, self.states = network, decided, states
        self.gas_per_gor, self.audit = gas_per_gor, audit
        self.manifolds = network.manifolds or (Manifold(id=network.id),)
        self.separators = network.separators or (Separator(id=network.id),)
        self.piped = network.compressor.min_suction is not None
        self.limits: list[LimitUse] = []
        self.lift_gas = dict.fromkeys((unit.id for unit in self.manifolds), 0.0)
        self.supply: dict[str, float] = {}
        self.pressures = {unit.id: unit.pressure for unit in self.separators if unit.pressure is not None}
        self.flowing: dict[str, list[_Flowing]] = defaultdict(list)
        """By the flowline or separator that they flow into."""
        self.feeders: dict[str, list[Flowline]] = defaultdict(list)
        for line in network.flowlines:
            self.feeders[line.to].append(line)

    def plan(self) -> NetworkPlan:
        network, decided, audit, name = self.network, self.decided, self.audit, self.network.id
        injected = self._inject()
        intake = compressed = injected + decided.exported
        if self.piped:
            intake, mixer = self._compress(injected)
        self._open_wells()
        if self.piped:
            for unit in self.separators:
                self._settle_separator(unit, mixer)
        else:
            for unit in self.separators:
                for line in self.feeders[unit.id]:
                    self._settle(line, self.pressures[unit.id])
        wells, flows = self._produce()

        for unit in self.separators:
            liquid, oil, gas = flows[unit.id]
            self.limits += audit.at_most(unit.id, "liquid_capacity", liquid, unit.liquid_capacity)
            self.limits += audit.at_most(unit.id, "water_capacity", liquid - oil, unit.water_capacity)
            self.limits += audit.at_most(unit.id, "gas_capacity", gas, unit.gas_capacity)
        rated: list[Flowline | Separator] = [*network.flowlines, *self.separators * self.piped]
        for each in rated:
            self.limits += audit.at_most(each.id, "max_pressure", self.pressures[each.id], each.max_pressure)
        liquid, oil, gas = map(sum, zip(*(flows[unit.id] for unit in self.separators), strict=True))
        self.limits += audit.at_most(name, "compressor_capacity", compressed, network.compressor.capacity)
        self.limits += audit.at_most(name, "lift_gas_limit", injected, network.lift_gas_limit)
        self.limits += audit.at_most(name, "max_import", decided.imported, network.max_import, intake)
        self.limits += audit.at_most(name, "max_export", decided.exported, network.max_export, intake)
        self.limits += audit.at_most(name, "flare_limit", decided.flare, network.flare_limit, intake)
        audit.within(name, "gas balance", gas + decided.imported - decided.flare - intake, 0, 0, intake)
        audit.within(name, "import while exporting", min(decided.imported, decided.exported), 0, 0, intake)

        def stream(unit: str) -> dict[str, float]:
            liquid, oil, gas = flows[unit]
            return {"liquid": liquid, "water": liquid - oil, "gas": gas}

        return NetworkPlan(
            id=name,
            suction_pressure=decided.suction,
            discharge_pressure=decided.discharge,
            gas_import=decided.imported,
            gas_export=decided.exported,
            flare=decided.flare,
            lift_gas=injected,
            fuel=intake - compressed,
            oil=oil,
            water=liquid - oil,
            limits=tuple(self.limits),
            manifolds=tuple(
                _manifold(id=key, gas=gas, pressure=self.supply.get(key))
                for key, gas in self.lift_gas.items()
            ),
            separators=tuple(
                _separator(id=unit.id, pressure=self.pressures.get(unit.id), **stream(unit.id))
                for unit in self.separators
            ),
            flowlines=tuple(
                _flowline(id=line.id, pressure=self.pressures[line.id], **stream(line.id))
                for line in network.flowlines
            ),
            wells=wells,
        )

    def _inject(self) -> float:
        """Sets each manifold's lift gas, and returns their sum."""
        lift_gas, first = self.lift_gas, self.manifolds[0].id
        for well, on, gas in zip(self.network.wells, self.decided.on, self.decided.injection, strict=True):
            if on:
                lift_gas[well.manifold or first] += gas * well.uptime
            elif gas:
                self.audit.within(well.id, "injection while off", gas, 0, 0)
        return sum(lift_gas.values())

    def _open_wells(self) -> None:
        """A pressure that is not known counts as its reference."""
        wells, rates, states, audit = self.network.wells, self.decided.injection, self.states, self.audit
        manifold, separator, flowing = self.manifolds[0].id, self.separators[0].id, self.flowing
        supplies, gas_per_gor = self.supply, self.gas_per_gor
        for i in compress(range(len(wells)), self.decided.on):
            well, rate, level, slope = wells[i], rates[i], 1.0, 0.0
            if (response := well.pressure_response) is not None:
                slope = response.outlet_slope
                level -= slope * (response.outlet_reference or 0.0)
                supply = supplies[well.manifold or manifold] if supplies else well.supply_pressure
                if supply is not None:
                    level += response.supply_slope * (supply - (response.supply_reference or 0.0))
            curve = curve_liquid(well, rate, states.get(well.id) if states else None, audit)
            oil = 1.0 - (well.water_cut or 0.0)
            flowing[well.flowline or well.separator or separator].append(
                (i, well, rate, curve, level, slope, oil, oil * (well.gor or 0.0) * gas_per_gor)
            )

    def _compress(self, injected: float) -> tuple[float, float]:
        """Sets the manifolds' pressures. Returns what the compressor takes in, and the pressure at its mixer."""
        name, compressor, audit = self.network.id, self.network.compressor, self.audit
        suction, discharge = self.decided.suction or 1e-9, self.decided.discharge or 1e-9
        for side, pressure, low, high in (
            ("suction", suction, compressor.min_suction, compressor.max_suction),
            ("discharge", discharge, compressor.min_discharge, compressor.max_discharge),
        ):
            audit.within(name, f"{side} pressure", pressure, low or 0, high or 0)
        for unit in self.manifolds:
            drop = injected**2 / compressor.discharge_theta + self.lift_gas[unit.id] ** 2 / unit.theta
            if drop > discharge**2 + TOLERANCE:
                audit.append(Violation(unit.id, "discharge pressure", sqrt(drop), discharge))
            self.supply[unit.id] = sqrt(max(discharge**2 - drop, 0.0))
            self.limits += audit.at_least(unit.id, "min_pressure", self.supply[unit.id], unit.min_pressure)

        intake = (injected + self.decided.exported) * (1 + _fuel_per_unit(compressor, suction, discharge))
        return intake, sqrt(suction**2 + intake**2 / compressor.suction_theta)

    def _settle_separator(self, vessel: Separator, mixer: float) -> None:
        direct = None if self.feeders[vessel.id] else self._straight_balance(vessel, mixer)
        if direct is None:
            self._settle(Flowline(id=vessel.id, to=self.network.id, theta=vessel.theta), mixer)
        else:
            self.pressures[vessel.id] = direct

    def _straight_balance(self, vessel: Separator, mixer: float) -> float | None:
        """Without grids and chokes a separator's gas is `gas + slope p`, so p solves a quadratic."""
        gas, slope, recovery = 0.0, 0.0, self.network.gas_recovery
        for _, well, rate, curve, level, per_pressure, _, gas_share in self.flowing[vessel.id]:
            if well.choke or isinstance(curve, list):
                return None
            formation = curve * well.uptime * gas_share
            gas += formation * level + recovery * rate * well.uptime
            slope += formation * per_pressure
        a, b, c = 1 - slope**2 / vessel.theta, gas * slope / vessel.theta, mixer**2 + gas**2 / vessel.theta
        divisor = sqrt(b * b + a * c) - b if b * b + a * c >= 0 else 0.0
        return c / divisor if divisor > 0 else inf

    def _upstream(self, unit: str) -> list[Flowline]:
        """Each comes after the one that it flows into."""
        lines = list(self.feeders[unit])
        for line in lines:
            lines += self.feeders[line.id]
        return lines

    def _settle(self, first: Flowline, outlet: float) -> None:
        tree = Tree([first, *self._upstream(first.id)], outlet, self._inflow, self.gas_per_gor)
        self.pressures |= settle(tree, self.decided.pressures, self.audit)

    def _wellhead(self, well: Well, behind: float | None) -> float | None:
        """`behind` is the pressure of the well's flowline or separator, if that is known."""
        modelled = self.piped or well.flowline or (well.choke and behind is not None)
        if not modelled and well.outlet_pressure is not None:
            behind = well.outlet_pressure
        return max(behind or 0.0, self.decided.chokes.get(well.id, 0.0)) if well.choke else behind

    def _inflow(self, unit: str, pressure: float | None, plans: list[WellPlan | None] | None = None) -> Flow:
        """What the unit's own wells give at this pressure. With `plans` it is final, and they are recorded."""
        all_liquid = all_oil = all_gas = injected = 0.0
        piped = self.piped
        for i, well, rate, curve, level, slope, oil_share, gas_share in self.flowing[unit]:
            outlet = pressure if piped and not well.choke else self._wellhead(well, pressure)
            if not isinstance(curve, list):
                liquid = curve
            else:
                assert isinstance(well.curve, GridCurve)
                liquid = along(well.curve.outlet_pressure, curve, outlet or 0.0)
                if plans is not None:
                    check_grid(well, well.curve, rate, outlet or 0.0, self.states.get(well.id), self.audit)
            if outlet is not None:
                liquid *= level + slope * outlet
            elif response := well.pressure_response:
                liquid *= level + slope * (response.outlet_reference or 0.0)
            if not liquid >= 0.0:
                # Too high a pressure of its own only kills a well. A plan must not choose such a pressure.
                chosen = piped or well.flowline or well.choke
                if plans is not None and (chosen or (not isinstance(curve, list) and not curve >= 0)):
                    self.audit.within(well.id, "liquid", liquid, 0, inf)
                liquid = 0.0
            liquid *= well.uptime
            oil, gas = liquid * oil_share, liquid * gas_share
            all_liquid += liquid
            all_oil += oil
            all_gas += gas
            injected += rate * well.uptime
            if plans is not None:
                plans[i] = _well(well.id, True, rate, oil, liquid - oil, gas, outlet)
        return all_liquid, all_oil, all_gas + self.network.gas_recovery * injected

    def _produce(self) -> tuple[tuple[WellPlan, ...], dict[str, Flow]]:
        """Each well's rates, and all that flows through each flowline and separator."""
        wells, flows = self.network.wells, dict[str, Flow]()
        plans: list[WellPlan | None] = [None] * len(wells)
        for vessel in self.separators:
            for unit in [*(line.id for line in reversed(self._upstream(vessel.id))), vessel.id]:
                liquid, oil, gas = self._inflow(unit, self.pressures.get(unit), plans)
                for line in self.feeders[unit]:
                    more = flows[line.id]
                    liquid, oil, gas = liquid + more[0], oil + more[1], gas + more[2]
                flows[unit] = liquid, oil, gas
        return tuple(
            [its or _well(well.id, False, 0.0) for well, its in zip(wells, plans, strict=True)]
        ), flows
