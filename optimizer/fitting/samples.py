"""One network at one moment, as its meters show it and as the fitted curves would have it."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from ..field import Network, Separator, Well
from ..units import Units, gor_scale
from .evidence import Array


class Running(NamedTuple):
    """A well that flows. A pressure of None is the well's own."""

    injection: float
    outlet: float | None = None
    supply: float | None = None


class Sample(NamedTuple):
    """Averages over some minutes. `meters` holds each flowline's and separator's readings by signal."""

    time: float
    wells: Mapping[str, Running]
    meters: Mapping[str, Mapping[str, float]]
    separators: Sequence[Separator] = ()
    """With the capacities in force."""


def well_flows(network: Network, well: Well, at: Running | None, units: Units) -> tuple[float, ...]:
    """Oil, water, formation gas and returning lift gas, while it runs. Infinite for a well without a curve."""
    if at is None:
        return 0.0, 0.0, 0.0, 0.0
    liquid = max(float(well.liquid_at(*at)), 0.0) if well.curve else inf
    oil = liquid * (1 - (well.water_cut or 0.0))
    return oil, liquid - oil, oil * (well.gor or 0.0) * gor_scale(units), network.gas_recovery * at.injection


def upstream(network: Network) -> dict[str, Array]:
    """For each flowline and separator, 1 for each of the network's wells that flows through it."""
    units = [*(line.id for line in network.flowlines), *(unit.id for unit in network.all_separators)]
    members = {unit: np.zeros(len(network.wells)) for unit in units}
    routes = {line.id: [each.id for each in network.route(line.id)] for line in network.flowlines}
    for i, well in enumerate(network.wells):
        for unit in (*routes.get(well.flowline or "", ()), network.separator_of(well)):
            members[unit][i] = 1
    return members
