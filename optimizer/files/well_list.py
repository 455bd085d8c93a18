"""A field from a spreadsheet with one row a well."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..units import Units
from .columns import CUT, OUTLET, SUPPLY, WELL, Columns, Meanings, TableOptions
from .vfp import LiftTable, read_lift_tables

MEANINGS: Meanings = {
    "well": WELL,
    "network": (None, "platform pad compressor facility"),
    "kickoff": ("gas", "kickoffrate mininjection minimuminjection"),
    "max_injection": ("gas", "maximuminjection maxgaslift maxliftgas maxinjectionrate"),
    "water_cut": (None, CUT),
    "gor": ("gor", "gasoilratio"),
    "min_stable_injection": ("gas", "minstablerate"),
    "outlet_pressure": ("pressure", OUTLET),
    "supply_pressure": ("pressure", SUPPLY),
    "manifold": (None, ""),
    "separator": (None, ""),
    "vfp_file": (None, "vfp lifttable"),
    "vfp_table": (None, "tablenumber"),
    "reservoir_pressure": ("pressure", "pres"),
    "productivity_index": (None, "pi"),
}
_NUMBERS = (
    "kickoff",
    "max_injection",
    "water_cut",
    "gor",
    "min_stable_injection",
    "outlet_pressure",
    "supply_pressure",
)
_INFLOW = ("reservoir_pressure", "productivity_index", "water_cut", "gor", "outlet_pressure")


def read_well_list(
    path: str | PathLike[str], units: Units, network: str, options: TableOptions
) -> tuple[list[dict[str, Any]], list[str]]:
    """The `networks` of a field file, and the columns not used. `network` takes wells that name none."""
    columns = Columns(path, MEANINGS, units, options, least=2)
    columns.require("well")
    if "productivity_index" in columns.index and columns.unit("productivity_index"):
        raise InputError(
            f"{path}: give the productivity index in the field's units, under a header without one"
        )
    texts = {key: columns.texts(key) for key in ("well", "network", "manifold", "separator", "vfp_file")}
    numbers = {key: columns.numbers(key) for key in MEANINGS if key not in texts}
    networks: dict[str, dict[str, Any]] = {}
    files: dict[str, dict[int, LiftTable]] = {}
    for row, line in enumerate(columns.table.lines):
        if not texts["well"][row]:
            raise InputError(f"{path}:{line}: the row names no well")
        name = texts["network"][row] or network
        home = networks.setdefault(name, {"id": name, "wells": []})
        given = {key: value for key, column in numbers.items() if (value := column[row]) is not None}
        well: dict[str, Any] = {"id": texts["well"][row]} | {
            key: given[key] for key in _NUMBERS if key in given
        }
        for kind in ("manifold", "separator"):
            if unit := texts[kind][row]:
                well[kind] = unit
                if {"id": unit} not in home.setdefault(f"{kind}s", []):
                    home[f"{kind}s"].append({"id": unit})
        if file := texts["vfp_file"][row]:
            try:
                if file not in files:
                    files[file] = read_lift_tables(Path(path).parent / file, units)
                well = _prior(files[file], given) | well
            except InputError as error:
                raise InputError(f"{path}:{line}: {error}") from None
        home["wells"].append(well)
    return list(networks.values()), columns.unused


def _prior(tables: dict[int, LiftTable], given: dict[str, float]) -> dict[str, Any]:
    if missing := [key for key in _INFLOW if key not in given]:
        raise InputError(f"a lift table also needs {', '.join(missing)}")
    number = given.get("vfp_table", next(iter(tables)) if len(tables) == 1 else -1)
    if number not in tables:
        raise InputError(f"vfp_table must be one of {', '.join(map(str, tables))}")
    table = tables[int(number)]
    if "max_injection" in given:
        table = replace(table, most_gas=given["max_injection"])
    reservoir, index, cut, gor, outlet = (given[key] for key in _INFLOW)
    return table.well_keys(reservoir, index, cut, gor, outlet, from_zero="kickoff" in given)
