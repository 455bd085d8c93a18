"""The long-running advisor: messages in, plant state, drift, advice out. The names below are public."""

from .advice.advice import Advice
from .advisor import Advisor
from .config import Config, load_config
from .errors import StartError
from .outgoing import Publication
from .service import Daemon
from .settings import Settings
from .snapshot import Snapshot

__all__ = [
    "Advice",
    "Advisor",
    "Config",
    "Daemon",
    "Publication",
    "Settings",
    "Snapshot",
    "StartError",
    "load_config",
]
