"""A plan as a picture: the wells on their curves, the use of the limits, the gas sweep, and the networks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ..optimizer import Field, Plan
from ..optimizer.network_tree import Node, network_tree
from ..optimizer.sweep import SweepPoint, swept_quantity
from ..optimizer.units import LABELS
from .figures import drawing
from .tuning import MOST_LIMITS, MOST_NAMES, MOST_TREES

_ON, _OFF, _BINDING = "#1f6fb2", "#b0b7bf", "#d9730d"


def plot_plan(field: Field, plan: Plan, sweep: Sequence[SweepPoint], path: Path) -> None:
    with drawing(path):
        # The networks whose limits are worth most, since a picture cannot hold them all.
        pairs = sorted(
            zip(field.networks, plan.networks, strict=True),
            key=lambda pair: -sum(use.marginal_value * use.used for use in pair[1].limits),
        )
        trees = [network_tree(*pair, plan.groups) for pair in pairs[:MOST_TREES]]
        heights = [5, *(1 + 0.19 * max(node.row for node in tree) for tree in trees)]
        figure = Figure(figsize=(16 if sweep else 12, sum(heights)), layout="constrained")
        top, *rows = figure.subfigures(len(heights), squeeze=False, height_ratios=heights).flat
        panels = top.subplots(1, 3 if sweep else 2)
        for row, tree in zip(rows, trees, strict=True):
            _network(row.subplots(), tree, LABELS[field.units]["pressure"], len(pairs))
        gap = "no bound" if plan.gap is None else f"gap {plan.gap:.4%}"
        figure.suptitle(f"{plan.field}: {plan.objective:,.0f} per day, {gap}")
        _wells(panels[0], field, plan)
        _limits(panels[1], plan)
        if sweep:
            _sweep(panels[2], field, sweep)
        figure.savefig(path, dpi=110)


def _wells(axes: Axes, field: Field, plan: Plan) -> None:
    pairs = [(well, its) for well, its in zip(field.wells(), plan.wells(), strict=True) if well.curve]
    lines = []
    for well, its in pairs:
        rates = np.linspace(*well.injection_range, 60)
        *curve, advised = well.liquid_at([*rates, its.injection], its.outlet_pressure)
        # A flowing well's curve is drawn at the plan's pressures, so that its point lies on it.
        share = its.oil / advised if its.on and advised > 0 else 1 - (well.water_cut or 0)
        lines.append(np.column_stack([rates, (share * np.array(curve)).clip(0)]))
        if len(pairs) <= MOST_NAMES:
            at = (its.injection, its.oil) if its.on else tuple(lines[-1][-1])
            axes.annotate(well.id, at, (4, 4), textcoords="offset points", fontsize=8)
    alpha = min(max(30 / len(pairs), 0.08), 0.8)
    axes.add_collection(
        LineCollection(lines, colors=[_ON if its.on else _OFF for _, its in pairs], alpha=alpha)
    )
    flowing = [its for _, its in pairs if its.on]
    axes.scatter([w.injection for w in flowing], [w.oil for w in flowing], 6 + 25 * alpha, _ON, zorder=3)
    unit = LABELS[field.units]
    axes.set(
        title="Advised rates (grey wells are off)",
        xlabel=f"Injection, {unit['gas']}",
        ylabel=f"Oil, {unit['liquid']}",
    )
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))


def _network(axes: Axes, nodes: Sequence[Node], unit: str, networks: int) -> None:
    deepest, most = max(node.depth for node in nodes), max(nodes[0].liquid, 1e-9)
    places = [(0 if node.kind.startswith("well") else deepest - node.depth, node.row) for node in nodes]
    for node, (x, y) in zip(nodes, places, strict=True):
        color = _BINDING if node.binding else _ON if node.on else _OFF
        if node.parent is not None:
            to_x, to_y = places[node.parent]
            axes.plot(
                [x, to_x - 0.3, to_x],
                [y, y, to_y],
                color=_ON if node.on else _OFF,
                alpha=0.5,
                linewidth=0.7 + 6 * node.liquid / most,
            )
        axes.scatter(x, y, 50 if x else 15, color, zorder=3)
        label = node.id + (" off" if not node.on else f"  {node.pressure:.1f}" if node.pressure else "")
        style: dict[str, Any] = {"textcoords": "offset points", "fontsize": 8}
        axes.annotate(label, (x, y), (6, 6) if x else (-6, -3), ha="left" if x else "right", **style)
        axes.annotate("\n".join(node.binding), (x, y), (6, -6 if x else 8), va="top", color=_BINDING, **style)
    some = f" (one of {networks})" * (networks > MOST_TREES)
    axes.set_title(f"Network {nodes[0].id}{some}: pressures in {unit}; orange binds")
    axes.set(xlim=(-0.15 * deepest, 1.2 * deepest), ylim=(max(y for _, y in places) + 1, -1))
    axes.set_axis_off()


def _limits(axes: Axes, plan: Plan) -> None:
    uses = [
        use for each in (plan.networks, plan.groups) for owner in each for use in owner.limits if use.allowed
    ]
    uses.sort(key=lambda use: (use.binding, use.marginal_value * use.allowed, use.used / use.allowed))
    uses = uses[-MOST_LIMITS:]
    axes.barh(
        range(len(uses)),
        [100 * use.used / use.allowed for use in uses],
        0.6,
        color=[_BINDING if use.binding else _ON for use in uses],
    )
    axes.set_yticks(range(len(uses)), [f"{use.unit} {use.limit}" for use in uses], fontsize=8)
    axes.set(
        title="Tightest limits (orange ones bind)",
        xlabel="Used, %",
        xlim=(0, 100),
        ylim=(min(len(uses) - 6.5, -0.5), len(uses) - 0.5),
    )


def _sweep(axes: Axes, field: Field, sweep: Sequence[SweepPoint]) -> None:
    supply = swept_quantity(field)
    axes.plot([point.extra_gas for point in sweep], [point.value for point in sweep], "o-", color=_ON)
    axes.set(
        title="What more gas is worth",
        xlabel=f"{supply}, {LABELS[field.units]['gas']}",
        ylabel="Value per day",
    )
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.locator_params(axis="x", nbins=5)
