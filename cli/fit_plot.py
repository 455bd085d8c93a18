"""Each well's tests: beside its curve, or beside what was predicted for them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from math import ceil, sqrt
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ..optimizer import Field
from ..optimizer.fitting import Prediction, WellFit
from ..optimizer.units import LABELS
from .figures import drawing

_Panel = Callable[[Axes], None]
_WELLS_A_PAGE = 30
_MARKS = {"accepted": ("o", "#1f6fb2"), "suspect": ("^", "#d9930d"), "rejected": ("x", "#c62828")}


def plot_fits(field: Field, fits: Mapping[str, WellFit], path: Path, note: Callable[[str], None]) -> None:
    unit, title = (
        LABELS[field.units],
        f"{field.name}: today's curves. Tests are moved to today's pressure; older ones are paler",
    )
    labels = title, f"Injection, {unit['gas']}", f"Liquid, {unit['liquid']}"
    _plot([partial(_well, fit=fit) for fit in fits.values() if fit.verdicts], labels, path, note)


def plot_predictions(
    field: Field, wells: Sequence[Sequence[Prediction]], path: Path, note: Callable[[str], None]
) -> None:
    title = f"{field.name}: each test, and what the tests before it predicted"
    labels = title, "Date", f"Oil, {LABELS[field.units]['liquid']}"
    _plot([partial(_history, predictions=its) for its in wells], labels, path, note)


def _plot(panels: Sequence[_Panel], labels: Sequence[str], path: Path, note: Callable[[str], None]) -> None:
    """Thirty wells a page. Further pages go into the same PDF, or into numbered pictures."""
    pages = [panels[start : start + _WELLS_A_PAGE] for start in range(0, len(panels), _WELLS_A_PAGE)]
    with drawing(path):
        if path.suffix.lower() == ".pdf":
            with PdfPages(path) as pdf:
                for page in pages:
                    pdf.savefig(_page(page, *labels))
            return
        for number, page in enumerate(pages, 1):
            _page(page, *labels).savefig(
                path.with_stem(f"{path.stem}-{number}") if number > 1 else path, dpi=100
            )
    if len(pages) > 1:
        note(f"the plot has {len(pages)} pages, up to {path.with_stem(f'{path.stem}-{len(pages)}')}")


def _page(panels: Sequence[_Panel], title: str, across: str, up: str) -> Figure:
    columns = ceil(sqrt(1.2 * len(panels)))
    rows = ceil(len(panels) / columns)
    figure = Figure(figsize=(max(3 * columns, 8), 2.3 * rows + 1.3), layout="constrained")
    legend: dict[str, Artist] = {}
    for index, draw in enumerate(panels, 1):
        draw(axes := figure.add_subplot(rows, columns, index))
        axes.set_ylim(bottom=0)
        axes.tick_params(labelsize=8)
        legend |= {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.suptitle(title, parse_math=False)
    figure.supxlabel(across)
    figure.supylabel(up)
    figure.legend(legend.values(), legend.keys(), loc="outside right upper", frameon=False)
    return figure


def _history(axes: Axes, predictions: Sequence[Prediction]) -> None:
    times, oil, predicted, low, high, _ = np.array([each[1:] for each in predictions]).T
    dates = times.astype("datetime64[s]")
    axes.vlines(dates, low, high, color="#1f6fb2", alpha=0.25, linewidth=4, label="90% interval")
    axes.plot(dates, predicted, "_", color="#12395b", label="predicted")
    axes.scatter(dates, oil, 10, "#d9930d", label="tested", zorder=3)
    axes.set_title(predictions[0].well, fontsize=10, parse_math=False)
    axes.set_ylim(top=1.5 * max(oil.max(), predicted.max()))
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=6))  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def _well(axes: Axes, fit: WellFit) -> None:
    well = fit.well
    if well.curve and (band := fit.band()):
        rates = np.linspace(*well.injection_range, 80)
        axes.fill_between(
            band.rates, band.low, band.high, color="#1f6fb2", alpha=0.15, linewidth=0, label="90% band"
        )
        axes.plot(rates, well.liquid_at(rates), color="#12395b", label="curve")
    times = [verdict.test.time for verdict in fit.verdicts]
    for status, (marker, colour) in _MARKS.items():
        if tests := [verdict.test for verdict in fit.verdicts if verdict.status == status]:
            liquids = [fit.comparable_liquid(test) for test in tests]
            shades = np.interp([test.time for test in tests], (min(times), max(times)), (0.2, 1.0))
            axes.scatter(
                [test.injection for test in tests],
                liquids,
                18,
                colour,
                marker=marker,
                label=status,
                alpha=shades,  # type: ignore[arg-type]  # the stubs omit arrays
                zorder=3,
            )
    axes.set_title(well.id, fontsize=10, parse_math=False)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
