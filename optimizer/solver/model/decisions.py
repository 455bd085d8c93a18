"""Between a block's solutions and a plan's decisions, in both directions."""

from collections.abc import Sequence

import numpy as np

from ...check import Decisions
from ...errors import Violation
from ...field import Field, Network
from .. import tuning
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
    point, plant = unknowns.tolist(), block.plants[0]
    pieces = block.pieces[settings["piece"]]
    low, high, rate = pieces["low"], pieces["high"], settings["rate"]
    # An interior-point method stops just short of the bounds and round numbers that it converges to.
    snapped = np.where(rate - low < tuning.SNAP, low, np.where(high - rate < tuning.SNAP, high, rate))
    noise = np.where((snapped == low) | (snapped == high), 1e-14, 3e-10) * scale.gas
    exact = snapped * scale.gas
    rounded = exact.round(7 - int(np.log10(scale.gas)))
    injection = np.where(abs(rounded - exact) < noise, rounded, exact)

    # A well that takes nothing and gives nothing is off, where it is allowed to be.
    first = block.pieces[block.wells["first"]]
    idle = (injection == 0) & (pieces["c0"] == 0) & (first["on"] == 0) & (first["cost"] <= pieces["cost"])
    pieces[idle] = first[idle]

    def level(name: str, unit: float) -> float:
        index = plant[name]
        value, unknown = point[index], block.unknowns[index]
        for bound in (unknown["low"], unknown["high"]):
            if abs(value - bound) < tuning.SNAP:
                return _tidy(bound * unit)
        return float(value * unit)

    net = level("exported", scale.gas) - level("imported", scale.gas)
    net = net if abs(net) > tuning.SNAP * scale.gas else 0.0
    piped = network.has_pressure_model
    decisions = Decisions(
        pieces["on"].astype(bool).tolist(),
        injection.tolist(),
        level("suction", plant["suction_unit"]) if piped else None,
        level("discharge", plant["discharge_unit"]) if piped else None,
        max(0.0, -net),
        max(0.0, net),
        level("flare", scale.gas),
    )
    return decisions, float(pieces["cost"].sum())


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
    wells, pieces = block.wells, block.pieces
    owner = np.repeat(np.arange(len(wells)), wells["end"] - wells["first"])
    rate = np.array(injection, float) / scale.gas
    distance = np.maximum(pieces["low"] - rate[owner], rate[owner] - pieces["high"]).clip(1e-9)
    distance += 1e3 * (pieces["on"] != np.array(on, bool)[owner]) + 1e-12 * pieces["cost"]
    settings = np.zeros(len(wells), SETTING)
    settings["rate"], settings["piece"] = rate, np.lexsort((distance, owner))[wells["first"]]
    return settings
