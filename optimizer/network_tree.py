"""A network as a tree to draw: from its wells, through flowlines and separators, to its compressor."""

from collections.abc import Iterable
from dataclasses import dataclass

from .field import Network
from .plan import GroupPlan, LimitUse, NetworkPlan

MOST_WELLS_DRAWN = 40
"""In a larger network, the wells of each flowline or separator are drawn as one."""
MOST_NODES = 200


@dataclass
class Node:
    kind: str
    id: str
    parent: int | None
    """The place in the list of the node that it flows to."""
    depth: int
    pressure: float | None
    liquid: float
    binding: list[str]
    on: bool = True
    row: float = 0.0


def _binding(uses: Iterable[LimitUse], unit: str) -> list[str]:
    return [use.limit.replace("_", " ") for use in uses if use.binding and use.unit == unit]


def network_tree(network: Network, planned: NetworkPlan, groups: Iterable[GroupPlan] = ()) -> list[Node]:
    """Each leaf has a row of its own, and any other node is level with the middle of its leaves."""
    flows = {well.id: well for well in planned.wells}
    states = {("separator", unit.id): (unit.pressure, unit.liquid) for unit in planned.separators}
    states |= {("flowline", line.id): (line.pressure, line.liquid) for line in planned.flowlines}
    feeding: dict[str | None, list[tuple[str, str]]] = {
        None: [("separator", its.id) for its in network.all_separators]
    }
    for line in network.flowlines:
        feeding.setdefault(line.to, []).append(("flowline", line.id))
    wells: dict[str, list[str]] = {}
    for written in (well for well in network.wells if well.id in flows):
        wells.setdefault(written.flowline or network.separator_of(written), []).append(written.id)
    choked = {well.id for well in network.wells if well.choke}

    # A network's implicit separator shares its name, so the kind of limit tells whose it is.
    own = [
        name
        for name in _binding(planned.limits, network.id)
        if not name.startswith(("liquid", "water", "gas cap"))
    ]
    own += [f"{name} of {group.id}" for group in groups for name in _binding(group.limits, group.id)]
    nodes = [Node("network", network.id, None, 0, planned.suction_pressure, planned.oil + planned.water, own)]
    waiting = [(kind, name, 0) for kind, name in reversed(feeding[None])]
    while waiting and len(nodes) < MOST_NODES:
        kind, name, parent = waiting.pop()
        depth, (pressure, liquid), here = (
            nodes[parent].depth + 1,
            states.get((kind, name), (None, 0.0)),
            len(nodes),
        )
        limits = [each for each in _binding(planned.limits, name) if name != network.id or each not in own]
        nodes.append(Node(kind, name, parent, depth, pressure, liquid, limits))
        its = [flows[well] for well in wells.get(name, ())]
        if len(flows) <= MOST_WELLS_DRAWN:
            for well in its:
                held_back = well.id in choked and (well.outlet_pressure or 0.0) > 1.001 * (pressure or 0.0)
                nodes.append(
                    Node(
                        "well",
                        well.id,
                        here,
                        depth + 1,
                        well.outlet_pressure,
                        well.oil + well.water,
                        ["choked"] * held_back,
                        well.on,
                    )
                )
        elif its:
            label = f"{sum(well.on for well in its)} of {len(its)} wells"
            nodes.append(Node("wells", label, here, depth + 1, None, sum(w.oil + w.water for w in its), []))
        waiting += [(*each, here) for each in reversed(feeding.get(name, []))]

    parents, rows = {node.parent for node in nodes}, [list[float]() for _ in nodes]
    for row, place in enumerate(place for place in range(len(nodes)) if place not in parents):
        rows[place].append(row)
    for place, node in reversed(list(enumerate(nodes))):
        node.row = (min(rows[place]) + max(rows[place])) / 2
        if node.parent is not None:
            rows[node.parent].append(node.row)
    return nodes
