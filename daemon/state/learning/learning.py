"""Takes a sample of each network every few minutes, learns from it, and passes the results to the live field."""

from collections import deque
from collections.abc import Iterator
from math import exp, inf

from ....optimizer import Network, NetworkPlan, Plan, Well
from ....optimizer.fitting import LiveReading
from ....optimizer.fitting.samples import Running, Sample
from ....optimizer.fitting.totals import SIGNALS, Correction
from ....optimizer.fitting.tuning import NEARLY_BINDS, TOTAL_RESOLUTION
from ...inputs.sources import Source, Sources
from ...outgoing import Outcome, Reconciled
from ...storage.journal import Journal
from ...storage.records import LEARNED, TAUGHT, Learned
from ...tuning import MOST_OUTCOMES, SAMPLE_EVERY, SAMPLE_MOST_WELLS
from ..fitted_curves import FittedCurves
from ..live_field import LiveField
from ..readings import Readings
from ..wells.well_states import WellStates
from .averages import Averages, SteadyGauge
from .least_water import least_water
from .network_learning import NetworkLearning


class Learning:
    def __init__(
        self,
        sources: Sources,
        readings: Readings,
        wells: WellStates,
        curves: FittedCurves,
        live: LiveField,
        journal: Journal,
    ) -> None:
        self._readings, self._wells, self._curves, self._live, self._journal = (
            readings,
            wells,
            curves,
            live,
            journal,
        )
        self._networks: dict[str, NetworkLearning] = {}
        self._untaught: set[str] = set()
        """Networks whose meters were stored, by version 4, without what plans had taken from them."""
        self.outcomes: deque[Outcome] = deque(maxlen=MOST_OUTCOMES)
        self.adopt(sources)

    def adopt(self, sources: Sources, known: dict[str, Learned] | None = None) -> None:
        known = known or {name: its.record for name, its in self._networks.items()}
        units, self.averages = sources.field.units, Averages()
        self._networks = {
            name: NetworkLearning(its, units, known.get(name), self._live.corrections)
            for name, its in sources.networks.items()
        }
        self._gauges: dict[str, SteadyGauge] = {}
        self.reconciled: dict[str, Reconciled] = {}
        self.heard: set[str] = set()
        """Networks with readings that no sample has yet."""
        self._sources = sources
        for its in self._networks.values():
            self._live.learn_lines(its.network.id, tuple(its.lines.values()))

    def restore(self, saved: Journal) -> None:
        known, taught, networks = saved.each(LEARNED), saved.each(TAUGHT), self._sources.networks
        for name in taught.keys() & networks.keys():
            self._live.resume(networks[name], taught[name])
        self._untaught = {name for name in known.keys() - taught.keys() if known[name].meters}
        self.adopt(self._sources, known)

    def hear(self, source: Source, values: dict[str, float]) -> None:
        self.averages.add(source, values)
        self.heard.add(source.network)

    def refitted(self, network: str) -> None:
        """The factors on its old curves are wrong for the new ones, and must be mended before the next plan."""
        if (its := self._networks[network]).totals.settled:
            its.sampled = -inf

    def failures(self) -> Iterator[str]:
        return (text for its in self._networks.values() for text in its.failures())

    def close_gauge(self, well: str, wall: float) -> None:
        """Let the fit have what the well's gauge has shown so far."""
        if well in self._gauges and (reading := self._gauges[well].close()):
            self._curves.add_reading(well, reading, wall)

    def advise(self, plan: Plan, sequence: int, claimed: bool, now: float) -> None:
        """`claimed` is for a plan that says that it gains."""
        moved = {change.network for change in plan.changes}
        for planned in (network for network in plan.networks if network.id in moved):
            if outcome := self._networks[planned.id].outcomes.move(planned, sequence, claimed, now):
                self.outcomes.append(outcome)

    def review(self, planned: dict[str, NetworkPlan], now: float, wall: float) -> None:
        """Curves that are about to change would only teach what must be unlearned, so it waits for them."""
        while self._untaught and not self._curves.urgent:
            if (name := self._untaught.pop()) in self._networks:
                self._teach_again(self._networks[name], planned.get(name), wall)
        budget = 0 if self._curves.busy else SAMPLE_MOST_WELLS
        for name, its in self._networks.items():
            if budget > 0 and name in self.heard and now - its.sampled >= SAMPLE_EVERY:
                budget -= len(its.network.wells)
                self.heard.discard(name)
                its.sampled = now
                if sample := self._sample(its, planned.get(name), now, wall):
                    self._learn(its, sample, planned.get(name), now, wall)

    def _teach_again(self, its: NetworkLearning, planned: NetworkPlan | None, wall: float) -> None:
        """The meters' known excess is shared out over the wells, as the stored plan runs them."""
        wells = planned.wells if planned else ()
        running = {well.id: Running(well.injection, well.outlet_pressure, None) for well in wells if well.on}
        its.totals.update(Sample(wall, running, {}, ()), self._curves.fits, SIGNALS)
        self._teach(its, planned)

    def _sample(
        self, learning: NetworkLearning, planned: NetworkPlan | None, now: float, wall: float
    ) -> Sample | None:
        """None if the network has nothing to teach, or has a well whose flow is in doubt."""
        network, readings, meters = learning.network, self._readings, {}
        units = [("separator", unit.id) for unit in network.all_separators] + [
            ("flowline", k) for k in learning.lines
        ]
        for kind, name in units:
            source = Source(kind, network.id, name)
            means = self.averages.take(source)
            if "pressure" not in means and (level := readings.level(source, "pressure", now)):
                means["pressure"] = level  # a steady one may be sent only when it changes
            meters[name] = {key: mean for key, mean in means.items() if readings.meter(source, key, now)}
        advised = {well.id: well.outlet_pressure for well in planned.wells} if planned else {}
        running, sure = {}, True
        for well in network.wells:
            means = self.averages.take(Source("well", network.id, well.id))
            position = self._wells.positions.position(self._curves.fits[well.id].well)
            sure &= position is not None and well.id not in self._wells.flow.suspects
            if position and position.on and well.id not in self._wells.flow.dry:
                gas, own, supply = self._measured(well, means)
                behind = meters[well.flowline or network.separator_of(well)].get("pressure")
                outlet = own or (None if well.choke else behind) or advised.get(well.id)
                running[well.id] = Running(position.rate if gas is None else gas, outlet, supply)
                if (
                    own
                    and well.flowline
                    and not well.choke
                    and not readings.ever_heard(Source("flowline", network.id, well.flowline), "pressure")
                ):
                    # A line without a gauge has those of its open wells. The lowest has least in its way.
                    meters[well.flowline]["pressure"] = min(own, meters[well.flowline].get("pressure", own))
            if "bottomhole_pressure" in means:
                self._read_gauge(network, well, running.get(well.id), means["bottomhole_pressure"], now, wall)
        useful = any(key in SIGNALS or name in learning.lines for name, its in meters.items() for key in its)
        live = next(its for its in self._live.field.networks if its.id == network.id)
        return Sample(wall, running, meters, live.all_separators) if sure and useful else None

    def _measured(self, well: Well, means: dict[str, float]) -> list[float | None]:
        """Its gas and pressures, where they are believed. What was not sent lately has not changed."""
        reading = self._readings.wells.get(well.id)
        levels = {
            name: getattr(reading, name, None) for name in ("injection", "outlet_pressure", "supply_pressure")
        }
        return [None if level is None else means.get(name, level) for name, level in levels.items()]

    def _read_gauge(
        self, network: Network, well: Well, at: Running | None, pressure: float, now: float, wall: float
    ) -> None:
        name, wells, gauge = well.id, self._wells, self._gauges.setdefault(well.id, SteadyGauge())
        believed = self._readings.meter(Source("well", network.id, name), "bottomhole_pressure", now)
        troubled = name in self._readings.flags or name in wells.flow.kept or wells.following.strays(name)
        if at is None or troubled or not believed:
            reading = gauge.interrupt()
        else:
            reading = gauge.add(LiveReading(wall, at.injection, 0.0, at.outlet, at.supply, pressure))
        if reading:
            self._curves.add_reading(name, reading, wall)

    def _learn(
        self, its: NetworkLearning, sample: Sample, planned: NetworkPlan | None, now: float, wall: float
    ) -> None:
        network = its.network
        uses = planned.limits if planned else ()
        limited = {
            key
            for key in SIGNALS
            for use in uses
            if use.limit == f"{key}_capacity" and use.used >= NEARLY_BINDS * use.allowed
        }
        vessels = planned.separators if planned and network.has_pressure_model else network.separators
        its.update(
            sample, self._curves.fits, {unit.id: unit.pressure for unit in vessels if unit.pressure}, limited
        )
        self._live.learn_lines(network.id, tuple(its.lines.values()))
        if (total := its.total(sample)) and (outcome := its.outcomes.measure(now, *total)):
            self.outcomes.append(outcome)
        self.reconciled[network.id] = its.message(wall)
        self._journal.put(LEARNED, its.record, network.id)
        self._teach(its, planned)

    def _teach(self, its: NetworkLearning, planned: NetworkPlan | None) -> None:
        network = its.network
        if its.totals.meters:
            self._live.correct(its.totals.corrections)
        if its.totals.measures_liquid:
            self._share_bias()
            for unit in network.all_separators:
                if planned and (share := its.totals.water_margin(unit.id)):
                    least = least_water(network, unit.id, self._curves.fits, planned)
                else:
                    share = least = 0.0
                self._live.leave_free(Source("separator", network.id, unit.id), share, least)
        self._store_taught(network)

    def _store_taught(self, network: Network) -> None:
        self._journal.put(TAUGHT, self._live.taught(network), network.id)

    def _share_bias(self) -> None:
        """The tests of a network without a meter are taken to be as far off as the others'."""
        if unmetered := [its.network for its in self._networks.values() if not its.totals.meters]:
            biases = [its.totals.bias for its in self._networks.values() if its.totals.measures_liquid]
            shared = sum(bias.mean / bias.variance for bias in biases) / sum(
                1 / bias.variance for bias in biases
            )
            for network in unmetered:
                tested = (well.id for well in network.wells if self._curves.fits[well.id].measured)
                standing = ((name, self._live.corrections.get(name, Correction())) for name in tested)
                off = [name for name, its in standing if abs(its.liquid - exp(shared)) > TOTAL_RESOLUTION]
                self._live.correct(dict.fromkeys(off, Correction(exp(shared))))
                if off:
                    self._store_taught(network)
