"""Lift curves, with their uncertainty, from well tests and steady meter readings."""

from .backtest import Prediction, Score, backtest
from .belief import Band
from .evidence import LiveReading, Verdict, WellTest, thin_readings
from .gain import GainEstimate, gain_uncertainty
from .habits import Habits
from .meter_stream import SignalEvent
from .monitor import WellMonitor
from .next_tests import TestAdvice, rank_tests
from .well_fit import WellFit, fit_field, fit_well, learn_habits

__all__ = [
    "Band",
    "GainEstimate",
    "Habits",
    "LiveReading",
    "Prediction",
    "Score",
    "SignalEvent",
    "TestAdvice",
    "Verdict",
    "WellFit",
    "WellMonitor",
    "WellTest",
    "backtest",
    "fit_field",
    "fit_well",
    "gain_uncertainty",
    "learn_habits",
    "rank_tests",
    "thin_readings",
]
