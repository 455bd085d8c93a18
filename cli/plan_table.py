"""A plan as tables for the terminal."""

from collections.abc import Iterable, Sequence
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..optimizer import Field, Plan
from ..optimizer.sweep import SweepPoint, swept_quantity
from ..optimizer.units import LABELS
from .tuning import MOST_WELL_ROWS


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return (
        f"{value:,.0f}"
        if abs(value) >= 10_000 or value == 0
        else f"{value:,.1f}"
        if abs(value) >= 10
        else f"{value:.3g}"
    )


def _table(names: Sequence[str], rows: Iterable[Sequence[str | float | None]], text_columns: int) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(names):
        table.add_column(name, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        # Text objects, because a name may look like markup.
        table.add_row(*(Text(cell if isinstance(cell, str) else _number(cell)) for cell in row))
    return table


def _console(file: TextIO | None = None) -> Console:
    console = Console(file=file, highlight=False, markup=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def print_plan(plan: Plan) -> None:
    console, unit = _console(), LABELS[plan.units]
    gas, liquid, pressure = unit["gas"], unit["liquid"], unit["pressure"]
    wells = [
        (n.id, w.id, "on" if w.on else "off", w.injection, w.oil, w.water)
        for n in plan.networks
        for w in n.wells
    ]
    names = ("Network", "Well", "State", f"Injection\n{gas}", f"Oil\n{liquid}", f"Water\n{liquid}")
    console.print(_table(names, wells[:MOST_WELL_ROWS], 3))
    if len(wells) > MOST_WELL_ROWS:
        console.print(f"and {len(wells) - MOST_WELL_ROWS:,} more wells: --csv or --json gives them all")

    piped = any(network.suction_pressure for network in plan.networks)
    columns = [
        "Network",
        f"Lift gas\n{gas}",
        f"Oil\n{liquid}",
        f"Import\n{gas}",
        f"Export\n{gas}",
        f"Gas value\nper {gas.removesuffix('/d')}",
    ]
    columns += [f"Suction\n{pressure}", f"Discharge\n{pressure}"] * piped
    networks = [
        (
            n.id,
            n.lift_gas,
            n.oil,
            n.gas_import,
            n.gas_export,
            n.marginal_gas_value,
            n.suction_pressure,
            n.discharge_pressure,
        )[: len(columns)]
        for n in plan.networks
    ]
    console.print("", _table(columns, networks, 1))
    limits = [
        (u.unit, u.limit, u.allowed, u.marginal_value) for n in plan.networks for u in n.limits if u.binding
    ]
    if limits:
        console.print(
            "", _table(("Unit", "Binding limit", "Allows", "One more\nis worth"), limits[:MOST_WELL_ROWS], 2)
        )
    console.print()
    for notice in plan.notices:
        console.print(notice.text)
    bound = (
        "no bound"
        if plan.gap is None
        else f"bound {plan.upper_bound:,.2f} ({plan.bound_kind}), gap {plan.gap:.4%}"
    )
    stop = "" if plan.status == "optimal" else f" ({plan.stop_reason})"
    console.print(f"{plan.field}: {plan.status}{stop}, value {plan.objective:,.2f} per day, {bound}")
    console.print(
        f"Gas sale {_number(plan.gas_sale)} {gas}. Solved {plan.start} by {plan.method} in {plan.seconds:.3f} s."
    )


def print_sweep(field: Field, points: Sequence[SweepPoint], file: TextIO) -> None:
    unit = LABELS[field.units]
    supply = swept_quantity(field)
    names = (
        f"{supply}\n{unit['gas']}",
        f"Lift gas\n{unit['gas']}",
        f"Oil\n{unit['liquid']}",
        "Value\nper day",
        "Worth of the step\nper unit of gas",
        "Gap",
    )
    rows = []
    for before, point in zip([None, *points], points, strict=False):
        step = point.extra_gas - before.extra_gas if before else 0.0
        worth = round((point.value - before.value) / step, 9) if before and step else None
        rows.append((*point[:4], worth, "" if point.gap is None else f"{point.gap:.4%}"))
    _console(file).print("", _table(names, rows, 0))
