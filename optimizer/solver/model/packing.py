"""From a field's networks to blocks, redoing only the wells that changed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ...field import Field, Network, Prices, Well, replaced_wells
from ...modes import Mode, Modes
from ...units import Units, gor_scale
from ..kernel.records import PIECE, WELL, Records, packer
from .block import Block
from .building import BlockBuilder, Wiring
from .pieces import packed_pieces
from .scale import Scale

_NAMES = list(WELL.names or ())
_pack_head, _pack_tail = (
    packer(WELL[_NAMES[: _NAMES.index("first")]]),
    packer(WELL[_NAMES[_NAMES.index("first") :]]),
)

_Row = tuple[bytes, bytes]
"""A well's row of `records.WELL`, and its pieces."""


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
    names: list[str]
    modes: list[tuple[Mode, ...] | None]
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
        return same_plant and self.names == other.names


def pack_network(field: Field, network: Network, modes: Modes, scale: Scale, before: Packed | None) -> Packed:
    """The network's block. It is `before` itself if nothing that it depends on has changed."""
    wells = network.wells
    own: list[tuple[Mode, ...] | None] = [modes.get(w.id) for w in wells] if modes else [None] * len(wells)
    same_prices = before is not None and before.context[:3] == (field.prices, field.units, scale)
    changed = replaced_wells(before.network, network) if before and same_prices else None
    if before and changed is not None:
        builder, context = before.builder, before.context
    else:
        builder = BlockBuilder(field.prices, scale)
        context = _Context.of(field, network, scale, builder.add_network(network))
    if not (before and before.context == context and len(before.rows) == len(wells)):
        names, rows = [well.id for well in wells], _rows(wells, modes, context)
    else:
        names, rows, old, old_modes = (
            list(before.names),
            list(before.rows),
            before.network.wells,
            before.modes,
        )
        places = range(len(wells)) if changed is None or own != old_modes else changed
        changed = [
            i for i in places if own[i] != old_modes[i] or not (wells[i] is old[i] or wells[i] == old[i])
        ]
        if builder is before.builder and not changed:
            return before
        for i, row in zip(changed, _rows([wells[i] for i in changed], modes, context), strict=True):
            names[i], rows[i] = wells[i].id, row
    return Packed(network, names, own, context, rows, builder, builder.finish(*_arrays(rows)))


def pack_field(field: Field, modes: Modes, scale: Scale, sales_limit: float) -> Block:
    """The whole field as one block. Its last unknown is the interconnector's gas price."""
    builder = BlockBuilder(field.prices, scale)
    rows = []
    for network in field.networks:
        rows += _rows(network.wells, modes, _Context.of(field, network, scale, builder.add_network(network)))
    builder.add_interconnector(sales_limit)
    return builder.finish(*_arrays(rows))


def _rows(wells: Iterable[Well], modes: Modes, context: _Context) -> list[_Row]:
    prices, units, scale, wiring, recovery, suction_unit, discharge_unit = context
    oil, water = (price * scale.liquid / scale.value for price in (prices.oil, prices.water))
    lift_cost, to_gas = prices.lift_gas / scale.gas_price, gor_scale(units) * scale.liquid / scale.gas
    # The last fields of a row depend only on where the well is connected.
    tails: dict[tuple[str | None, str | None], bytes] = {}
    rows = []
    for well in wells:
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
        cut, place = well.water_cut or 0.0, (well.manifold, well.flowline or well.separator)
        worth, gas_ratio = oil * (1.0 - cut) - water * cut, (well.gor or 0.0) * (1.0 - cut) * to_gas
        own_modes = modes.get(well.id)
        choke = (
            well.choke and outlet_slope < 0 and not any(mode.liquid is not None for mode in own_modes or ())
        )
        head = _pack_head(
            worth, lift_cost, gas_ratio, cut, recovery, factor, outlet_slope, supply_slope, well.uptime, choke
        )
        tail = tails.get(place) or tails.setdefault(place, _tail(wiring, *place))
        # The kernel's rates are averages over the time that a well is up and down.
        own = (
            scale
            if well.uptime == 1
            else Scale(scale.gas / well.uptime, scale.liquid / well.uptime, scale.value)
        )
        rows.append((head + tail, packed_pieces(well, own_modes, own)))
    return rows


def _tail(wiring: Wiring, manifold: str | None, outlet: str | None) -> bytes:
    lift_price, supply = wiring.manifolds.get(manifold or "") or next(iter(wiring.manifolds.values()))
    sees = wiring.outlets.get(outlet or "") or next(iter(wiring.outlets.values()))
    return _pack_tail(0, 0, lift_price, *sees, supply)


def _arrays(rows: Sequence[_Row]) -> tuple[Records, Records]:
    heads, pieces = zip(*rows, strict=True) if rows else ((), ())
    wells = np.frombuffer(bytearray().join(heads), WELL)
    ends = np.fromiter(accumulate(map(len, pieces), initial=0), int, len(rows) + 1) // PIECE.itemsize
    wells["first"], wells["end"] = ends[:-1], ends[1:]
    return wells, np.frombuffer(b"".join(pieces), PIECE)
