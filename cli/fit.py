"""`gaslift fit`: curves from well tests."""

import sys
import time
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..optimizer import Field, InputError, Well, field_from_dict, field_to_dict, load_field, save_field
from .outputs import check_field_name, check_plot_name
from .sheet_options import (
    PANEL,
    ColumnOption,
    DateOrder,
    DecimalOption,
    EncodingOption,
    SheetOption,
    column_map,
    note,
)

if TYPE_CHECKING:
    from ..optimizer.fitting import WellFit

_MOST_AHEAD = 366 * 86_400
SkipUnknown = Annotated[
    bool, typer.Option("--skip-unknown", help="Pass over tests of wells that the field lacks.")
]
DateOrderOption = Annotated[DateOrder | None, typer.Option(help="Day or month first.", rich_help_panel=PANEL)]
ZoneOption = Annotated[
    str | None, typer.Option(help="For times without one. By default UTC.", rich_help_panel=PANEL)
]


def fit(
    field: Annotated[Path, typer.Argument(help="The field. Curves that it has are the starting point.")],
    tests: Annotated[Path, typer.Argument(help="Well tests, as CSV or xlsx.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The fitted field; YAML or JSON by suffix.")],
    plot: Annotated[
        Path | None, typer.Option(help="Draw tests, curves and bands to a PNG, SVG or PDF.", metavar="FILE")
    ] = None,
    skip_unknown: SkipUnknown = False,
    column: ColumnOption = None,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    zone: ZoneOption = None,
    sheet: SheetOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Fit each well's curve to its tests, and say which tests were not believed."""
    from rich.console import Console
    from rich.progress import Progress

    from ..optimizer.files.columns import SheetOptions
    from ..optimizer.files.well_tests import load_well_tests
    from ..optimizer.fitting import fit_field

    check_field_name(output)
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
    # Every curve is for the day of the newest test, so the result does not depend on when this is run.
    newest = max(read, key=lambda test: test.time)
    if (now := newest.time) > time.time() + _MOST_AHEAD:
        raise InputError(
            f"{tests}: a test of {newest.well} is dated over a year ahead, which would outdate all the others"
        )
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        task = progress.add_task("Fitting", total=2 * len(list(model.wells())))
        fits = fit_field(model, read, now, lambda: progress.advance(task))
    save_field(
        field_from_dict(field_to_dict(model.with_wells({name: its.well for name, its in fits.items()}))),
        output,
    )
    _report(model, fits)
    if plot:
        from .fit_plot import plot_fits

        plot_fits(model, fits, plot, note)


def _report(model: Field, fits: Mapping[str, "WellFit"]) -> None:
    verdicts = [verdict for its in fits.values() for verdict in its.verdicts]
    for verdict in verdicts:
        if verdict.status != "accepted":
            day = datetime.fromtimestamp(verdict.test.time, UTC).date()
            print(f"{verdict.test.well} {day} {verdict.status}: {verdict.reason}")
    fitted = {well.id for well in model.wells() if _rests_on_tests(fits[well.id], well)}
    counts = Counter(verdict.status for name in fitted for verdict in fits[name].verdicts)
    used = counts["accepted"] + counts["suspect"]
    print(
        f"Fitted {len(fitted)} of {len(fits)} wells to {used} tests ({counts['accepted']} accepted, "
        f"{counts['suspect']} suspect); {len(verdicts) - used} not used."
    )
    for well in model.wells():
        if well.id in fitted and well.curve is None and well.kickoff is None:
            _report_assumed_kickoff(fits[well.id])
    if written := [name for name, its in fits.items() if its.well.curve and name not in fitted]:
        print(f"Curve not fitted to any test: {', '.join(written)}")
    if waiting := [name for name, its in fits.items() if its.well.curve is None]:
        print(f"Still without a curve: {', '.join(waiting)}")


def _rests_on_tests(fit: "WellFit", written: Well) -> bool:
    believed = any(verdict.status != "rejected" for verdict in fit.verdicts)
    return believed and (fit.measured or fit.well.curve != written.curve)


def _report_assumed_kickoff(fit: "WellFit") -> None:
    start = fit.well.injection_range[0]
    lowest = min((each.test.injection for each in fit.verdicts if each.test.liquid > 0), default=0)
    if start < lowest:
        print(
            f"{fit.well.id}: its curve starts at {start:.6g}, below its lowest test at {lowest:.6g}. That"
            " kick-off is assumed; set `kickoff` if the well needs more gas to flow."
        )
