"""`gaslift solve`: one plan."""

import json
import math
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import (
    Field,
    InputError,
    Operation,
    Override,
    SolveOptions,
    Solver,
    load_field,
    load_plan,
    plan_to_dict,
)
from ..optimizer.sweep import sweep_gas
from .outputs import check_plot_name, check_sheet_name
from .plan_sheet import write_plan_sheet
from .plan_table import print_plan, print_sweep
from .progress import load_solver, solver_progress


class Method(StrEnum):
    TR = "tr"
    BUNDLE = "bundle"
    MONOLITHIC = "monolithic"


class Relaxation(StrEnum):
    HOT = "hot"
    SCRATCH = "scratch"


class Master(StrEnum):
    DECOMPOSED = "decomposed"
    WHOLE = "whole"


def _option(panel: str, text: str, *names: str, metavar: str | None = None) -> object:
    return typer.Option(*names, help=text, rich_help_panel=panel, metavar=metavar)


def solve(
    field: Annotated[Path, typer.Argument(help="The field, as YAML or JSON.")],
    as_json: Annotated[bool, _option("Output", "Print only the plan, as JSON.", "--json")] = False,
    csv: Annotated[
        Path | None, _option("Output", "Write the wells' setpoints as CSV, TSV or xlsx.", metavar="FILE")
    ] = None,
    plot: Annotated[
        Path | None, _option("Output", "Draw the plan to a PNG, SVG or PDF.", metavar="FILE")
    ] = None,
    sweep: Annotated[
        bool, _option("Output", "Show what more or less gas would be worth.", "--sweep")
    ] = False,
    shut: Annotated[
        list[str] | None, _option("Overrides", "Keep a well off. May be repeated.", metavar="WELL")
    ] = None,
    fix: Annotated[
        list[str] | None, _option("Overrides", "Hold a well at a rate. May be repeated.", metavar="WELL=RATE")
    ] = None,
    gap: Annotated[float, _option("Search", "Stop at this relative gap to the bound.")] = SolveOptions().gap,
    time_limit: Annotated[
        float, _option("Search", "Then return the best plan so far.", metavar="SECONDS")
    ] = SolveOptions().time_limit,
    warm_start: Annotated[
        Path | None, _option("Search", "Start from an earlier plan.", metavar="PLAN")
    ] = None,
    workers: Annotated[int, _option("Search", "Processes that share the sub-networks.")] = 1,
    cluster: Annotated[
        str | None, _option("Search", "A Dask scheduler, or 'local'.", metavar="ADDRESS")
    ] = None,
    method: Annotated[Method, _option("Method", "Transfer resolve, bundle, or undecomposed.")] = Method.TR,
    relaxation: Annotated[Relaxation, _option("Method", "How the first relaxation starts.")] = Relaxation.HOT,
    master: Annotated[
        Master, _option("Method", "Whole-field NLPs by gas price, or by IPOPT.")
    ] = Master.DECOMPOSED,
    bundle_order: Annotated[int, _option("Method", "1, or 2 to use sub-Hessians.")] = 2,
    prove: Annotated[
        bool, _option("Search", "Spend the time on a bound that assumes nothing.", "--prove")
    ] = False,
) -> None:
    """Find the best setpoints for a field, with a bound on how far from the best they can be."""
    options = SolveOptions(
        method=method.value,
        gap=gap,
        time_limit=time_limit,
        workers=workers,
        cluster=cluster,
        prove=prove,
        relaxation=relaxation.value,
        master=master.value,
        bundle_order=bundle_order,  # type: ignore[arg-type]  # checked by SolveOptions
    )
    if csv and csv.resolve() in {path.resolve() for path in (field, warm_start) if path}:
        raise InputError(f"--csv {csv}: that file is an input, and would be overwritten")
    check_sheet_name(csv)
    check_plot_name(plot)
    model = load_field(field)
    if not any(well.curve for well in model.wells()):
        raise InputError(f"{field}: no well has a curve; fit curves to well tests with `gaslift fit` first")
    previous = load_plan(warm_start) if warm_start else None
    operation = _operation(model, shut or [], fix or [])
    load_solver()
    with Solver(options) as solver, solver_progress():
        plan = solver.solve(model, previous, operation)
        points = list(sweep_gas(solver, model, plan, operation)) if sweep else []

    if as_json:
        print(json.dumps(plan_to_dict(plan)))
    else:
        print_plan(plan)
    if points:
        print_sweep(model, points, sys.stderr if as_json else sys.stdout)
    if csv:
        write_plan_sheet(plan, csv)
    if plot:
        from .plan_plot import plot_plan

        plot_plan(model, plan, points, plot)


def _operation(field: Field, shut: list[str], fixed: list[str]) -> Operation | None:
    known, problems = {well.id for well in field.wells()}, []
    overrides = dict.fromkeys(shut, Override(mode="shut"))
    for order in fixed:
        name, _, text = order.rpartition("=")
        try:
            rate = float(text)
        except ValueError:
            rate = math.nan
        if not (name and 0 <= rate < math.inf):
            problems.append(f"--fix {order}: write a well and a rate of 0 or more, as in W1=400")
        elif name in overrides:
            problems.append(f"--fix {order}: {name} already has an override")
        else:
            overrides[name] = Override(mode="fixed", low=rate, high=rate)
    problems += [
        f"there is no well {name!r} in the field {field.name}" for name in overrides if name not in known
    ]
    if problems:
        raise InputError(problems)
    return Operation(overrides=overrides, strict_overrides=True) if overrides else None
