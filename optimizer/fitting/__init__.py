"""Lift curves, with their uncertainty, from well tests and steady meter readings."""

from .belief import Band
from .evidence import LiveReading, Verdict, WellTest, thin_readings
from .meter_stream import SignalEvent
from .monitor import WellMonitor
from .well_fit import WellFit, fit_well
from .worth import GainEstimate, TestAdvice, gain_uncertainty, rank_tests

__all__ = [
    "Band",
    "GainEstimate",
    "LiveReading",
    "SignalEvent",
    "TestAdvice",
    "Verdict",
    "WellFit",
    "WellMonitor",
    "WellTest",
    "fit_well",
    "gain_uncertainty",
    "rank_tests",
    "thin_readings",
]
