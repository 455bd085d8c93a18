"""`gaslift fit`: a field with its curves fitted to a file of well tests."""

import sys
from collections import Counter, defaultdict
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

import typer

from ..optimizer import load_field, save_field
from .table_options import Column, Decimal, Encoding, Sheet, Unit, pairs


def fit(
    field: Annotated[Path, typer.Argument(help="The field as written.")],
    tests: Annotated[Path, typer.Argument(help="Well tests, as CSV or xlsx.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The fitted field: .yaml or .json.")],
    plot: Annotated[
        Path | None, typer.Option(help="Draw tests, curves and bands: .png, .svg or .pdf.")
    ] = None,
    column: Column = None,
    unit: Unit = None,
    date_order: Annotated[str | None, typer.Option(help="dmy or mdy, if the dates leave it open.")] = None,
    zone: Annotated[str | None, typer.Option(help="The zone of times that name none. Default: UTC.")] = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
) -> None:
    """Fit each well's curve to its tests, as of the newest test, and list the tests that are in doubt."""
    from ..optimizer.files.columns import TableOptions
    from ..optimizer.files.well_tests import load_well_tests
    from ..optimizer.fitting import fit_well

    written = load_field(field)
    options = TableOptions(
        columns=pairs(column),
        units=pairs(unit),
        date_order=date_order,
        zone=zone,
        decimal=decimal,
        sheet=sheet,
        encoding=encoding,
    )
    read = load_well_tests(tests, written, options, note=lambda text: print(text, file=sys.stderr))
    by_well = defaultdict(list)
    for test in read:
        by_well[test.well].append(test)
    now = max(test.time for test in read)
    fits = {well.id: fit_well(well, by_well[well.id], written.units, now) for well in written.wells()}
    save_field(written.with_wells({name: each.well for name, each in fits.items()}), output)

    verdicts = [verdict for each in fits.values() for verdict in each.verdicts]
    for verdict in verdicts:
        if verdict.status != "accepted":
            day = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=verdict.test.time)
            print(f"{verdict.test.well}  {day:%Y-%m-%d}  {verdict.status:8}  {verdict.reason}")
    for name, each in fits.items():
        if each.well.curve is None:
            print(f"{name}  has no curve and no test that flowed, so it gets no advice")
    counts = Counter(verdict.status for verdict in verdicts)
    print(f"{counts['accepted']} tests accepted, {counts['suspect']} suspect, {counts['rejected']} rejected.")
    if plot:
        from .fit_plot import plot_fits

        plot_fits(written, fits, plot)
