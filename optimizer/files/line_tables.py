"""A flowline's `table: {file, number}`: read into the field, and named again when the field is saved."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..flowlines import FlowlineTable
from ..units import Units
from .document import Place
from .eclipse.vfp import LiftTable, LiftTables, load_lift_tables


def flowline_table(table: LiftTable, file: Path | None = None, number: int | None = None) -> FlowlineTable:
    """The table at a lift quantity of 0, since a flowline's gas all counts in its gas ratio."""
    *axes, lifts = table.axes
    if table.lift == "TGLR" and len(lifts) > 1:
        raise InputError(
            f"table {number} is by TGLR; a flowline's table needs its gas on the gas fraction's axis"
        )
    inlets = table.pressures[:, :, :, 0]
    if len(lifts) > 1:
        inlets = inlets - (table.pressures[:, :, :, 1] - inlets) * lifts[0] / (lifts[1] - lifts[0])
    kinds: Any = table.kinds
    return FlowlineTable(
        file=str(file.resolve()) if file else None,
        number=number,
        rate_kind=kinds[0],
        water_kind=kinds[1],
        gas_kind=kinds[2],
        rates=tuple(table.rates.tolist()),
        outlet_pressures=tuple(axes[0].tolist()),
        water_ratios=tuple(axes[1].tolist()),
        gas_ratios=tuple(axes[2].tolist()),
        inlet_pressures=tuple(np.moveaxis(inlets, -1, 0).ravel().tolist()),
    )


class TableFiles:
    """Reads each file once, so that flowlines which name one table share it."""

    def __init__(self, folder: Path, units: Units) -> None:
        self._folder, self._units = folder, units
        self._read: dict[Path, LiftTables] = {}
        self._made: dict[tuple[Path, int], FlowlineTable] = {}

    def table(self, file: object, number: object) -> FlowlineTable:
        if not isinstance(file, str) or "\0" in file or type(number) is not int:
            raise InputError("needs `file`, a path, and `number`, a whole number")
        if (path := self._folder / file) not in self._read:
            self._read[path] = load_lift_tables(path, self._units)
        if number not in self._read[path]:
            raise InputError(f"{path} has no table {number}; it has {', '.join(map(str, self._read[path]))}")
        if (path, number) not in self._made:
            self._made[path, number] = flowline_table(self._read[path][number], path, number)
        return self._made[path, number]

    def reference(self, table: FlowlineTable) -> dict[str, Any] | None:
        """How a field in this folder can name the table. None if its file no longer holds just this table."""
        try:
            if table.file and self.table(table.file, table.number) == table:
                return {
                    "file": Path(os.path.relpath(table.file, self._folder)).as_posix(),
                    "number": table.number,
                }
        except ValueError:
            pass
        return None


def _items(owner: Any, key: str) -> Iterator[tuple[int, dict[str, Any]]]:
    items = owner.get(key) if isinstance(owner, dict) else None
    return (
        (i, item) for i, item in enumerate(items if isinstance(items, list) else ()) if isinstance(item, dict)
    )


def with_tables(data: Any, folder: Path, problems: list[tuple[Place, str]]) -> Any:
    """A copy of a field's raw data, with the tables in place of their names. The data may be of any shape."""
    named = [
        (t, k, table)
        for t, network in _items(data, "networks")
        for k, line in _items(network, "flowlines")
        if isinstance(table := line.get("table"), dict) and table.keys() <= {"file", "number"}
    ]
    if not named:
        return data
    files = TableFiles(folder, "field" if str(data.get("units")).strip().lower() == "field" else "metric")
    networks = list(data["networks"])
    for t in {t for t, _, _ in named}:
        networks[t] = networks[t] | {"flowlines": list(networks[t]["flowlines"])}
    for t, k, name in named:
        try:
            found = files.table(name.get("file"), name.get("number"))
        except InputError as error:
            found = None
            problems.append((("networks", t, "flowlines", k, "table"), str(error)))
        networks[t]["flowlines"][k] = networks[t]["flowlines"][k] | {"table": found}
    return data | {"networks": networks}
