"""Random fields, a simulated plant, and replays. The names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .generator import generate_field
    from .playback import Finding, Replay, replay
    from .recording import read_recording
    from .scenario import ScenarioResult, run_scenario
    from .traffic import Received

__all__ = [
    "Finding",
    "Received",
    "Replay",
    "ScenarioResult",
    "generate_field",
    "read_recording",
    "replay",
    "run_scenario",
]

_MODULES = ("traffic", "generator", "playback", "recording", "scenario")


def __getattr__(name: str) -> object:
    """Imported on first use, so that generating a field does not load the daemon."""
    for module in (import_module(f".{each}", __name__) for each in _MODULES if name in __all__):
        if hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(name)
