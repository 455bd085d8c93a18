"""`gaslift study`: what the advice gains on a simulated plant."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..optimizer import InputError
from .generate import parse_size
from .outputs import check_plot_name
from .progress import load_solver

if TYPE_CHECKING:
    from ..simulators.study.report import Report

_MOST_WELLS = 2_000


def study(
    size: Annotated[str, typer.Argument(help="Networks, and wells in each.")] = "2x50",
    days: Annotated[int, typer.Option(min=1, max=3_650)] = 90,
    step: Annotated[int, typer.Option(min=1, max=30, help="Days between rounds of telemetry.")] = 3,
    seeds: Annotated[int, typer.Option(min=1, max=1_000, help="How many plants to draw.")] = 10,
    first_seed: Annotated[int, typer.Option(min=0)] = 0,
    models: Annotated[
        bool, typer.Option(help="Whether the field file holds well models, or no curves.")
    ] = True,
    separator_limits: Annotated[bool, typer.Option(help="Whether separators limit the liquid.")] = True,
    test_bias: Annotated[float, typer.Option(min=0, max=0.3, help="By how much all tests are off.")] = 0.06,
    wrong_shapes: Annotated[
        float, typer.Option(min=0, max=1, help="Spread of the error in the models' gas axis.")
    ] = 0.3,
    gauges: Annotated[
        float, typer.Option(min=0, max=1, help="The share of wells with a bottom-hole gauge.")
    ] = 0.3,
    probing: Annotated[bool, typer.Option(help="Whether the advice may step wells to learn.")] = True,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Seeds to run at once.")] = 1,
    plot: Annotated[Path | None, typer.Option(help="Draw the result to this PNG, SVG or PDF file.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result, with each step's oil.")] = False,
) -> None:
    """Compare true oil under the advice with three baselines and an oracle, in closed loop."""
    from ..simulators.study.report import Report
    from ..simulators.study.trial import StudyDesign, run_trials

    networks, wells = parse_size(size)
    if networks < 1 or wells < 4 or networks * wells > _MOST_WELLS:
        raise InputError(
            f"the size {size} should have 4 or more wells a network, and {_MOST_WELLS:,} at most"
        )
    check_plot_name(plot)
    design = StudyDesign(
        networks=networks,
        wells=wells,
        days=days,
        step=step,
        models=models,
        separator_limits=separator_limits,
        test_bias=test_bias,
        wrong_shapes=wrong_shapes,
        gauges=gauges,
        probing=probing,
    )
    load_solver()
    print(
        f"Simulating {design.steps * step} days of {networks * wells} wells on {seeds} seeds", file=sys.stderr
    )
    trials = []
    for trial in run_trials(design, range(first_seed, first_seed + seeds), workers):
        trials.append(trial)
        print(f"Seed {trial.seed}: advice gives {trial.share('advice'):.2%} of the oracle", file=sys.stderr)
    report = Report(design, trials)
    print(json.dumps(report.to_dict()) if as_json else _table(report))
    if plot:
        from .study_plot import plot_study

        plot_study(report, plot)


def _table(report: "Report") -> str:
    from ..simulators.study.trial import STRATEGIES

    lines = [f"{'Strategy':<21}{'Oil, Sm3/d':>11}{'Of oracle':>11}{'Worst seed':>12}  Advice is ahead by"]
    for each in map(report.standing, STRATEGIES):
        line = f"{each.strategy:<21}{each.oil:>11,.0f}{each.share:>11.2%}{each.worst:>12.2%}"
        if each.strategy not in ("oracle", "advice"):
            margin = "" if each.margin is None else f" +/- {each.margin:.2%}"
            line += f"  {each.lead:+.2%}{margin}, on {each.beaten} of {len(report.trials)} seeds"
        lines.append(line)
    if report.coverage_in_use is not None:
        lines.append(
            f"\nThe 90% intervals held the true oil {report.coverage_in_use:.1%} of the time at the rates in "
            f"use,\nand {report.coverage_across:.1%} across the wells' ranges."
        )
    return "\n".join(lines)
