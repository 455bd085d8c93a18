"""What decisions give on a whole field."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..errors import Violation
from ..field import Field, Network
from ..operation import Operation
from ..plan import GroupPlan, NetworkPlan, Plan, WellPlan
from .audit import Audit
from .network import Decisions, NetworkCheck
from .tuning import METER_ERROR
from .wells import gas_range


@dataclass(frozen=True, slots=True)
class Evaluation:
    """What a plan's decisions give on a field."""

    value: float
    violations: tuple[Violation, ...]
    networks: tuple[NetworkPlan, ...]
    groups: tuple[GroupPlan, ...] = ()

    def gain_over(self, present: "Evaluation", gas_price: float) -> float:
        """Gas that the present rates would leave over, or lack, is worth this price."""
        now, then = (
            sum(sum(unit.gas for unit in its.separators) - its.lift_gas - its.fuel for its in each.networks)
            for each in (present, self)
        )
        return self.value - present.value - (now - then) * gas_price


def evaluate(field: Field, plan: Plan, operation: Operation | None = None) -> Evaluation:
    """The plan's decisions on this field, which may have changed since. Wells it lacks count as off."""
    return evaluate_decisions(field, decisions_of(field, plan), plan.gas_sale, operation)


def decisions_of(field: Field, plan: Plan) -> list[Decisions]:
    planned = {network.id: network for network in plan.networks}
    settings = {well.id: well for network in plan.networks for well in network.wells}
    absent = WellPlan("", False, 0.0)
    decisions = []
    for network in field.networks:
        wells = [settings.get(well.id, absent) for well in network.wells]
        its = planned.get(network.id) or NetworkPlan(id=network.id, wells=())
        decisions.append(
            Decisions(
                [well.on for well in wells],
                [well.injection for well in wells],
                *(its.suction_pressure, its.discharge_pressure, its.gas_import, its.gas_export, its.flare),
                *_set_pressures(network, its),
            )
        )
    return decisions


def _set_pressures(network: Network, planned: NetworkPlan) -> tuple[dict[str, float], dict[str, float]]:
    """The chokes that hold a well above its flowline or separator, and the pressures of those."""
    pressures = {line.id: line.pressure for line in planned.flowlines}
    pressures |= {unit.id: unit.pressure for unit in planned.separators if unit.pressure is not None}
    first = network.separators[0].id if network.separators else network.id
    behind = {
        well.id: pressures.get(well.flowline or well.separator or first, 0.0)
        for well in network.wells
        if well.choke
    }
    chokes = {
        well.id: well.outlet_pressure
        for well in (planned.wells if behind else ())
        if well.id in behind and well.outlet_pressure is not None and well.outlet_pressure > behind[well.id]
    }
    return chokes, pressures


def evaluate_decisions(
    field: Field, decisions: Iterable[Decisions], sale: float, operation: Operation | None
) -> Evaluation:
    audit, prices, states = Audit(), field.prices, operation.states if operation else {}
    gas_per_gor = 0.001 if field.units == "field" else 1.0  # a GOR is in scf, and a gas rate in Mscf
    networks = tuple(
        NetworkCheck(network, its, states, gas_per_gor, audit).plan()
        for network, its in zip(field.networks, decisions, strict=True)
    )
    groups = _groups(field, networks, audit) if field.groups else ()
    intake = sum(network.lift_gas + network.gas_export + network.fuel for network in networks)
    surplus = sum(network.gas_export - network.gas_import for network in networks)
    audit.within("interconnector", "gas balance", surplus - sale, 0, 0, intake)
    audit.within("interconnector", "sales_limit", sale, 0, field.sales_limit, intake)
    value = prices.gas * sale + sum(
        prices.oil * n.oil - prices.water * n.water - prices.lift_gas * n.lift_gas - prices.flare * n.flare
        for n in networks
    )
    return Evaluation(value, tuple(audit), networks, groups)


def _groups(field: Field, networks: Sequence[NetworkPlan], audit: Audit) -> tuple[GroupPlan, ...]:
    flows = {}
    for network, planned in zip(field.networks, networks, strict=True):
        for well, its in zip(network.wells, planned.wells, strict=True):
            lift_gas = its.injection * well.uptime
            flows[well.id] = its.oil, its.water, its.gas + network.gas_recovery * lift_gas, lift_gas
    groups = []
    for group in field.groups:
        members = [flows[name] for name in group.wells if name in flows]
        oil, water, gas, lift_gas = map(sum, zip((0.0, 0.0, 0.0, 0.0), *members, strict=True))
        used = {"oil": oil, "liquid": oil + water, "water": water, "gas": gas, "lift_gas": lift_gas}
        limits = [
            use
            for key, rate in used.items()
            for use in audit.at_most(group.id, f"{key}_limit", rate, getattr(group, f"{key}_limit"))
        ]
        groups.append(GroupPlan(id=group.id, limits=tuple(limits), **used))
    return tuple(groups)


def evaluate_present(
    field: Field, decisions: Sequence[Decisions], sale: float, operation: Operation, standing: Plan | None
) -> Evaluation:
    """The field as it runs now, which a plan's gain is measured from.

    Wells are at their states, and the compressors and chokes at the `standing` plan's pressures. What neither
    gives is taken from the plan's `decisions`.
    """
    present, before = [], {its.id: its for its in standing.networks} if standing else {}
    for network, decided in zip(field.networks, decisions, strict=True):
        on, rates = list(decided.on), list(decided.injection)
        for i, well in enumerate(network.wells):
            if state := operation.states.get(well.id):
                on[i], rates[i] = state.on, state.injection * state.on
                if state.on and not state.held:
                    low = gas_range(well, state)[0]
                    rates[i] = low if rates[i] < low <= rates[i] * (1 + METER_ERROR) else rates[i]
        decided = decided._replace(on=on, injection=rates)
        if its := before.get(network.id):
            chokes, pressures = _set_pressures(network, its)
            decided = decided._replace(chokes=chokes, pressures=pressures)
            if its.suction_pressure and its.discharge_pressure and network.compressor.min_suction:
                decided = decided._replace(suction=its.suction_pressure, discharge=its.discharge_pressure)
        present.append(decided)
    return evaluate_decisions(field, present, sale, operation)
