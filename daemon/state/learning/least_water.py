"""How far a separator's water can be turned down before a well must stop."""

from collections.abc import Mapping

from ....optimizer import Network, NetworkPlan
from ....optimizer.fitting import WellFit


def least_water(network: Network, unit: str, fits: Mapping[str, WellFit], planned: NetworkPlan) -> float:
    """Its planned water with each flowing well at its least gas, or that of any one well alone, if more."""
    rates = {well.id: well.injection for well in planned.wells if well.on}
    alone = least = now = 0.0
    for well in (fits[each.id].well for each in network.wells if network.separator_of(each) == unit):
        if well.curve:
            cut, low = well.water_cut or 0.0, well.injection_range[0]
            alone = max(alone, water := cut * float(well.liquid_at(low)))
            if well.id in rates:
                least, now = least + water, now + cut * float(well.liquid_at(rates[well.id]))
    water = sum(each.water for each in planned.separators if each.id == unit)
    return max(alone, water * min(least / now, 1.0) if now > 0 else 0.0)
