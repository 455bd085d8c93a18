"""From a field's networks to blocks, redoing only the wells that changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..field import Field, Network, Prices, Well
from ..modes import Mode, Modes, free_modes
from ..units import Units, gor_scale
from .block import Block, BlockBuilder, Wiring
from .pieces import well_pieces
from .records import PIECE, WELL, Records, packer
from .scale import Scale

_pack_well, _pack_piece = packer(WELL), packer(PIECE)


class _Row(NamedTuple):
    well: Well
    modes: tuple[Mode, ...] | None
    packed: bytes
    pieces: bytes


class _Context(NamedTuple):
    """All that a well's row depends on, besides the well."""

    prices: Prices
    units: Units
    scale: Scale
    wiring: Wiring
    recovery: float
    suction_unit: float | None
    discharge_unit: float | None

    @classmethod
    def of(cls, field: Field, network: Network, scale: Scale, wiring: Wiring) -> "_Context":
        pressures = network.compressor.max_suction, network.compressor.max_discharge
        return cls(field.prices, field.units, scale, wiring, network.gas_recovery, *pressures)


@dataclass(frozen=True)
class Packed:
    """A network's block, with what it was made from."""

    network: Network
    context: _Context
    rows: list[_Row]
    builder: BlockBuilder
    block: Block

    def same_shape(self, other: "Packed") -> bool:
        """Whether splits and starts made for one block mean the same in the other."""
        same_plant = self.builder is other.builder or (
            self.context.wiring == other.context.wiring
            and [limit[:3] for limit in self.block.limits] == [limit[:3] for limit in other.block.limits]
            and len(self.block.unknowns) == len(other.block.unknowns)
        )
        return same_plant and [row.well.id for row in self.rows] == [row.well.id for row in other.rows]


def pack_network(field: Field, network: Network, modes: Modes, scale: Scale, before: Packed | None) -> Packed:
    """The network's block. It is `before` itself if nothing that it depends on has changed."""
    same_prices = before is not None and before.context[:3] == (field.prices, field.units, scale)
    if (
        same_prices
        and before
        and before.network == network
        and all(row.modes == modes.get(row.well.id) for row in before.rows)
    ):
        return before
    if same_prices and before and _plant(before.network) == _plant(network):
        builder, context = before.builder, before.context
    else:
        builder = BlockBuilder(field.prices, scale)
        context = _Context.of(field, network, scale, builder.add_network(network))
    rows = _rows(network, modes, context, before.rows if before and before.context == context else ())
    return Packed(network, context, rows, builder, builder.finish(*_arrays(rows)))


def _plant(network: Network) -> tuple[Network, int]:
    return replace(network, wells=()), len(network.wells)


def pack_field(field: Field, modes: Modes, scale: Scale, sales_limit: float) -> Block:
    """The whole field as one block. Its last unknown is the interconnector's gas price."""
    builder = BlockBuilder(field.prices, scale)
    rows = []
    for network in field.networks:
        rows += _rows(network, modes, _Context.of(field, network, scale, builder.add_network(network)), ())
    builder.add_interconnector(sales_limit)
    return builder.finish(*_arrays(rows))


def _rows(network: Network, modes: Modes, context: _Context, known: Sequence[_Row]) -> list[_Row]:
    prices, units, scale, wiring, recovery, suction_unit, discharge_unit = context
    oil, water = (price * scale.liquid / scale.value for price in (prices.oil, prices.water))
    lift_cost, to_gas = prices.lift_gas / scale.gas_price, gor_scale(units) * scale.liquid / scale.gas
    first_manifold, first_separator = (
        next(iter(wiring.manifolds.values())),
        next(iter(wiring.separators.values())),
    )
    by_id = {row.well.id: row for row in known}
    rows = []
    for well in network.wells:
        row, own_modes = by_id.get(well.id), modes.get(well.id)
        if row is None or row.modes != own_modes or (row.well is not well and row.well != well):
            factor, outlet_slope, supply_slope = 1.0, 0.0, 0.0
            if (response := well.pressure_response) is None:
                pass
            elif suction_unit and discharge_unit:
                factor = response.factor(0.0, 0.0)
                outlet_slope, supply_slope = (
                    response.outlet_slope * suction_unit,
                    response.supply_slope * discharge_unit,
                )
            elif (factor := response.factor(well.outlet_pressure, well.supply_pressure)) < 0:
                factor = 0.0
            cut = well.water_cut or 0.0
            lift_price, supply = wiring.manifolds.get(well.manifold or "", first_manifold)
            packed = _pack_well(
                *(
                    oil * (1 - cut) - water * cut,
                    lift_cost,
                    (well.gor or 0.0) * (1 - cut) * to_gas,
                    cut,
                    recovery,
                ),
                *(factor, outlet_slope, supply_slope, 0, 0, lift_price),
                *wiring.separators.get(well.separator or "", first_separator),
                supply,
            )
            pieces = well_pieces(well, own_modes or free_modes(well), scale)
            row = _Row(well, own_modes, packed, b"".join([_pack_piece(*piece) for piece in pieces]))
        rows.append(row)
    return rows


def _arrays(rows: Sequence[_Row]) -> tuple[Records, Records]:
    wells = np.frombuffer(bytearray().join([row.packed for row in rows]), WELL)
    counts = np.array([len(row.pieces) for row in rows], int) // PIECE.itemsize
    wells["end"] = counts.cumsum()
    wells["first"] = wells["end"] - counts
    return wells, np.frombuffer(b"".join([row.pieces for row in rows]), PIECE)
