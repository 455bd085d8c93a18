"""A field from a deck's producers, groups and network, as they stand at the end of its schedule."""

from collections.abc import Callable, Collection
from dataclasses import replace
from math import inf
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...field import Field, Group, Separator, Well
from ..field_rules import MOST_GROUPS
from .keywords import read_keywords
from .left_out import LeftOut
from .lift_curves import Adjustment
from .limits import RATE_LIMITS, Limits, group_limits, lift_gas_range, well_limits, well_uptime
from .network import Route, fixed_pressure, flowlines_of, name_other_flows, route_from
from .schedule import DeckWell, Schedule
from .settings import Settings
from .tubing import Tubing
from .vfp import LiftTables

_ADVICE = {
    "status": "the plan may open a well that the deck has shut; remove any that are gone for good",
    "GRAT": "it counts produced gas alone, and a gas_limit counts lift gas too",
    "RESV": "a field has no rates at reservoir conditions",
    "BHP": "to hold it, give the well a group with a liquid_limit",
    "least oil for more gas": "to hold it, set prices.lift_gas to that times the price of oil",
    "branch lift quantity": "the table is read at 0",
    "automatic choke": "to let the plan choke the wells, set their choke",
}
"""What some notes add. An item that is not used gets its note with or without a line here."""


class Deck(NamedTuple):
    field: Field
    """Its wells have no curves yet."""
    tubing: Tubing


def load_deck(path: Path, empty: Field, tables: LiftTables, note: Callable[[str], None]) -> Deck:
    """`empty` with the deck's producers in its one network. The deck's lift tables are added to `tables`.

    A lift-gas limit that `empty` has replaces the deck's for the field.
    """
    left_out = LeftOut()
    schedule = Schedule(empty.units, left_out)
    for keyword in read_keywords(path, note, schedule.readers, schedule):
        if keyword.name == "VFPPROD" and not keyword.in_action:
            tables.add(path, [keyword])
        else:
            schedule.follow(keyword)
    try:
        producers = _producers(path, schedule, left_out)
        routes = {well.group: route_from(well.group, schedule) for well in producers}
        field = _with_network(empty, producers, routes, schedule, tables)
        field = _with_groups(field, producers, schedule)
        own_limits = _groups_of_one(producers, field.groups, schedule)
        tubing = _tubing(producers, tables, own_limits)
        _name_the_rest(producers, routes, schedule)
    finally:  # what was left out may be why the deck is refused
        for text in left_out.notes():
            note(text)
    return Deck(replace(field, groups=(*field.groups, *own_limits.values())), tubing)


def _producers(path: Path, schedule: Schedule, left_out: LeftOut) -> list[DeckWell]:
    for name, well in schedule.wells.items():
        if well.produces is None:
            left_out.add(str(path), "WELSPECS is not used", name, "they never produce")
        elif well.produces and well.history:
            left_out.add(well.history, "WCONHIST's rates are not used", name, "they are history, not limits")
    if not (producers := [well for well in schedule.wells.values() if well.produces]):
        raise InputError(f"{path}: no well is a producer, by WELSPECS and then WCONPROD or WCONHIST")
    return producers


def _with_network(
    field: Field,
    producers: list[DeckWell],
    routes: dict[str, Route | None],
    schedule: Schedule,
    tables: LiftTables,
) -> Field:
    # Where there is a network, a group outside it has a separator of its own.
    ends = {group: route.nodes[-1] if route else group for group, route in routes.items()}
    ends = ends if any(routes.values()) else {}
    separators = (
        Separator(id=end, pressure=fixed_pressure(schedule.group(end)))
        for end in dict.fromkeys(ends.values())
    )
    wells = (_well(well, routes[well.group], ends.get(well.group), schedule, tables) for well in producers)
    (network,) = field.networks
    network = replace(
        network,
        separators=tuple(separators),
        flowlines=flowlines_of([route for route in routes.values() if route], schedule, tables),
        wells=tuple(wells),
    )
    return replace(field, networks=(network,))


def _well(
    well: DeckWell, route: Route | None, separator: str | None, schedule: Schedule, tables: LiftTables
) -> Well:
    settings = well.settings
    least, most = lift_gas_range(settings, _table_number(settings), tables)
    settings.use("THP")  # in a network, the node's pressure takes its place
    return Well(
        id=settings.name,
        flowline=route.lines[0] if route and route.lines else None,
        separator=separator,
        outlet_pressure=None if route else settings.limit("THP", "pressure", needed=True) or None,
        uptime=well_uptime(well, schedule),
        kickoff=least,
        max_injection=most,
    )


def _table_number(well: Settings) -> int:
    return int(well.number("VFP", needed=True) or 0)


def _tubing(producers: list[DeckWell], tables: LiftTables, own_limits: dict[str, Group]) -> Tubing:
    table_of, adjustments = {}, {}
    for well in (each.settings for each in producers):
        if number := _table_number(well):
            table_of[well.name] = number
        added, factor = well.number("added pressure", "pressure"), well.number("factor on the pressure loss")
        adjustments[well.name] = Adjustment(added or 0.0, 1.0 if factor is None else factor)
    return Tubing(tables, table_of, adjustments=adjustments, own_limits=own_limits)


def _members(producers: list[DeckWell], schedule: Schedule) -> dict[str, list[str]]:
    members: dict[str, list[str]] = {}
    for well in producers:
        for group in schedule.ancestry(well.group):
            members.setdefault(group, []).append(well.settings.name)
    return members


def _with_groups(field: Field, producers: list[DeckWell], schedule: Schedule) -> Field:
    members = _members(producers, schedule)
    limits = {name: group_limits(name, schedule) for name in members}
    (network,) = field.networks
    if (supply := limits.get("FIELD", {}).pop("lift_gas_limit", None)) is not None:
        if network.lift_gas_limit == inf:
            network = replace(network, lift_gas_limit=supply)
        elif network.lift_gas_limit != supply:
            schedule.group("FIELD").leave_out("most lift gas", "--lift-gas-limit replaces it")
    groups = (
        _group(name, wells, limits[name])
        for name, wells in members.items()
        if name != "FIELD" or limits[name]
    )
    return replace(field, networks=(network,), groups=tuple(groups))


def _group(name: str, wells: list[str], limits: Limits) -> Group:
    return Group(id=name, wells=tuple(wells), **limits)


def _groups_of_one(
    producers: list[DeckWell], others: tuple[Group, ...], schedule: Schedule
) -> dict[str, Group]:
    """By well. Only a group can hold a well's own limits."""
    groups, taken = {}, {group.id for group in others}
    for well in producers:
        name, limits = well.settings.name, well_limits(well, schedule)
        if limits and len(taken) < MOST_GROUPS:
            groups[name] = _group(_free_name(f"well-{name}", taken), [name], limits)
            taken.add(groups[name].id)
        elif limits:
            for target in filter(well.settings.get, RATE_LIMITS):
                well.settings.leave_out(target, f"a field may have only {MOST_GROUPS:,} groups")
    return groups


def _free_name(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _name_the_rest(producers: list[DeckWell], routes: dict[str, Route | None], schedule: Schedule) -> None:
    """Notes all that stands for a producer, or for a group or node on its way, and that nothing has used."""
    on_the_way = dict.fromkeys(_members(producers, schedule))
    for group, route in routes.items():
        if route:
            on_the_way |= dict.fromkeys(route.nodes)
            name_other_flows(group, route, schedule)
    for node in schedule.groups.values():
        node.use("outlet node", "branch table", "pressure")
        if node.word("adds lift gas") == "ALQ" and node.name in on_the_way:
            node.leave_out("adds lift gas", "lift gas counts in a flowline's gas, not as its lift quantity")
    for settings in (*(well.settings for well in producers), *map(schedule.group, on_the_way)):
        for key in settings.unused():
            settings.leave_out(key, _ADVICE.get(key, ""))
    for name, settings in schedule.groups.items():
        if name not in on_the_way and name not in schedule.parents and not settings.get("outlet node"):
            for key in settings.unused():
                settings.leave_out(key, "no GRUPTREE or WELSPECS has such a group")
    schedule.name_unread()
