"""Believed readings, averaged. Smoothed levels trail a move, and signals that trail unequally cannot be compared."""

from collections.abc import Mapping

from ....optimizer.fitting import LiveReading
from ...inputs.sources import Source
from ...tuning import GAUGE_SPAN, SAME_GAS, SETTLE_AFTER_MOVE


class Averages:
    def __init__(self) -> None:
        self._sums: dict[Source, dict[str, list[float]]] = {}

    def add(self, source: Source, values: Mapping[str, float]) -> None:
        sums = self._sums.get(source) or self._sums.setdefault(source, {})
        for name, value in values.items():
            if (its := sums.get(name)) is None:
                sums[name] = [value, 1]
            else:
                its[0] += value
                its[1] += 1

    def take(self, source: Source) -> dict[str, float]:
        """The mean of each signal that has come since the last call."""
        return {name: total / count for name, (total, count) in self._sums.pop(source, {}).items()}


class SteadyGauge:
    """One well's bottom-hole gauge, averaged for as long as its gas stays the same."""

    def __init__(self) -> None:
        self._samples: list[LiveReading] = []
        self._last: LiveReading | None = None
        self._moved = 0.0

    def add(self, sample: LiveReading) -> LiveReading | None:
        """Returns an average when one is complete."""
        last, self._last, done = self._last, sample, None
        usual = self._samples[0] if self._samples else last
        if last is None or usual is None:
            self._moved = sample.time
        elif abs(sample.injection - usual.injection) > SAME_GAS * usual.injection:
            self._moved, done = last.time, self.close()
        if sample.time - self._moved >= SETTLE_AFTER_MOVE:
            self._samples.append(sample)
        return self.close() if self._samples and sample.time - self._samples[0].time >= GAUGE_SPAN else done

    def interrupt(self) -> LiveReading | None:
        """The well is not flowing steadily. It must settle again."""
        self._last = None
        return self.close()

    def close(self) -> LiveReading | None:
        samples, self._samples = self._samples, []

        def mean(name: str) -> float | None:
            known = [value for each in samples if (value := getattr(each, name)) is not None]
            return sum(known) / len(known) if known else None

        pressures = (mean(f"{side}_pressure") for side in ("outlet", "supply", "bottomhole"))
        return (
            LiveReading(mean("time") or 0.0, mean("injection") or 0.0, 0.0, *pressures) if samples else None
        )
