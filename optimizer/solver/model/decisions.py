"""Between a block's solutions and a plan's decisions, in both directions."""

from collections.abc import Sequence

import numpy as np

from ...check import Decisions
from ...errors import Violation
from ...field import Field, Network
from .. import tuning
from ..kernel.entry import loops
from ..kernel.records import SETTING, Floats, Records
from .block import Block
from .scale import Scale


def _tidy(value: float) -> float:
    """Undo the rounding that scaling added, so that a limit of 20,000 comes back as 20,000."""
    return float(f"{value:.13g}")


def read_decisions(
    block: Block, network: Network, settings: Records, unknowns: Floats, scale: Scale
) -> tuple[Decisions, float]:
    """The decisions in field units, and the scaled cost of the modes they use."""
    plant, read = block.plant, np.empty((2, len(settings)))
    cost = loops().read_settings((block.wells, block.pieces, settings, scale.gas, read))

    def level(name: str, unit: float) -> float:
        value: float = unknowns.item(plant[name])
        for bound in block.unknowns.item(plant[name])[:2]:
            if abs(value - bound) < tuning.SNAP:
                return _tidy(bound * unit)
        return value * unit

    net = level("exported", scale.gas) - level("imported", scale.gas)
    net = net if abs(net) > tuning.SNAP * scale.gas else 0.0
    piped = network.has_pressure_model
    decisions = Decisions(
        read[0].astype(bool).tolist(),
        read[1].tolist(),
        level("suction", plant["suction_unit"]) if piped else None,
        level("discharge", plant["discharge_unit"]) if piped else None,
        max(0.0, -net),
        max(0.0, net),
        level("flare", scale.gas),
        _chokes(block, network, settings, unknowns) if block.has_chokes else {},
        {name: unknowns.item(j) * plant["suction_unit"] for name, j in block.pressures},
    )
    return decisions, cost


def _chokes(block: Block, network: Network, settings: Records, point: Floats) -> dict[str, float]:
    """The wellhead pressures that hold back those shares of the wells' liquid."""
    places = np.flatnonzero(settings["choked"] > 10 * tuning.SNAP)
    wells, shares = block.wells[places], settings["choked"][places].clip(None, 1 - tuning.SNAP)
    outlet, slope = point[wells["outlet"]], wells["outlet_slope"]
    factor = wells["factor"] + slope * outlet + wells["supply_slope"] * point[wells["supply"]]
    heads = (outlet - shares * factor / slope) * block.plant["suction_unit"]
    return {network.wells[i].id: head for i, head in zip(places.tolist(), heads.tolist(), strict=True)}


def close_balances(
    field: Field, decisions: Sequence[Decisions], violations: Sequence[Violation], scale: Scale
) -> list[Decisions]:
    """Put rounding errors in a gas balance on the import or the flare.

    They fail the check only where nothing goes through the compressor, so that its tolerance is absolute.
    """
    errors = {
        v.unit: v.value
        for v in violations
        if v.limit == "gas balance" and abs(v.value) < 10 * tuning.SNAP * scale.gas
    }
    return [
        its._replace(imported=max(its.imported - errors.get(network.id, 0.0), 0.0))
        if its.imported
        else its._replace(flare=max(its.flare + errors.get(network.id, 0.0), 0.0))
        for network, its in zip(field.networks, decisions, strict=True)
    ]


def nearest_settings(block: Block, on: Sequence[bool], injection: Sequence[float], scale: Scale) -> Records:
    """For each well, the piece nearest to a setting that it may no longer be able to take."""
    settings = np.zeros(len(on), SETTING)
    settings["rate"] = np.array(injection, float) / scale.gas
    loops().nearest_pieces((block.wells, block.pieces, np.array(on, float), settings))
    return settings
