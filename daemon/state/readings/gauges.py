"""Instruments against their neighbours: gas flows from a higher pressure to a lower one, and none is lost."""

from collections.abc import Callable, Iterator
from math import inf, log

from ....optimizer import Network
from ...inputs.sources import Source, Sources
from ...tuning import DISAGREEMENT_SHOWN_AFTER, FLOW_LAG, GAUGES_AGREE, GAUGES_AGREE_BAR, METER_CHANGE
from .belief import Belief
from .levels import Readings

Gauge = tuple[Source, str]


def _families(network: Network, flows: Callable[[str], bool]) -> Iterator[tuple[Gauge, list[Gauge], bool]]:
    """Each shared gauge, those next to it on the wells' side, and whether it must read the higher."""
    fed: dict[Gauge, list[Gauge]] = {}
    lines = {line.id for line in network.flowlines}

    def vessel(kind: str, name: str) -> Gauge:
        return Source(kind, network.id, name), "pressure"

    def downstream(name: str) -> Gauge:
        return vessel("flowline" if name in lines else "separator", name)

    for well in (well for well in network.wells if flows(well.id)):
        source, to = Source("well", network.id, well.id), well.flowline or network.separator_of(well)
        fed.setdefault(vessel("manifold", network.manifold_of(well)), []).append((source, "supply_pressure"))
        fed.setdefault(downstream(to), []).append((source, "outlet_pressure"))
    for line in network.flowlines:
        fed.setdefault(downstream(line.to), []).append(vessel("flowline", line.id))
    yield from ((shared, others, shared[0].kind == "manifold") for shared, others in fed.items())
    whole = Source("network", network.id, network.id)
    yield (whole, "discharge_pressure"), [vessel("manifold", u.id) for u in network.all_manifolds], True
    yield (whole, "suction_pressure"), [vessel("separator", u.id) for u in network.all_separators], False


def compare_gauges(
    network: Network, readings: Readings, belief: Belief, flows: Callable[[str], bool], now: float
) -> None:
    """Where two gauges are in an impossible order, the one that is outvoted is disputed."""
    ranges, wrong = belief.ranges, dict[Gauge, str]()

    def level(gauge: Gauge) -> float | None:
        meter = readings.meter(*gauge, now, but_for="neighbours")
        return None if meter is None or meter.cycling else meter.level

    def oddness(gauge: Gauge, value: float) -> float:
        return abs(log(value / (ranges.of(*gauge).size or value)))

    def blame(gauge: Gauge, other: Gauge, higher: bool) -> None:
        side = "above" if higher else "below"
        wrong[gauge] = f"it is {side} the {other[1]} of {other[0].kind} {other[0].id}, which cannot be"

    for shared, others, supplies in _families(network, flows):
        if shared in wrong or (pressure := level(shared)) is None:
            continue
        seen = {gauge: value for gauge in others if gauge not in wrong and (value := level(gauge))}
        slack = GAUGES_AGREE * pressure + GAUGES_AGREE_BAR * ranges.bar
        against = [
            g for g, value in seen.items() if (value - pressure if supplies else pressure - value) > slack
        ]
        if not against:
            continue
        odder = oddness(shared, pressure) > oddness(against[0], seen[against[0]])
        if 2 * len(against) > len(seen) + 1 or (2 * len(against) >= len(seen) and odder):
            blame(shared, against[0], not supplies)
        else:
            for gauge in against:
                blame(gauge, shared, supplies)
    for source in [source for source in belief.doubts if source.network == network.id]:
        for signal, _ in list(belief.doubts[source]):
            if signal.endswith("pressure") and (source, signal) not in wrong:
                belief.settle(source, signal, "neighbours")
    for gauge, text in wrong.items():
        belief.dispute(*gauge, "neighbours", text, now + DISAGREEMENT_SHOWN_AFTER)


def compare_gas(network: Network, sources: Sources, readings: Readings, belief: Belief, now: float) -> None:
    """A manifold carries what its wells take, and a separator at least the lift gas that comes back."""
    for kind, units in (("manifold", network.all_manifolds), ("separator", network.all_separators)):
        for source in (Source(kind, network.id, unit.id) for unit in units):
            meter = readings.meter(source, "gas", now, but_for="neighbours")
            wells = (Source("well", network.id, name) for name in sources.members[source] if meter)
            meters = [readings.meter(well, "injection", now) for well in wells]
            taken = sum(each.last for each in meters if each) * (
                1 if kind == "manifold" else network.gas_recovery
            )
            most = (1 + METER_CHANGE) * taken if kind == "manifold" and None not in meters else inf
            if meter and taken and not (1 - METER_CHANGE) * taken <= meter.last <= most:
                text = "it is far from the lift gas that its wells' meters show"
                belief.dispute(source, "gas", "neighbours", text, now + FLOW_LAG)
            elif not (meter and meter.odd_count):
                belief.settle(source, "gas", "neighbours")
