"""`gaslift backtest`: how well the fit would have predicted each test from the earlier ones."""

import json
import sys
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..optimizer import InputError, load_field
from .fit import DateOrderOption, SkipUnknown, ZoneOption
from .outputs import check_plot_name
from .sheet_options import ColumnOption, DecimalOption, EncodingOption, SheetOption, column_map, note

if TYPE_CHECKING:
    from ..optimizer.fitting import Score


def backtest(
    field: Annotated[Path, typer.Argument(help="The field as written, not one fitted to these tests.")],
    tests: Annotated[Path, typer.Argument(help="Well tests, as CSV or xlsx.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the scores, and each prediction.")] = False,
    plot: Annotated[
        Path | None, typer.Option(help="Draw tests and predictions to a PNG, SVG or PDF.", metavar="FILE")
    ] = None,
    skip_unknown: SkipUnknown = False,
    column: ColumnOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    zone: ZoneOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Predict each test's oil from the tests before it, and compare that with repeating the last one."""
    from rich.console import Console
    from rich.progress import track

    from ..optimizer import fitting
    from ..optimizer.files.columns import SheetOptions
    from ..optimizer.files.well_tests import load_well_tests
    from ..optimizer.fitting.tuning import FIRST_PREDICTED

    check_plot_name(plot)
    model = load_field(field)
    options = SheetOptions(
        columns=column_map(column),
        date_order=date_order,
        decimal=decimal,
        zone=zone,
        sheet=sheet,
        encoding=encoding,
    )
    read = load_well_tests(tests, model, options, note, skip_unknown)
    walk = fitting.backtest(model, read)
    console = Console(stderr=True)
    predictions = list(
        track(walk, "Predicting", len(read), console=console, transient=True, disable=not sys.stderr.isatty())
    )
    if (score := fitting.Score.of(predictions)) is None:
        raise InputError(
            f"{tests}: nothing to predict: no well has a test with oil after {FIRST_PREDICTED} others"
        )
    by_well = defaultdict(list)
    for prediction in sorted(predictions):
        by_well[prediction.well].append(prediction)
    scores = {name: its for name, own in by_well.items() if (its := fitting.Score.of(own))}
    if unscored := sorted({test.well for test in read} - scores.keys()):
        note(f"no test could be predicted for {', '.join(unscored)}")
    if as_json:
        wells = {name: asdict(its) for name, its in scores.items()}
        rows = [each._asdict() for each in predictions]
        print(
            json.dumps(
                {"format": 1, "units": model.units, **asdict(score), "wells": wells, "predictions": rows}
            )
        )
    else:
        print(_table(scores, score, len(read)))
    if plot:
        from .fit_plot import plot_predictions

        plot_predictions(model, list(by_well.values()), plot, note)


def _table(wells: dict[str, "Score"], whole: "Score", given: int) -> str:
    width = max(map(len, [*wells, "All wells"]))
    lines = [f"{'Well':<{width}}  Tests  Fit's error  Last value's  90% interval held"]
    for name, its in [*wells.items(), ("All wells", whole)]:
        lines.append(
            f"{name:<{width}}{its.tests:>7}{its.fit_error:>13.1%}{its.last_value_error:>14.1%}{its.held:>19.0%}"
        )
    verdict = "better than" if whole.fit_error < whole.last_value_error else "no better than"
    lines.append(f"\nPredicted {whole.tests} of {given} tests.")
    lines.append(f"On these tests the fit predicts oil {verdict} repeating each well's last test.")
    return "\n".join(lines)
