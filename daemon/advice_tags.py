"""The advice as named values, for protocols that have tags and no messages: Sparkplug and OPC UA."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from ..optimizer import Field, NetworkPlan, Plan, WellPlan
from .advice.advice import Advice
from .inputs.topics import escape
from .snapshot import Snapshot


class AdviceTag(NamedTuple):
    name: str
    kind: type
    """`float`, `int`, `bool`, `str`, or `datetime` for a value in Unix seconds."""
    value: Any


def advice_tags(snapshot: Snapshot) -> Iterator[AdviceTag]:
    yield from _status_tags(snapshot.state, snapshot.reasons)
    if snapshot.advice:
        yield from _plan_tags(snapshot.advice)


def _status_tags(state: str, reasons: tuple[str, ...]) -> Iterator[AdviceTag]:
    yield AdviceTag("Status/State", str, state)
    yield AdviceTag("Status/Reasons", str, "; ".join(reasons))


def _plan_tags(advice: Advice) -> Iterator[AdviceTag]:
    plan = advice.plan
    yield AdviceTag("Plan/Time", datetime, advice.time)
    yield AdviceTag("Plan/ValidUntil", datetime, advice.valid_until)
    yield AdviceTag("Plan/Units", str, plan.units)
    yield AdviceTag("Plan/Value", float, plan.objective)
    yield AdviceTag("Plan/Gap", float, plan.gap)
    for network in plan.networks:
        folder = f"Networks/{escape(network.id)}"
        yield AdviceTag(f"{folder}/GasImport", float, network.gas_import)
        yield AdviceTag(f"{folder}/GasExport", float, network.gas_export)
        yield AdviceTag(f"{folder}/SuctionPressure", float, network.suction_pressure)
        yield AdviceTag(f"{folder}/DischargePressure", float, network.discharge_pressure)
        for well in network.wells:
            folder, advised = f"Wells/{escape(well.id)}", well.id not in advice.unadvised
            yield AdviceTag(f"{folder}/On", bool, well.on if advised else None)
            yield AdviceTag(f"{folder}/Injection", float, well.injection if advised else None)
            if well.id in advice.choked:
                yield AdviceTag(f"{folder}/OutletPressure", float, well.outlet_pressure if advised else None)
    yield AdviceTag("Plan/Sequence", int, advice.sequence)  # last, so that it announces a whole plan


def tags_of(field: Field) -> Iterator[AdviceTag]:
    """Those that advice on this field will have, without their values."""
    nothing = (
        NetworkPlan(
            id=network.id,
            wells=tuple(WellPlan(id=well.id, on=False, injection=0.0) for well in network.wells),
        )
        for network in field.networks
    )
    plan = Plan(field=field.name, units=field.units, objective=0.0, networks=tuple(nothing))
    choked = frozenset(well.id for well in field.wells() if well.choke)
    tags = (*_status_tags("", ()), *_plan_tags(Advice(plan, 0, 0.0, 0.0, "", "", choked=choked)))
    return (tag._replace(value=None) for tag in tags)
