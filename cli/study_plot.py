"""The closed-loop study as a picture: oil day by day, and each seed's share of the oracle's."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter, StrMethodFormatter

from ..simulators.study.report import Report
from ..simulators.study.trial import STRATEGIES
from .figures import drawing

_COLOURS = dict(zip(STRATEGIES, ("#222222", "#1f6fb2", "#d9730d", "#3a9a5b", "#9aa2ab"), strict=True))


def plot_study(report: Report, path: Path) -> None:
    design, trials = report.design, report.trials
    with drawing(path):
        figure = Figure(figsize=(14, 4.6), layout="constrained")
        rates, shares, seeds = figure.subplots(1, 3)
        figure.suptitle(f"Simulated: {design.networks * design.wells} wells, mean of {len(trials)} seeds")
        days = design.step * (np.arange(design.steps) + 0.5)
        oracle = np.array([trial.oil["oracle"] for trial in trials])
        for row, name in enumerate(STRATEGIES):
            oil = np.array([trial.oil[name] for trial in trials])
            style = {"color": _COLOURS[name], "linewidth": 2.4 if name == "advice" else 1.3, "label": name}
            rates.plot(days, oil.mean(axis=0), **style)
            if name != "equal split":  # so far behind that it would flatten the others
                shares.plot(days, (oil / oracle).mean(axis=0), **style)
            if name != "oracle":
                seeds.scatter(
                    [t.share(name) for t in trials], [row] * len(trials), c=_COLOURS[name], alpha=0.6
                )
        rates.set(title="True oil", xlabel="Day", ylabel="Sm³/d")
        rates.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        figure.legend(handles=rates.get_lines(), loc="outside lower center", ncols=5, frameon=False)
        shares.set(title="Share of the oracle's oil, the closest three", xlabel="Day")
        shares.yaxis.set_major_formatter(PercentFormatter(1))
        seeds.set(title="Share of the oracle's oil, by seed", ylim=(len(STRATEGIES) - 0.5, 0.5))
        seeds.set_yticks(range(1, len(STRATEGIES)), STRATEGIES[1:])
        seeds.xaxis.set_major_formatter(PercentFormatter(1))
        seeds.locator_params(axis="x", nbins=5)
        figure.savefig(path, dpi=100)
