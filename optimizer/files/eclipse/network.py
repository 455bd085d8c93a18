"""A deck's network: the way from each group's wells to a node of fixed pressure."""

from typing import NamedTuple

from ...errors import InputError
from ...flowlines import Flowline
from ..line_tables import flowline_table
from .schedule import Schedule
from .settings import Settings
from .vfp import LiftTables

_NO_LOSS = 9999
"""The table number of a branch without a pressure drop."""


class Route(NamedTuple):
    nodes: list[str]
    """All that are passed, the last of which has a fixed pressure."""
    lines: list[str]
    """The nodes whose branches lose pressure."""


def fixed_pressure(node: Settings) -> float | None:
    return node.limit("pressure", "pressure", needed=True) or None


def _table_number(node: Settings) -> int:
    return max(int(node.number("branch table", needed=True) or 0), 0)


def _branch_place(node: Settings) -> str:
    setting = node.get("branch table")
    assert setting
    return setting.place


def route_from(group: str, schedule: Schedule) -> Route | None:
    """None for a group outside the network."""
    above = map(schedule.group, schedule.ancestry(group))
    if (node := next((each for each in above if _table_number(each) or fixed_pressure(each)), None)) is None:
        return None
    passed: list[Settings] = []
    while not fixed_pressure(node):
        if node in passed or not _table_number(node):
            raise InputError(
                f"{_branch_place(passed[-1])}: the network from {passed[0].name} reaches no node with a fixed pressure"
            )
        passed.append(node)
        outlet = node.get("outlet node")  # GRUPNET names none: its branches follow the tree of groups
        node = schedule.group(outlet.text if outlet else schedule.parents.get(node.name, "FIELD"))
    lines = [each.name for each in passed if _table_number(each) != _NO_LOSS]
    return Route([each.name for each in (*passed, node)], lines)


def flowlines_of(routes: list[Route], schedule: Schedule, tables: LiftTables) -> tuple[Flowline, ...]:
    outlets = {
        line: outlet
        for route in routes
        for line, outlet in zip(route.lines, [*route.lines[1:], route.nodes[-1]], strict=False)
    }
    return tuple(_flowline(schedule.group(line), outlet, tables) for line, outlet in outlets.items())


def _flowline(node: Settings, outlet: str, tables: LiftTables) -> Flowline:
    if (number := _table_number(node)) not in tables:
        raise InputError(
            f"{_branch_place(node)}: there is no VFPPROD table {number} for the branch from {node.name}"
        )
    return Flowline(
        id=node.name, to=outlet, table=flowline_table(tables[number], tables.deck_of(number), number)
    )


def name_other_flows(group: str, route: Route, schedule: Schedule) -> None:
    """Notes where our flowlines carry another flow from this group than the deck's do."""
    if not route.lines:
        return
    inlet = route.lines[0]
    before = {group, *route.nodes[: route.nodes.index(inlet)]} - {inlet}
    if not any(schedule.group(name).get("adds lift gas") for name in (*before, inlet)):
        why = "the deck leaves the wells' lift gas out of it"
        schedule.group(inlet).remark("branch table", "is read with lift gas in the flow", why)
    # In a simulator, a group's efficiency scales its flow only in the branches beyond its own.
    for name in schedule.ancestry(group):
        if name not in before and schedule.group(name).get("efficiency"):
            why = "they carry the average flow, and not the flow while the group runs"
            schedule.group(name).remark("efficiency", "also counts in the flowlines", why)
