"""The picture of a fit: for each well its tests, their verdicts, the curve and its band."""

import sys
from collections.abc import Mapping
from math import ceil
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from ..optimizer import Field, InputError, Well
from ..optimizer.fitting import WellFit
from ..optimizer.units import LABELS

_PAGE = 24
_MOST_IN_AN_IMAGE = 120
_MARKS = {"accepted": ("o", "#1b7837"), "suspect": ("^", "#e08214"), "rejected": ("X", "#c51b1b")}


def plot_fits(field: Field, fits: Mapping[str, WellFit], path: Path) -> None:
    wells = [well for well in field.wells() if fits[well.id].verdicts]
    try:
        if path.suffix.lower() == ".pdf":
            with PdfPages(path) as pages:
                for start in range(0, len(wells), _PAGE):
                    _page(field, wells[start : start + _PAGE], fits).savefig(pages, format="pdf")
            return
        if len(wells) > _MOST_IN_AN_IMAGE:
            print(f"{path}: shows the first {_MOST_IN_AN_IMAGE} wells; a .pdf holds all", file=sys.stderr)
        _page(field, wells[:_MOST_IN_AN_IMAGE], fits).savefig(path, dpi=100)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {error}") from None


def _page(field: Field, wells: list[Well], fits: Mapping[str, WellFit]) -> Figure:
    columns = min(len(wells), 4)
    rows = ceil(len(wells) / columns)
    figure = Figure(figsize=(max(3.8 * columns, 9), 2.6 * rows + 1), layout="constrained")
    legend: dict[str, Artist] = {}
    for position, well in enumerate(wells, 1):
        axes = figure.add_subplot(rows, columns, position)
        _panel(axes, well, fits[well.id])
        legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=6, frameon=False)
    figure.supxlabel(f"Lift gas ({LABELS[field.units]['gas']})")
    figure.supylabel(f"Liquid at the well's pressures ({LABELS[field.units]['liquid']})")
    return figure


def _panel(axes: Axes, written: Well, fit: WellFit) -> None:
    well = fit.well
    response = well.pressure_response
    here = response.factor(well.outlet_pressure, well.supply_pressure) if response else 1.0
    if well.curve:
        rates = np.linspace(*well.injection_range, 60)
        if band := fit.band(rates):
            axes.fill_between(rates, band.low, band.high, color="#2166ac", alpha=0.2, lw=0, label="90% band")
        axes.plot(rates, here * well.curve.liquid(rates), color="#2166ac", label="fitted curve")
        if written.curve:
            axes.plot(rates, here * written.curve.liquid(rates), "--", color="grey", label="written curve")
    for status, (marker, colour) in _MARKS.items():
        tests = [verdict.test for verdict in fit.verdicts if verdict.status == status]
        # Each test is moved to the well's own pressures, or pressure would pass for scatter.
        factors = [
            response.factor(
                test.outlet_pressure or well.outlet_pressure, test.supply_pressure or well.supply_pressure
            )
            if response
            else 1.0
            for test in tests
        ]
        liquids = [test.liquid * here / max(factor, 0.1) for test, factor in zip(tests, factors, strict=True)]
        axes.scatter(
            [test.injection for test in tests], liquids, 24, colour, marker=marker, label=status, zorder=3
        )
    axes.set_title(well.id, fontsize=10, parse_math=False)
    axes.set_ylim(bottom=0)
    axes.locator_params(nbins=4)
