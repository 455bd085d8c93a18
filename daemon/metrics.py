"""Prometheus metrics, in base units, from one snapshot, so that a scrape never mixes two plans."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

from prometheus_client import Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily

from ..optimizer import Plan
from ..optimizer.units import TO_SI, Quantity
from .snapshot import DURATION_BUCKETS, Durations, Snapshot

_HIGHEST_DRIFT = 100.0
_WELL_CACHE_SECONDS = 5.0
_WELL = ("network", "well")
_PARTS = ("broker", "subscription", "store", "solver", "field", "sparkplug")
_FLOW = "cubic_meters_per_second"


@dataclass
class _Families:
    """A collector of metrics that are already made."""

    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def _render(families: Iterable[Metric]) -> bytes:
    return generate_latest(_Families(families))


def _gauge(
    name: str,
    text: str,
    labels: Sequence[str],
    rows: Iterable[Sequence[str | float | None]],
    factor: float = 1.0,
) -> Metric:
    """Each row is the labels and then the value. A value that is not known has no series."""
    family = GaugeMetricFamily(f"gaslift_{name}", text, labels=labels)
    for *names, value in rows:
        if value is not None:
            family.add_metric([str(name) for name in names], float(value) * factor)
    return family


def _single(name: str, text: str, value: float | None, factor: float = 1.0) -> Metric:
    return _gauge(name, text, (), [(value,)], factor)


def _counter(
    name: str, text: str, labels: Sequence[str], counts: Iterable[tuple[Sequence[str], int]]
) -> Metric:
    family = CounterMetricFamily(f"gaslift_{name}", text, labels=labels)
    for names, count in counts:
        family.add_metric(names, count)
    return family


def _quantity(limit: str) -> Quantity:
    return "liquid" if limit in ("liquid_capacity", "water_capacity") else "gas"


def _plan(plan: Plan, wells: bool) -> Iterator[Metric]:
    si, networks = TO_SI[plan.units], plan.networks
    gas, liquid, per_gas = si["gas"], si["liquid"], 1 / (si["gas"] * 86_400)
    yield _single("solution_gap_ratio", "The plan's relative distance from its upper bound.", plan.gap)
    yield _single("plan_value", "The plan's value per day, in the currency of the prices.", plan.objective)
    yield _single("plan_upper_bound", "No plan is worth more per day than this.", plan.upper_bound)
    yield _single("plan_gain", "The plan's value per day above that of the rates it found.", plan.gain)
    yield _single("plan_moves", "Wells that the plan moves.", len(plan.changes))
    yield _single(f"gas_sale_{_FLOW}", "The planned gas sale.", plan.gas_sale, gas)
    for name, text, factor, values in (
        (
            f"transfer_setpoint_{_FLOW}",
            "Net transfer; export is positive.",
            gas,
            [n.gas_export - n.gas_import for n in networks],
        ),
        (f"network_lift_gas_{_FLOW}", "Planned lift gas.", gas, [n.lift_gas for n in networks]),
        (f"network_oil_{_FLOW}", "Predicted oil.", liquid, [n.oil for n in networks]),
        (
            "suction_pressure_setpoint_pascals",
            "Advised suction pressure.",
            si["pressure"],
            [n.suction_pressure for n in networks],
        ),
        (
            "discharge_pressure_setpoint_pascals",
            "Advised discharge pressure.",
            si["pressure"],
            [n.discharge_pressure for n in networks],
        ),
        (
            "marginal_gas_value_per_cubic_meter",
            "What one more Sm3 of lift gas is worth.",
            per_gas,
            [n.marginal_gas_value for n in networks],
        ),
    ):
        yield _gauge(name, text, ["network"], zip((n.id for n in networks), values, strict=True), factor)
    uses = [(n.id, use) for n in networks for use in n.limits]
    labels = ("network", "unit", "limit")
    rows = [(n, use.unit, use.limit, use.used / use.allowed if use.allowed else 1.0) for n, use in uses]
    yield _gauge("limit_use_ratio", "The share of a limit that the plan uses.", labels, rows)
    rows = [
        (n, use.unit, use.limit, use.marginal_value / (si[_quantity(use.limit)] * 86_400)) for n, use in uses
    ]
    yield _gauge(
        "limit_marginal_value_per_cubic_meter", "What one more Sm3 through a limit is worth.", labels, rows
    )
    if wells:
        each = [(n.id, well) for n in networks for well in n.wells]
        yield _gauge(
            f"well_injection_setpoint_{_FLOW}",
            "Advised injection.",
            _WELL,
            [(n, w.id, w.injection) for n, w in each],
            gas,
        )
        yield _gauge(
            "well_on", "1 if the well is advised to flow.", _WELL, [(n, w.id, w.on) for n, w in each]
        )
        yield _gauge(
            f"well_oil_predicted_{_FLOW}",
            "Oil at the advised injection.",
            _WELL,
            [(n, w.id, w.oil) for n, w in each],
            liquid,
        )


def _wells(snapshot: Snapshot) -> Iterator[Metric]:
    si, readings = TO_SI[snapshot.field.units], snapshot.readings
    each = [(network.id, well.id) for network in snapshot.field.networks for well in network.wells]
    heard = [(network, well, readings[well]) for network, well in each if well in readings]
    yield _gauge(
        f"well_injection_{_FLOW}",
        "Measured injection.",
        _WELL,
        [(n, w, r.injection) for n, w, r in heard],
        si["gas"],
    )
    yield _gauge(
        "well_outlet_pressure_pascals",
        "Measured wellhead pressure.",
        _WELL,
        [(n, w, r.outlet_pressure) for n, w, r in heard],
        si["pressure"],
    )
    rows = [(network, well, snapshot.fits[well].last_test) for network, well in each if well in snapshot.fits]
    yield _gauge("well_last_test_timestamp_seconds", "When the newest accepted test was run.", _WELL, rows)


def _daemon(snapshot: Snapshot, connected: bool) -> Iterator[Metric]:
    advice, stale = snapshot.advice, [source.kind for source in snapshot.stale]
    yield _single("mqtt_connected", "1 while the broker is connected.", connected)
    yield _single("degraded", "1 while the status is degraded.", snapshot.state != "online")
    yield _single(
        "drift_ratio",
        "Change since the last solve over its threshold; 1 leads to a solve.",
        min(snapshot.drift.ratio, _HIGHEST_DRIFT),
    )
    yield _gauge(
        "fault",
        "1 while a part of the daemon is failing.",
        ["part"],
        [(part, part in snapshot.faults) for part in _PARTS],
    )
    kinds = ("well", "manifold", "separator", "network")
    yield _gauge(
        "stale_sources",
        "Sources that reported and then stopped.",
        ["kind"],
        [(kind, stale.count(kind)) for kind in kinds],
    )
    yield _single("flagged_wells", "Wells that slug, have closed, or have a dead meter.", len(snapshot.flags))
    yield _single("overrides", "Overrides in force.", len(snapshot.overrides))
    yield _single(
        "wells_without_curve",
        "Wells that wait for a first test.",
        sum(fit.well.curve is None for fit in snapshot.fits.values()),
    )
    networks = (
        {well.id: network.id for network in snapshot.field.networks for well in network.wells}
        if snapshot.next_tests
        else {}
    )
    rows = [(networks.get(test.well, ""), test.well, test.value) for test in snapshot.next_tests]
    yield _gauge(
        "well_test_value", "The expected gain per day from testing a well, for the best ten.", _WELL, rows
    )
    if advice:
        yield _single("plan_timestamp_seconds", "When the plan was issued.", advice.time)
        yield _single(
            "plan_valid_until_timestamp_seconds",
            "When the advice expires unless it is renewed.",
            advice.valid_until,
        )
        yield _single("plan_sequence", "The plan's number.", advice.sequence)
        doubt = advice.uncertainty
        yield _single(
            "plan_gain_uncertainty",
            "Half the width of the gain's 90% interval, per day.",
            doubt and doubt.high - doubt.mean,
        )

    # A series that starts at zero lets increase() see the first failure.
    solves = {(start, "start", status): 0 for start in ("cold",) for status in ("optimal", "failed")} | dict(
        snapshot.solves
    )
    yield _counter("solves", "Finished solves.", ("start", "trigger", "status"), solves.items())
    messages = {("unknown", "rejected"): 0} | dict(snapshot.messages)
    yield _counter("messages", "Messages, and items of batches.", ("kind", "outcome"), messages.items())
    verdicts = [
        ([status], snapshot.verdicts.get(status, 0)) for status in ("accepted", "suspect", "rejected")
    ]
    yield _counter("well_tests", "Well tests, by their first verdict.", ["verdict"], verdicts)
    histogram = HistogramMetricFamily(
        "gaslift_solve_duration_seconds", "From a field to its checked plan.", labels=["start"]
    )
    for start in ("cold", "warm"):
        durations, edges = snapshot.durations.get(start, Durations()), [*map(str, DURATION_BUCKETS), "+Inf"]
        histogram.add_metric([start], list(zip(edges, durations.counts, strict=True)), durations.total)
    yield histogram


class Metrics:
    """Per-well series are slow to write, so their text is kept: the plan's until it changes, the rest briefly."""

    def __init__(self, wells: bool) -> None:
        self._per_well, self._process = wells, ProcessCollector(registry=None)
        self._plan: tuple[Plan | None, bytes] = (None, b"")
        self._wells = (-inf, b"")

    def render(self, snapshot: Snapshot, connected: bool) -> bytes:
        plan, planned, measured = snapshot.advice and snapshot.advice.plan, self._plan, self._wells
        if plan is not planned[0]:
            planned = self._plan = (plan, _render(_plan(plan, self._per_well)) if plan else b"")
        if self._per_well and abs(snapshot.time - measured[0]) >= _WELL_CACHE_SECONDS * min(
            len(snapshot.fits) / 5_000, 1
        ):
            measured = self._wells = (snapshot.time, _render(_wells(snapshot)))
        return _render([*_daemon(snapshot, connected), *self._process.collect()]) + planned[1] + measured[1]
