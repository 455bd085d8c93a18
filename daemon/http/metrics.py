"""Prometheus metrics, in base units, from one snapshot, so that a scrape never mixes two plans."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from prometheus_client import Metric, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily

from ...optimizer import Network, NetworkPlan, Plan
from ...optimizer.plan import FALLBACKS
from ...optimizer.units import TO_SI
from ..advice.solve_counts import DURATION_BUCKETS, Durations
from ..inputs.messages import TELEMETRY, quantity_of
from ..snapshot import Snapshot
from ..storage.records import WellReading

_HIGHEST_DRIFT = 100.0
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})
_NO_READING = WellReading(0.0)
_WELL = ("network", "well")
_PARTS = (
    "broker",
    "subscription",
    "store",
    "solver",
    "field",
    "sparkplug",
    "nodes",
    "opcua",
    "delivery",
    "intake",
)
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


def _plan(plan: Plan) -> Iterator[Metric]:
    si, networks = TO_SI[plan.units], plan.networks
    gas, liquid, pressure, per_gas = si["gas"], si["liquid"], si["pressure"], 1 / (si["gas"] * 86_400)
    yield _single("solution_gap_ratio", "The plan's relative distance from its upper bound.", plan.gap)
    yield _single("plan_value", "The plan's value per day, in the currency of the prices.", plan.objective)
    yield _single("plan_upper_bound", "No plan is worth more per day than this.", plan.upper_bound)
    yield _single("plan_gain", "The plan's value per day above that of the rates it found.", plan.gain)
    held = any(notice.kind in ("held-back", "probe") for notice in plan.notices)
    yield _single("plan_held_back", "1 if the plan is not the best on the curves, by choice.", held)
    yield _single("plan_moves", "Wells that the plan moves.", len(plan.changes))
    yield _single(f"gas_sale_{_FLOW}", "The planned gas sale.", plan.gas_sale, gas)
    for name, text, factor, key in (
        (f"network_lift_gas_{_FLOW}", "Planned lift gas.", gas, "lift_gas"),
        (f"network_oil_{_FLOW}", "Predicted oil.", liquid, "oil"),
        ("suction_pressure_setpoint_pascals", "Advised suction pressure.", pressure, "suction_pressure"),
        (
            "discharge_pressure_setpoint_pascals",
            "Advised discharge pressure.",
            pressure,
            "discharge_pressure",
        ),
        ("marginal_gas_value_per_cubic_meter", "What one more Sm3 is worth.", per_gas, "marginal_gas_value"),
    ):
        yield _gauge(name, text, ["network"], [(n.id, getattr(n, key)) for n in networks], factor)
    net = [(n.id, n.gas_export - n.gas_import) for n in networks]
    yield _gauge(f"transfer_setpoint_{_FLOW}", "Net transfer; export is positive.", ["network"], net, gas)
    uses = [(n.id, use) for n in networks for use in n.limits]
    uses += [("", use) for group in plan.groups for use in group.limits]
    labels = ("network", "unit", "limit")
    rows = [(n, use.unit, use.limit, use.used / use.allowed if use.allowed else 1.0) for n, use in uses]
    yield _gauge("limit_use_ratio", "The share of a limit that the plan uses.", labels, rows)
    rows = [
        (n, use.unit, use.limit, use.marginal_value / (si[quantity_of(use.limit)] * 86_400))
        for n, use in uses
        if quantity_of(use.limit) != "pressure"
    ]
    yield _gauge(
        "limit_marginal_value_per_cubic_meter", "What one more Sm3 through a limit is worth.", labels, rows
    )


def _well_labels(networks: Iterable[Network | NetworkPlan]) -> list[str]:
    return [
        f'{{network="{network.id.translate(_ESCAPES)}",well="{well.id.translate(_ESCAPES)}"}}'
        for network in networks
        for well in network.wells
    ]


def _well_gauge(
    name: str, text: str, labels: list[str], values: Iterable[float | None], factor: float = 1.0
) -> bytes:
    """Written directly: the client library would take a second over the series of 10,000 wells."""
    lines = [f"# HELP gaslift_well_{name} {text}\n# TYPE gaslift_well_{name} gauge\n"]
    pairs = zip(labels, values, strict=True)
    lines += [f"gaslift_well_{name}{its} {value * factor}\n" for its, value in pairs if value is not None]
    return "".join(lines).encode()


def _planned_wells(plan: Plan) -> bytes:
    si, labels, wells = TO_SI[plan.units], _well_labels(plan.networks), list(plan.wells())
    gas, oil = [well.injection * si["gas"] for well in wells], [well.oil * si["liquid"] for well in wells]
    return (
        _well_gauge(f"injection_setpoint_{_FLOW}", "Advised injection.", labels, gas)
        + _well_gauge("on", "1 if the well is advised to flow.", labels, [well.on for well in wells])
        + _well_gauge(f"oil_predicted_{_FLOW}", "Oil at the advised injection.", labels, oil)
    )


def _measured_wells(snapshot: Snapshot) -> bytes:
    field = snapshot.field
    si, labels = TO_SI[field.units], _well_labels(field.networks)
    stale = {source.id for source in snapshot.stale if source.kind == "well"}
    readings = [
        _NO_READING if w.id in stale else snapshot.readings.get(w.id, _NO_READING) for w in field.wells()
    ]
    following = [
        well.id not in snapshot.not_following if reading.time else None
        for well, reading in zip(field.wells(), readings, strict=True)
    ]
    tested = [
        fit.last_test if (fit := snapshot.fits.get(well.id)) and fit.verdicts else None
        for well in field.wells()
    ]
    oil = {well["id"]: well["oil"] for _, its in snapshot.learned.reconciled for well in its["wells"]}
    reconciled = [oil.get(well.id) for well in field.wells()]
    pressures = [reading.outlet_pressure for reading in readings]
    return (
        _well_gauge(
            f"injection_{_FLOW}", "Measured injection.", labels, [r.injection for r in readings], si["gas"]
        )
        + _well_gauge(
            "outlet_pressure_pascals", "Measured wellhead pressure.", labels, pressures, si["pressure"]
        )
        + _well_gauge(
            f"oil_reconciled_{_FLOW}", "Oil as the totals have it.", labels, reconciled, si["liquid"]
        )
        + _well_gauge("following", "1 if the well does as it is advised.", labels, following)
        + _well_gauge("last_test_timestamp_seconds", "When the newest accepted test was run.", labels, tested)
    )


def _learned(snapshot: Snapshot) -> Iterator[Metric]:
    learned, liquid = snapshot.learned, TO_SI[snapshot.field.units]["liquid"]
    meters = [(name, its) for name, message in learned.reconciled for its in message["meters"]]
    labels = ("network", "unit", "signal")
    for name, text, key in (
        ("allocation_factor_ratio", "A total meter over the sum of its wells' curves.", "allocation_factor"),
        ("total_meter_believed", "1 while a total meter is followed.", "believed"),
    ):
        yield _gauge(name, text, labels, [(n, its["unit"], its["signal"], its[key]) for n, its in meters])  # type: ignore[literal-required]
    biases = [(name, message["test_bias"]) for name, message in learned.reconciled]
    yield _gauge("test_bias_ratio", "The share by which the tests read too much.", ["network"], biases)
    if score := learned.score:
        errors = [("fit", score.fit_error), ("last_value", score.last_value_error)]
        yield _gauge(
            "test_prediction_error_ratio", "Mean error in the oil of recent tests.", ["predictor"], errors
        )
        yield _single("test_interval_held_ratio", "The share of them inside their 90% interval.", score.held)
    last = {its["network"]: its for its in learned.outcomes}.values()
    gains = [(its["network"], its["signal"], "promised", its["promised"]) for its in last]
    gains += [(its["network"], its["signal"], "measured", its["measured"]) for its in last]
    yield _gauge(
        f"last_gain_{_FLOW}", "The last move's effect.", ("network", "signal", "basis"), gains, liquid
    )
    yield _single("probes_running", "Wells that are stepped in order to learn.", len(learned.probing))


def _daemon(snapshot: Snapshot, connected: bool) -> Iterator[Metric]:
    advice, stale = snapshot.advice, [source.kind for source in snapshot.stale]
    drift, curveless = snapshot.drift.ratio, sum(fit.well.curve is None for fit in snapshot.fits.values())
    yield _single("mqtt_connected", "1 while the broker is connected.", connected)
    yield _single("degraded", "1 while the status is degraded.", snapshot.state != "online")
    yield _single("drift_ratio", "Change since the last solve; 1 brings a solve.", min(drift, _HIGHEST_DRIFT))
    failing = [(part, part in snapshot.faults) for part in _PARTS]
    yield _gauge("fault", "1 while a part of the daemon is failing.", ["part"], failing)
    silent = [(kind, stale.count(kind)) for kind in TELEMETRY]
    yield _gauge("stale_sources", "Sources that reported and then stopped.", ["kind"], silent)
    yield _single("flagged_wells", "Wells that slug, have closed, or have a dead meter.", len(snapshot.flags))
    yield _single("wells_not_following", "Wells that do not do as advised.", len(snapshot.not_following))
    yield _single("readings_not_believed", "Signals whose last value is in doubt.", len(snapshot.doubts))
    over = {(source.network, source.id, limit): 1 for source, limit in snapshot.over_limit}
    limits = {
        (n.id, use.unit, use.limit): 0 for n in (advice.plan.networks if advice else ()) for use in n.limits
    }
    exceeded = [(*labels, value) for labels, value in (limits | over).items()]
    yield _gauge(
        "limit_exceeded", "1 while measured use is over a limit.", ("network", "unit", "limit"), exceeded
    )
    yield _single("ready_plans", "Losses of compression that have a plan ready.", snapshot.ready_plans)
    yield _counter(
        "ready_plans_used", "Trips that a ready plan answered.", (), [((), snapshot.ready_plans_used)]
    )
    yield _single("overrides", "Overrides in force.", len(snapshot.overrides))
    yield _single("wells_without_curve", "Wells that wait for a first test.", curveless)
    worth = {test.well: test.value for test in snapshot.next_tests}
    rows = [(n.id, w.id, worth[w.id]) for n in snapshot.field.networks for w in n.wells if w.id in worth]
    yield _gauge("well_test_value", "The expected gain per day from a test, for the best ten.", _WELL, rows)
    if advice:
        doubt = (advice.uncertainty.high - advice.uncertainty.low) / 2 if advice.uncertainty else None
        yield _single("plan_timestamp_seconds", "When the plan was issued.", advice.time)
        yield _single("plan_valid_until_timestamp_seconds", "When the advice expires.", advice.valid_until)
        yield _single("plan_sequence", "The plan's number.", advice.sequence)
        yield _single("plan_gain_uncertainty", "Half the width of the gain's 90% interval, per day.", doubt)

    # A series that starts at zero lets increase() see the first failure.
    solves = {("cold", "start", status): 0 for status in ("optimal", "failed")} | dict(snapshot.solves)
    yield _counter("solves", "Finished solves.", ("start", "trigger", "status"), solves.items())
    fallbacks = [([kind], snapshot.fallbacks.get(kind, 0)) for kind in FALLBACKS]
    yield _counter("solver_fallbacks", "Solves in which a method gave way to another.", ["kind"], fallbacks)
    messages = {("unknown", "rejected"): 0} | dict(snapshot.messages)
    yield _counter("messages", "Messages, and items of batches.", ("kind", "outcome"), messages.items())
    verdicts = [([each], snapshot.verdicts.get(each, 0)) for each in ("accepted", "suspect", "rejected")]
    yield _counter("well_tests", "Well tests, by their first verdict.", ["verdict"], verdicts)
    histogram = HistogramMetricFamily(
        "gaslift_solve_duration_seconds", "From a field to its checked plan.", labels=["start"]
    )
    for start in ("cold", "warm"):
        durations, edges = snapshot.durations.get(start, Durations()), [*map(str, DURATION_BUCKETS), "+Inf"]
        histogram.add_metric([start], list(zip(edges, durations.counts, strict=True)), durations.total)
    yield histogram


class Metrics:
    """The plan's series are written once for each plan."""

    def __init__(self, wells: bool) -> None:
        self._per_well, self._process = wells, ProcessCollector(registry=None)
        self._plan: tuple[Plan | None, bytes] = (None, b"")

    def render(self, snapshot: Snapshot, connected: bool) -> bytes:
        plan, planned = snapshot.advice and snapshot.advice.plan, self._plan
        if plan and plan is not planned[0]:
            planned = self._plan = (
                plan,
                _render(_plan(plan)) + (_planned_wells(plan) if self._per_well else b""),
            )
        measured = _measured_wells(snapshot) if self._per_well else b""
        return (
            _render([*_daemon(snapshot, connected), *_learned(snapshot), *self._process.collect()])
            + (planned[1] if plan else b"")
            + measured
        )
