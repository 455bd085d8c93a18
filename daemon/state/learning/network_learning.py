"""One network's total meters and flowlines."""

from collections.abc import Iterator, Mapping
from math import inf

from ....optimizer import Flowline, Network
from ....optimizer.fitting import WellFit
from ....optimizer.fitting.lines import LineFit, LineFlow, learn_line, learned_line
from ....optimizer.fitting.samples import Sample
from ....optimizer.fitting.totals import Correction, Reconciliation
from ....optimizer.units import Units
from ...outgoing import MeterFactor, Reconciled, ReconciledWell, iso
from ...storage.records import Learned
from ...tuning import LINE_RESOLUTION
from ..fitted_curves import digest
from .outcomes import Outcomes


class NetworkLearning:
    def __init__(
        self, network: Network, units: Units, known: Learned | None, corrections: Mapping[str, Correction]
    ) -> None:
        """What is `known` of a flowline is dropped if the field file has changed that line."""
        self.network, self._units, self.sampled = network, units, -inf
        self.totals = Reconciliation(
            network, units, {(m.unit, m.signal): m for m in known.meters} if known else {}, corrections
        )
        self.outcomes = Outcomes(network.id)
        self._digests = {
            line.id: digest((line, line.table and line.table.inlet_pressures)) for line in network.flowlines
        }
        stored = known.lines if known else {}
        self._fits: dict[str, LineFit] = {
            name: fit for name, (written, fit) in stored.items() if self._digests.get(name) == written
        }
        self.lines = {
            line.id: learned_line(line, self._fits[line.id], units) if line.id in self._fits else line
            for line in network.flowlines
        }
        self._outward = sorted(network.flowlines, key=lambda line: len(network.route(line.id)))

    @property
    def record(self) -> Learned:
        lines = {name: (self._digests[name], fit) for name, fit in self._fits.items()}
        return Learned(list(self.totals.meters.values()), lines)

    def update(
        self, sample: Sample, fits: Mapping[str, WellFit], vessels: Mapping[str, float], limited: set[str]
    ) -> None:
        """`vessels` are the separators' pressures, for those that have no gauge."""
        self.totals.update(sample, fits, limited)
        pressures = dict(vessels) | {
            unit: its["pressure"] for unit, its in sample.meters.items() if "pressure" in its
        }
        flows = self.totals.flows
        for line in self._outward:
            if (outlet := pressures.get(line.to)) is None or not self.totals.knows(line.id):
                continue
            oil, water, formation, lift = (self.totals.upstream[line.id] @ flows).tolist()
            if inlet := pressures.get(line.id):
                self._learn(line, LineFlow(sample.time, inlet, outlet, oil, water, formation + lift))
            pressures[line.id] = inlet or self.lines[line.id].inlet_pressure(
                outlet, oil, water, formation + lift, self._units
            )

    def _learn(self, line: Flowline, seen: LineFlow) -> None:
        fit = learn_line(line, self._fits.get(line.id), seen, self._units, self.totals.unsettled(line.id))
        if fit is None:
            return
        self._fits[line.id], new = fit, learned_line(line, fit, self._units)
        was, now = (its.inlet_pressure(*seen[2:], self._units) for its in (self.lines[line.id], new))
        weights = self.lines[line.id].liquid_weight, new.liquid_weight
        if (
            abs(now - was) > LINE_RESOLUTION * now
            or abs(weights[0] - weights[1]) > 20 * LINE_RESOLUTION * weights[1]
        ):
            self.lines[line.id] = new

    def total(self, sample: Sample) -> tuple[str, float, dict[str, float]] | None:
        """The oil, or else the liquid, if sound meters on all its separators give it; and the reconciled sums."""
        vessels, meters = [unit.id for unit in self.network.all_separators], self.totals.meters
        oil, water = self.totals.flows.sum(axis=0)[:2].tolist()
        for signal in ("oil", "liquid"):
            if all(
                signal in sample.meters.get(v, ()) and (v, signal) in meters and not meters[v, signal].doubted
                for v in vessels
            ):
                return (
                    signal,
                    sum(sample.meters[v][signal] for v in vessels),
                    {"oil": oil, "liquid": oil + water},
                )
        return None

    def failures(self) -> Iterator[str]:
        for meter in self.totals.meters.values():
            if meter.failed:
                kind = "flowline" if meter.unit in self.lines else "separator"
                yield (
                    f"the {meter.signal} meter of {kind} {meter.unit} reads {meter.reads:.0%} of its wells' sum and is"
                    " not followed: it has failed, or a well has changed and needs a test"
                )

    def message(self, wall: float) -> Reconciled:
        rates = zip(self.network.wells, self.totals.flows.tolist(), strict=True)
        return Reconciled(
            time=iso(wall),
            test_bias=self.totals.test_bias,
            meters=[
                MeterFactor(
                    unit=its.unit, signal=its.signal, allocation_factor=its.factor, believed=not its.failed
                )
                for its in self.totals.meters.values()
            ],
            wells=[
                ReconciledWell(id=well.id, oil=oil, water=water, gas=gas)
                for well, (oil, water, gas, _) in rates
            ],
            flowlines=[
                {
                    "id": name,
                    "theta": None if its.table or its.theta == inf else its.theta,
                    "liquid_weight": its.liquid_weight,
                    "table_factor": self._fits[name].resistances[0].mean if its.table else None,
                }
                for name, its in self.lines.items()
                if name in self._fits
            ],
        )
