"""All that is known of the plant, part by part. Each part stores and restores its own facts."""

from ...optimizer import Field, Operation, Override
from ..inputs.sources import Sources
from ..settings import Settings
from ..storage.journal import Journal
from ..storage.records import PRESSURES, READINGS
from .fitted_curves import FittedCurves
from .limits import Limits
from .live_field import LiveField
from .overrides import Overrides
from .pipes import Pipes
from .positions import Positions
from .readings import Readings


class PlantState:
    def __init__(self, field: Field, settings: Settings, journal: Journal) -> None:
        self._journal, self._moves = journal, settings.moves.limits()
        self.sources = sources = Sources(field)
        self.readings = Readings(field.units, settings.freshness.stale_after)
        self.limits = Limits(sources, journal)
        self.overrides = Overrides(journal)
        self.curves = FittedCurves(sources.wells, field.units, journal)
        self.pipes = Pipes(journal)
        self.positions = Positions(self.readings, settings.moves, journal)
        self.live = LiveField(sources, self.readings, self.limits, self.curves, self.pipes)

    def restore(self, saved: Journal) -> None:
        self.readings.restore(saved, self.sources)
        for part in (self.limits, self.overrides, self.curves, self.pipes, self.positions, self.live):
            part.restore(saved)

    def adopt(self, sources: Sources) -> None:
        """Take a new field file, keeping what was learned."""
        self.sources = sources
        self.curves.adopt(sources.wells)
        for part in (self.readings, self.limits, self.live):
            part.adopt(sources)

    def save(self) -> None:
        """Note what changes too often to be stored each time."""
        self.pipes.save()
        self._journal.put(READINGS, dict(self.readings.wells))
        self._journal.put(PRESSURES, self.live.flowing_pressures())

    def overridden(self, now: float) -> dict[str, Override]:
        return {well: its for well, its in self.overrides.in_force(now).items() if well in self.sources.wells}

    def operation(self, field: Field, now: float) -> Operation:
        states = self.positions.states(field, now)
        return Operation(states=states, overrides=self.overridden(now), moves=self._moves)
