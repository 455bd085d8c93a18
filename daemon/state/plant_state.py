"""All that is known of the plant, part by part. Each part stores and restores its own facts."""

from collections.abc import Iterable
from math import inf

from ...optimizer import Field, Operation, Override, Plan, WellState
from ...optimizer.quick import quick
from ..inputs.sources import Source, Sources
from ..settings import Settings
from ..storage.journal import Journal
from ..storage.records import PRESSURES, READINGS
from ..tuning import SURVEY_EVERY, SURVEY_MOST_WELLS
from .fitted_curves import FittedCurves
from .learning import Learning
from .limits import Limits
from .live_field import Adjustment, LiveField
from .overrides import Overrides
from .overuse import Overuse
from .pipes import Pipes
from .readings import Belief, Readings
from .readings.clocks import HostClock
from .readings.gauges import compare_gas, compare_gauges
from .readings.ranges import Ranges
from .well_tests import WellTests
from .wells.well_states import WellStates

_state = quick(WellState)


class PlantState:
    def __init__(self, field: Field, settings: Settings, journal: Journal) -> None:
        self._journal, self._settings = journal, settings
        self.clock = HostClock()
        self.sources = sources = Sources(field)
        self.tests = WellTests(journal)
        self.curves = FittedCurves(sources.wells, field.units, self.tests, journal)
        self.belief = Belief(Ranges(sources, settings.signals, self.curves.fits))
        self.readings = Readings(field.units, settings.freshness, self.belief)
        self.limits, self.overrides, self.pipes = Limits(sources, journal), Overrides(journal), Pipes(journal)
        self.wells = WellStates(self.readings, self.belief, self.curves.fits, settings, journal)
        self.overuse = Overuse(self.readings, self.limits, journal)
        self.live = LiveField(
            sources, self.readings, self.limits, self.overuse, self.curves, self.pipes, self.wells.pressures
        )
        self.learning = Learning(sources, self.readings, self.wells, self.curves, self.live, journal)
        self._surveyed: dict[str, float] = {}

    def restore(self, saved: Journal) -> None:
        for part in (
            self.tests,
            self.curves,
            self.limits,
            self.overrides,
            self.pipes,
            self.overuse,
            self.learning,
        ):
            part.restore(saved)
        self.readings.restore(saved, self.sources)
        self.wells.restore(saved)

    def adopt(self, sources: Sources) -> None:
        """Take a new field file, keeping what was learned. On `InputError` nothing has changed."""
        ranges = Ranges(sources, self._settings.signals, self.curves.fits)
        self.overrides.field_changed(self.sources.wells.keys(), sources.wells.keys(), self.clock.wall)
        self.sources = sources
        self.curves.adopt(sources.wells)
        self.belief.adopt(sources, ranges)
        for part in (self.readings, self.limits, self.wells, self.overuse, self.live, self.learning):
            part.adopt(sources)

    def save(self) -> None:
        """Note what changes too often to be stored each time."""
        self.pipes.save()
        self.overuse.save()
        self.curves.save()
        self._journal.put(READINGS, dict(self.readings.wells))
        self._journal.put(
            PRESSURES, {name: its for name, its in self.wells.pressures.planned.items() if any(its)}
        )

    def refresh(self, plan: Plan | None, now: float) -> Field:
        """Weigh what has come since the last call, and give the field as it now is."""
        sources, live, wells = self.sources, self.live, self.wells
        for source in self.readings.review(now) | self.limits.review(now):
            live.touch(source, measured=True)
        self.readings.expect_moves(wells.following.moved, sources)
        wells.following.moved.clear()
        due = {*self._due(now)}
        for network in (sources.networks[name] for name in due | live.measured):
            compare_gauges(network, self.readings, self.belief, wells.flows, now)
            compare_gas(network, sources, self.readings, self.belief, now)
        odd = {sources.network_of(n).id for n in live.touched_wells if wells.flow.is_odd(n, now)}
        planned = {network.id: network for network in plan.networks} if plan else {}
        moving = {sources.network_of(name).id for name in wells.following.on_the_way()}
        for name in odd | due:
            network, self._surveyed[name], trims = sources.networks[name], now, dict(self.overuse.trims)
            for unit in network.all_separators:
                wells.flow.survey(Source("separator", name, unit.id), sources, self.curves.fits, now)
            if name in planned:
                self.overuse.review(network, planned[name], name in moving, now)
            live.touched_wells.update(
                well.id for well in network.wells if name in due or wells.needs_a_look(well.id)
            )
            if trims != self.overuse.trims:
                live.touch(Source("network", name, name))
        for source in self.readings.review(now):
            live.touch(source, measured=True)
        over = {source.network for source, limit in self.overuse.alarms if source.kind == "network"}
        wells.review(sources, self.overrides, over, now, self.clock.wall)
        self.learning.review(planned, now, self.clock.wall)
        live.adjust(self._adjustments())
        return live.refresh(planned, now)

    def _due(self, now: float) -> Iterable[str]:
        """Networks that have not been surveyed for a while; on a large field, a few at a time."""
        budget = SURVEY_MOST_WELLS
        for name, network in self.sources.networks.items():
            if budget > 0 and now - self._surveyed.get(name, -inf) >= SURVEY_EVERY:
                budget -= len(network.wells)
                yield name

    def _adjustments(self) -> dict[str, Adjustment]:
        flow, raised, closed = self.wells.flow, self.wells.kickoffs.raised, self.wells.closed()
        found = {}
        for name in (raised.keys() | flow.capped.keys() | closed) & self.sources.wells.keys():
            kickoff = raised.get(name)
            dry = name in closed or (kickoff is not None and kickoff.rate is None)
            lifted = kickoff is not None and not (kickoff.to_keep_flowing or name in flow.starting)
            found[name] = Adjustment(dry, flow.capped.get(name), kickoff and kickoff.rate, lifted)
        return found

    def overridden(self) -> dict[str, Override]:
        standing = self.overrides.in_force(self.clock.wall)
        return {well: its for well, its in standing.items() if well in self.sources.wells}

    def holds(self, now: float) -> dict[str, str]:
        """Why each well that must stay where it is must."""
        return self.wells.following.holds() | self.wells.unknowns(self.overrides, now)

    def operation(self, now: float) -> Operation:
        positions, holds, states = self.wells.positions, self.holds(now), {}
        locked = positions.locked(now)
        for name, fit in self.curves.fits.items():
            if (at := positions.position(fit.well)) or name in holds:
                on, rate = at or (False, 0.0)
                states[name] = _state(on=on, injection=rate, held=holds.get(name), locked=name in locked)
        return Operation(states=states, overrides=self.overridden(), moves=self._settings.moves.limits())
