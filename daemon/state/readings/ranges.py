"""What each signal can read, going by the field file and the config."""

from collections.abc import Iterable, Mapping, Sequence
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from ....optimizer import InputError, Well
from ....optimizer.fitting import WellFit
from ....optimizer.units import PASCALS_PER_BAR, TO_SI
from ...inputs.messages import LIMIT_KEYS, RejectedError, quantity_of, signals_of
from ...inputs.sources import Source, Sources
from ...settings import SignalSettings
from ...tuning import COMPRESSOR_MARGIN, HIGHEST_BAR, MOST_GAS, MOST_LIQUID, USUAL_PRESSURE_FACTOR


class Range(NamedTuple):
    low: float = 0.0
    high: float = inf
    size: float | None = None
    """What a usual value is like, where the field tells."""
    configured: bool = False


def usual_pressure(well: Well, signal: str) -> float | None:
    own: float | None = getattr(well, signal, None)
    rows = getattr(well.curve, signal, None)
    reference = getattr(well.pressure_response, signal.replace("pressure", "reference"), None)
    return own or reference or (rows[len(rows) // 2] if rows else None)


def peak_liquid(well: Well) -> float:
    low, high = well.injection_range
    if well.curve is None or not isfinite(high):
        return inf
    return float(well.curve.liquid(np.linspace(low, high, 8)).max()) or inf


def configured_signals(
    settings: Sequence[SignalSettings], sources: Sources
) -> dict[tuple[Source | str, str], SignalSettings]:
    """By source, or by kind where no id is given, and by signal. Raises `InputError`."""
    found: dict[tuple[Source | str, str], SignalSettings] = {}
    problems = []
    for index, its in enumerate(settings):
        try:
            if its.signal not in (known := signals_of(its.kind)):
                raise RejectedError(f"a {its.kind} has no signal {its.signal!r}; it has {', '.join(known)}")
            found[sources.find(its.kind, its.id) if its.id else its.kind, its.signal] = its
        except RejectedError as error:
            problems.append(f"signals[{index}]: {error}")
    if problems:
        raise InputError(problems)
    return found


class Ranges:
    def __init__(
        self, sources: Sources, settings: Sequence[SignalSettings], fits: Mapping[str, WellFit]
    ) -> None:
        self._sources, self._fits = sources, fits
        self._configured = configured_signals(settings, sources)
        self.shortest_life = min((its.stale_after or inf for its in settings), default=inf)
        self.bar = PASCALS_PER_BAR / TO_SI[sources.field.units]["pressure"]

    def setting(self, source: Source, signal: str) -> SignalSettings | None:
        if not self._configured:
            return None
        return self._configured.get((source, signal)) or self._configured.get((source.kind, signal))

    def of(self, source: Source, signal: str) -> Range:
        if signal in LIMIT_KEYS:
            found = Range(size=self._sources.written(source, signal) or self._rate(source, signal).size)
        else:
            found = (self._pressure if quantity_of(signal) == "pressure" else self._rate)(source, signal)
        its = self.setting(source, signal)
        if its is None or (its.min is None and its.max is None):
            return found
        return Range(its.min or 0.0, found.high if its.max is None else its.max, found.size, True)

    def _wells(self, source: Source) -> Iterable[Well]:
        return (self._sources.wells[name] for name in self._sources.wells_of(source))

    def _pressure(self, source: Source, signal: str) -> Range:
        highest, network = HIGHEST_BAR * self.bar, self._sources.networks[source.network]
        if source.kind == "well":
            return Range(0.0, highest, usual_pressure(self._sources.wells[source.id], signal))
        supply = source.kind == "manifold" or signal == "discharge_pressure"
        side = "discharge" if supply else "suction"
        low, high = getattr(network.compressor, f"min_{side}"), getattr(network.compressor, f"max_{side}")
        if source.kind == "network" and high:
            return Range(low / COMPRESSOR_MARGIN, high * COMPRESSOR_MARGIN, high)
        wellhead = "supply_pressure" if supply else "outlet_pressure"
        usual = [usual_pressure(well, wellhead) or 0.0 for well in self._wells(source)]
        size = max(high or 0.0, *usual, 0.0) if source.kind != "network" else 0.0
        return Range(0.0, USUAL_PRESSURE_FACTOR * size, size) if size else Range(0.0, highest)

    def _rate(self, source: Source, signal: str) -> Range:
        wells = list(self._wells(source))
        if quantity_of(signal) == "liquid":
            size = sum(max(peak_liquid(well), self._fitted_peak(well)) for well in wells)
            most = MOST_LIQUID * size
        else:
            size = sum(well.injection_range[1] for well in wells)
            most = MOST_GAS * size if source.kind in ("well", "manifold") else inf
        return Range(0.0, most, size) if 0 < size < inf else Range()

    def _fitted_peak(self, well: Well) -> float:
        fitted = self._fits[well.id].well
        return 0.0 if fitted is well else peak_liquid(fitted)
