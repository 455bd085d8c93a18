"""The plant as the daemon meets it: messages out, setpoints in."""

import json
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import asdict
from math import inf

import numpy as np
from pydantic import BaseModel, ValidationError

from ...daemon.inputs.messages import Time
from ...daemon.inputs.topics import Topics
from ...optimizer.values import NonNegative, Positive
from ..traffic import Received
from ..tuning import BATCH, MOST_SINGLE_READINGS
from .events import BackPressure, Derate, Event, ExtraTest, PriceChange, Publish, Silence, Workover
from .instruments import Instruments, Payload
from .process import Process


class _Setpoint(BaseModel):
    valid_until: Time
    on: bool | None = None
    injection: NonNegative = 0.0
    outlet_pressure: Positive | None = None
    suction_pressure: Positive | None = None
    discharge_pressure: Positive | None = None


class Plant:
    def __init__(self, process: Process, events: Iterable[Event] = (), prefix: str = "gaslift") -> None:
        self.process, self.topics = process, Topics(prefix, process.field.name)
        self.instruments = Instruments(process)
        self.happened: deque[tuple[float, str]] = deque(maxlen=100)
        self.on_event: Callable[[str], None] | None = None
        self.schedule(events, process.time)
        self._rated = process.surface.compressor_capacity.copy(), process.surface.lift_gas_limit.copy()

    def schedule(self, events: Iterable[Event], start: float) -> None:
        """Begin at `start`, with these events to come and the wells' tests spread over their interval."""
        process, settings = self.process, self.process.settings
        process.time = self._start = start
        self._events = deque(sorted(events, key=lambda event: event.at))
        turns = np.random.default_rng([settings.seed, 4]).permutation(len(process.well_ids)) + 0.5
        self._test_due = start + (settings.test_interval or inf) * turns / max(len(turns), 1)

    def follow(self, topic: str, payload: bytes) -> None:
        """Take a setpoint. Anything else, and advice that has expired, leaves the plant as it is."""
        levels, process = self.topics.levels(topic), self.process
        if not levels or len(levels) != 3 or levels[0] != "setpoint":
            return
        try:
            setpoint = _Setpoint.model_validate_json(payload)
        except ValidationError:
            return
        _, kind, name = levels
        if setpoint.valid_until <= process.time:
            return
        if kind == "well" and name in process.index and setpoint.on is not None:
            process.on[process.index[name]] = setpoint.on
            process.setpoint[process.index[name]] = setpoint.injection
            process.choke[process.index[name]] = setpoint.outlet_pressure or 0.0
        elif kind == "network" and name in process.surface.network_ids:
            surface = process.surface
            network = surface.network_ids.index(name)
            surface.suction[network] = setpoint.suction_pressure or surface.suction[network]
            surface.discharge[network] = setpoint.discharge_pressure or surface.discharge[network]

    def advance(self, time: float) -> list[Received]:
        """Run on to `time`. Returns a round of telemetry, then the tests and news that are due."""
        news = []
        while self._events and self._start + self._events[0].at <= time:
            news += self._happen(self._events.popleft(), time)
        self.process.advance(time)
        for well in np.flatnonzero(self._test_due <= time):
            self._test_due[well] = max(
                self._test_due[well] + (self.process.settings.test_interval or inf), time
            )
            news += self.test(int(well))
        readings = list(self.instruments.telemetry())
        if len(readings) <= MOST_SINGLE_READINGS:
            return [self._message(values, "telemetry", kind, name) for kind, name, values in readings] + news
        items = [{"kind": kind, "id": name, "time": time} | values for kind, name, values in readings]
        batches = (json.dumps(items[at : at + BATCH]).encode() for at in range(0, len(items), BATCH))
        return [Received(time, self.topics.make("telemetry", "batch"), batch) for batch in batches] + news

    def test(self, well: int, error: float | None = None) -> list[Received]:
        result = self.instruments.test(well, error)
        return [self._message(result, "test", self.process.well_ids[well])] if result else []

    def _message(self, values: Payload, *levels: str) -> Received:
        time = self.process.time
        return Received(time, self.topics.make(*levels), json.dumps({"time": time} | values).encode())

    def _happen(self, event: Event, time: float) -> list[Received]:
        process, surface = self.process, self.process.surface
        self.happened.append((time, str(event)))
        if self.on_event:
            self.on_event(str(event))
        match event:
            case Derate():
                self._derate(surface.network_ids.index(event.network), event.share)
            case Workover():
                chosen = np.arange(len(process.well_ids)) == process.index[event.well]
                process.reservoir.stimulate(np.where(chosen, event.factor, 1.0))
            case BackPressure():
                for unit, name in enumerate(surface.separator_ids):
                    if event.separator in (name, name.partition(":")[2]):
                        process.back_pressure[unit] *= event.factor
            case Silence():
                self.instruments.silent_until[process.index[event.well]] = time + event.duration
            case ExtraTest():
                process.advance(time)
                return self.test(process.index[event.well], event.error)
            case PriceChange():
                process.advance(time)
                process.prices = event.prices
                return [self._message({"prices": asdict(event.prices)}, "market")]
            case Publish():
                return [event.message(self.topics, time)]
        return []

    def _derate(self, network: int, share: float) -> None:
        surface, (capacity, limit) = self.process.surface, (rated[network] for rated in self._rated)
        if capacity < limit:
            surface.compressor_capacity[network] = share * capacity
        elif limit < inf:
            surface.lift_gas_limit[network] = share * limit
        else:
            # Nothing is written, so the share is of what the wells take now.
            gas = self.process.injection if share < 1 else self.process.reservoir.most_gas
            surface.lift_gas_limit[network] = share * surface.by_network(gas)[network]
