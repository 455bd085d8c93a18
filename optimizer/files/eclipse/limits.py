"""A deck's limits on wells and groups, in the field's terms."""

from math import prod

from .schedule import DeckWell, Schedule
from .settings import Settings
from .vfp import LiftTables

RATE_LIMITS = {"ORAT": "oil_limit", "WRAT": "water_limit", "LRAT": "liquid_limit"}

Limits = dict[str, float]
"""By the keys of a `Group`."""


def efficiency(settings: Settings) -> float:
    if (factor := settings.number("efficiency")) is None:
        return 1.0
    if not 0 < factor <= 1:
        settings.leave_out("efficiency", "an uptime must be above 0 and at most 1")
        return 1.0
    return factor


def group_uptime(group: str, schedule: Schedule) -> float:
    """The share of the time that it runs, as the field sees it."""
    return prod(efficiency(schedule.group(name)) for name in schedule.ancestry(group) if name != "FIELD")


def well_uptime(well: DeckWell, schedule: Schedule) -> float:
    return float(f"{efficiency(well.settings) * group_uptime(well.group, schedule):.9g}")


def _averaged(limits: dict[str, float | None], uptime: float) -> Limits:
    """A deck limits the rate of a well or group while it runs. A field limits the average."""
    return {key: float(f"{limit * uptime:.9g}") for key, limit in limits.items() if limit is not None}


def _rate_limits(settings: Settings) -> dict[str, float | None]:
    limits = {}
    for target, key in RATE_LIMITS.items():
        limits[key] = settings.limit(target, "liquid")
        if limits[key] == 0:
            settings.remark(target, "is 0", "that is a limit, and allows no such flow")
    return limits


def well_limits(well: DeckWell, schedule: Schedule) -> Limits:
    return _averaged(_rate_limits(well.settings), well_uptime(well, schedule))


def group_limits(name: str, schedule: Schedule) -> Limits:
    group = schedule.group(name)
    for target in ("ORAT", "WRAT", "GRAT", "LRAT"):
        _drop_unless_enforced(group, target)
    gas = {
        "lift_gas_limit": group.limit("most lift gas", "gas"),
        "gas_limit": group.limit("most total gas", "gas"),
    }
    return _averaged(_rate_limits(group) | gas, group_uptime(name, schedule))


def _drop_unless_enforced(group: Settings, target: str) -> None:
    """GCONPROD enforces the rate of its control mode, and any other that has a procedure for an excess."""
    mode, general, own = map(group.word, ("mode", "procedure", f"{target} procedure"))
    if (setting := group.get(target)) is None or mode == target or (own or general) not in ("", "NONE"):
        return
    if setting.keyword == "GCONPROD":
        group.clear(target)
    elif target in RATE_LIMITS:
        group.remark(target, "is held", "a simulator may not hold it, since GCONPROD gives it no procedure")


def lift_gas_range(well: Settings, table: int, tables: LiftTables) -> tuple[float | None, float | None]:
    """The least and the most. A lift quantity alone fixes nothing, since choosing it is what a plan is for."""
    well.use("LIFT")
    most, least = well.limit("most lift gas", "gas"), well.limit("least lift gas", "gas")
    if (optimised := well.word("optimised")) in ("NO", "N"):
        fixed = _lift_quantity(well, table, tables) if most is None else most
        return fixed, fixed
    if optimised:
        well.leave_out("optimised", "it should be YES or NO")
    if least is not None and most is not None and least > most:
        well.leave_out("least lift gas", "it is above the most")
        return None, most
    return least, most


def _lift_quantity(well: Settings, table: int, tables: LiftTables) -> float | None:
    if not well.get("LIFT"):
        return 0.0
    if table in tables and not tables.lifts_by_gas_rate(table):
        well.leave_out("LIFT", "WLIFTOPT fixes it, but in the well's table it is not a gas rate")
        return None
    return well.limit("LIFT", "gas")
