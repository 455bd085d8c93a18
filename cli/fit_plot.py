"""Each well's tests, their verdicts, its curve and the curve's band."""

from collections.abc import Callable, Mapping, Sequence
from math import ceil, sqrt
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..optimizer import Field
from ..optimizer.fitting import WellFit
from ..optimizer.units import LABELS
from .figures import drawing

_WELLS_A_PAGE = 30
_MARKS = {"accepted": ("o", "#1f6fb2"), "suspect": ("^", "#d9930d"), "rejected": ("x", "#c62828")}


def plot_fits(field: Field, fits: Mapping[str, WellFit], path: Path, note: Callable[[str], None]) -> None:
    """Thirty wells a page. Further pages go into the same PDF, or into numbered pictures."""
    shown = [fit for fit in fits.values() if fit.verdicts]
    pages = [shown[start : start + _WELLS_A_PAGE] for start in range(0, len(shown), _WELLS_A_PAGE)]
    with drawing(path):
        if path.suffix.lower() == ".pdf":
            with PdfPages(path) as pdf:
                for page in pages:
                    pdf.savefig(_page(field, page))
            return
        for number, page in enumerate(pages, 1):
            _page(field, page).savefig(
                path.with_stem(f"{path.stem}-{number}") if number > 1 else path, dpi=100
            )
    if len(pages) > 1:
        note(f"the plot has {len(pages)} pages, up to {path.with_stem(f'{path.stem}-{len(pages)}')}")


def _page(field: Field, fits: Sequence[WellFit]) -> Figure:
    columns = ceil(sqrt(1.2 * len(fits)))
    rows, unit = ceil(len(fits) / columns), LABELS[field.units]
    figure = Figure(figsize=(max(3 * columns, 8), 2.3 * rows + 1.3), layout="constrained")
    legend: dict[str, Artist] = {}
    for index, fit in enumerate(fits, 1):
        axes = figure.add_subplot(rows, columns, index)
        _well(axes, fit)
        legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.suptitle(f"{field.name}: tests are moved to each well's present pressure")
    figure.supxlabel(f"Injection, {unit['gas']}")
    figure.supylabel(f"Liquid, {unit['liquid']}")
    figure.legend(legend.values(), legend.keys(), loc="outside right upper", frameon=False)
    return figure


def _well(axes: Axes, fit: WellFit) -> None:
    well, response = fit.well, fit.well.pressure_response
    factor = response.factor(well.outlet_pressure, well.supply_pressure) if response else 1.0
    if well.curve and (band := fit.band()):
        rates = np.linspace(*well.injection_range, 80)
        axes.fill_between(
            band.rates, band.low, band.high, color="#1f6fb2", alpha=0.15, linewidth=0, label="90% band"
        )
        axes.plot(rates, factor * well.curve.liquid(rates), color="#12395b", label="curve")
    for status, (marker, colour) in _MARKS.items():
        if tests := [verdict.test for verdict in fit.verdicts if verdict.status == status]:
            liquids = [fit.comparable_liquid(test) for test in tests]
            axes.scatter(
                [test.injection for test in tests], liquids, 18, colour, marker=marker, label=status, zorder=3
            )
    axes.set_title(well.id, fontsize=10)
    axes.set_ylim(bottom=0)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.tick_params(labelsize=8)
