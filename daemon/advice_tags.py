"""The advice as named values, for protocols that have tags and no messages: Sparkplug and OPC UA."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from .inputs.topics import escape
from .snapshot import Snapshot


class AdviceTag(NamedTuple):
    name: str
    kind: type
    """`float`, `int`, `bool`, `str`, or `datetime` for a value in Unix seconds."""
    value: Any


def advice_tags(snapshot: Snapshot) -> Iterator[AdviceTag]:
    yield AdviceTag("Status/State", str, snapshot.state)
    yield AdviceTag("Status/Reasons", str, "; ".join(snapshot.reasons))
    if (advice := snapshot.advice) is None:
        return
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
