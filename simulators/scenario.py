"""Scenario files, format 1: a field, some traffic or a plant, and what the daemon should make of it."""

import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, with_config

from ..daemon import Settings
from ..daemon.config import Config, MqttConfig, OpcUaConfig, config_from_document
from ..daemon.inputs.messages import Time
from ..daemon.inputs.tag_list import with_listed_tags
from ..daemon.inputs.topics import Topics
from ..optimizer import Field, InputError, load_field
from ..optimizer.files.document import Document, Place, read_document
from ..optimizer.files.field_file import field_from_document
from ..optimizer.values import CLOSED
from .expectations import Expectation
from .historian import Historian, read_historian
from .plant.events import Event, Publish, unknown_names
from .plant.plant import Plant
from .plant.process import Process
from .plant.settings import PlantSettings, Seconds
from .playback import Replay, close_loop, replay
from .recording import read_recording
from .traffic import Received
from .tuning import MOST_ROUNDS

_START = 1_767_225_600.0


@with_config(CLOSED)
@dataclass(frozen=True, slots=True, kw_only=True)
class ScenarioFile:
    """Paths are relative to the file. `field` may name a daemon's config, whose settings then apply."""

    format: Literal[1]
    field: Path
    settings: Settings | None = None
    start: Time = _START
    duration: Seconds | None = None
    plant: PlantSettings | None = None
    recording: Path | None = None
    historian: Historian | None = None
    events: tuple[Event, ...] = ()
    expect: tuple[Expectation, ...] = ()


SCENARIO = TypeAdapter(ScenarioFile)


@dataclass(frozen=True)
class Site:
    """A field, and how its daemon is set up."""

    field: Field
    settings: Settings
    mqtt: MqttConfig = MqttConfig()  # noqa: RUF009
    opcua: OpcUaConfig | None = None
    has_broker: bool = True

    @classmethod
    def of(cls, config: Config, field: Field) -> "Site":
        config = with_listed_tags(config)
        return cls(field, config, config.mqtt, config.opcua, config.has_broker)


@dataclass(frozen=True)
class ScenarioResult:
    replay: Replay
    expectations: int
    failures: tuple[str, ...]


def load_site(path: Path) -> Site:
    """From a daemon's config, or from a field file with the default settings."""
    document = read_document(path)
    if isinstance(document.data, dict) and "field" in document.data and "networks" not in document.data:
        config = config_from_document(document, path.parent)
        return Site.of(config, load_field(config.field))
    return Site(field_from_document(document), Settings())


def load_scenario(path: Path) -> tuple[ScenarioFile, Site]:
    document = read_document(path)
    if isinstance(document.data, dict) and document.data.keys() & {"networks", "mqtt"}:
        raise InputError(f"{path}: this is a field or a config, not a scenario; name the traffic after it")
    scenario = document.validate(SCENARIO)
    site = load_site(path.parent / scenario.field)
    _check(document, scenario, site.field)
    return scenario, replace(site, settings=scenario.settings or site.settings)


def _check(document: Document, scenario: ScenarioFile, field: Field) -> None:
    problems: list[tuple[Place, str]] = []
    sources = [key for key in ("plant", "recording", "historian") if getattr(scenario, key) is not None]
    if len(sources) > 1:
        problems.append(((sources[1],), f"give either this or {sources[0]}, not both"))
    if scenario.duration is None and sources in ([], ["plant"]):
        problems.append((("duration",), "is required without a recording or a historian"))
    if scenario.plant and (scenario.duration or 0) > MOST_ROUNDS * scenario.plant.interval:
        problems.append((("duration",), f"is more than the limit of {MOST_ROUNDS:,} times plant.interval"))
    for section in ("events", "expect"):
        for index, item in enumerate(getattr(scenario, section)):
            problems += [((section, index, key), cause) for key, cause in unknown_names(item, field)]
            if section == "events" and not (scenario.plant or isinstance(item, Publish)):
                problems.append(((section, index, "kind"), f"{item.kind} needs a `plant` to happen to"))
            if section == "expect" and item.before <= item.after:
                problems.append(((section, index, "before"), "must be later than `after`"))
    if problems:
        raise document.error(problems)


def run_scenario(path: str | PathLike[str]) -> ScenarioResult:
    """Run a scenario file. `failures` is empty if every expectation was met. Raises `InputError`."""
    (scenario, site), folder = load_scenario(Path(path)), Path(path).parent
    field, settings = site.field, site.settings
    if scenario.plant:
        plant = Plant(Process(field, scenario.plant, scenario.start), scenario.events, settings.prefix)
        result = close_loop(plant, scenario.duration or 0.0, settings)
    else:
        topics, traffic = Topics(settings.prefix, field.name), iter(list[Received]())
        if scenario.recording:
            traffic = read_recording(folder / scenario.recording)
        elif scenario.historian:
            traffic = read_historian(scenario.historian, field, topics, folder)
        start, traffic = _with_events(traffic, scenario, topics)
        result = replay(field, traffic, settings, scenario.duration, start)
    faults = (expectation.fault(result) for expectation in scenario.expect)
    return ScenarioResult(result, len(scenario.expect), tuple(filter(None, faults)))


def _with_events(
    traffic: Iterator[Received], scenario: ScenarioFile, topics: Topics
) -> tuple[float, Iterator[Received]]:
    first = next(traffic, None)
    start = first.time if first else scenario.start
    events = sorted((each for each in scenario.events if isinstance(each, Publish)), key=lambda each: each.at)
    published = [event.message(topics, start + event.at) for event in events]
    return start, in_order([[first] if first else [], traffic, published])


def in_order(streams: Iterable[Iterable[Received]]) -> Iterator[Received]:
    return heapq.merge(*streams, key=lambda message: message.time)
