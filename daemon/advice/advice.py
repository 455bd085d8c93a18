"""A checked plan as advice: numbered, dated, and published in a safe order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...optimizer import Plan
from ...optimizer.fitting import GainEstimate
from ...optimizer.units import LABELS
from ..inputs.topics import Topics
from ..outgoing import PLAN_KEYS, NetworkSetpoint, PlanMessage, Publication, Stamp, encode, iso


@dataclass(frozen=True)
class Advice:
    plan: Plan
    sequence: int
    time: float
    valid_until: float
    trigger: str
    detail: str
    uncertainty: GainEstimate | None = None
    unadvised: frozenset[str] = frozenset()
    """Wells that get no setpoint: the plan has no gas for them, but no ground to stop them either."""
    choked: frozenset[str] = frozenset()
    """Wells whose wellhead pressure is a setpoint."""

    @cached_property
    def payload(self) -> bytes:
        """The `plan` message."""
        keys: dict[str, Any] = {key: getattr(self.plan, key) for key in PLAN_KEYS} | dict(self.stamp)
        return encode(
            PlanMessage(
                **keys, trigger=self.trigger, trigger_detail=self.detail, gain_uncertainty=self.uncertainty
            )
        )

    @property
    def stamp(self) -> Stamp:
        return Stamp(sequence=self.sequence, time=iso(self.time), valid_until=iso(self.valid_until))

    def publications(self, topics: Topics, before: Plan | None) -> Iterator[Publication]:
        """The plan, then the setpoints that release gas, then those that take it."""
        plan, stamp, labels = self.plan, self.stamp, LABELS[self.plan.units]
        yield Publication(topics.make("plan"), self.payload)
        advised = {well.id: well.injection for well in before.wells()} if before else {}
        measured = {change.well: change.current for change in plan.changes}
        exports = {its.id: its.gas_export - its.gas_import for its in before.networks} if before else {}
        probed = {notice.well for notice in plan.notices if notice.kind == "probe"}
        ordered: list[tuple[int, float, str, object]] = []
        for network in plan.networks:
            taken = exports.get(network.id, 0.0) - network.gas_export + network.gas_import
            pressures = network.suction_pressure, network.discharge_pressure
            transfer = NetworkSetpoint(
                **stamp,
                gas_import=network.gas_import,
                gas_export=network.gas_export,
                suction_pressure=pressures[0],
                discharge_pressure=pressures[1],
                units=plan.units,
            )
            ordered.append((1, taken, topics.make("setpoint", "network", network.id), transfer))
            for well in (well for well in network.wells if well.id not in self.unadvised):
                taken = well.injection - measured.get(well.id, advised.get(well.id, 0.0))
                setpoint = {**stamp, "on": well.on, "injection": well.injection, "unit": labels["gas"]}
                setpoint |= {"probe": True} if well.id in probed else {}
                if well.id in self.choked:
                    setpoint |= {"outlet_pressure": well.outlet_pressure, "pressure_unit": labels["pressure"]}
                ordered.append(
                    (0 if taken <= 0 else 2, taken, topics.make("setpoint", "well", well.id), setpoint)
                )
        ordered.sort(key=lambda entry: entry[:2])
        yield from (Publication(topic, encode(message)) for _, _, topic, message in ordered)


def setpoint_topics(topics: Topics, advice: Advice) -> set[str]:
    plan = advice.plan
    wells = {topics.make("setpoint", "well", w.id) for w in plan.wells() if w.id not in advice.unadvised}
    return wells | {topics.make("setpoint", "network", network.id) for network in plan.networks}
