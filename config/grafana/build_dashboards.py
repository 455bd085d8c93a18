"""Writes the dashboards beside this file. Run it after changing them; it needs the `dev` extra."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from grafana_foundation_sdk.builders import bargauge, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.builders.common import VizLegendOptions
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models.dashboard import VariableRefresh

SOURCE = common.DataSourceRef(type_val="prometheus", uid="${source}")
FLOW = "cubic_meters_per_second"

# The metrics are in base units. The reader picks what to multiply them by.
UNITS = {
    "gas": "Sm3/d : 86400,Mscf/d : 3051.187",
    "liquid": "Sm3/d : 86400,STB/d : 543439.65",
    "pressure": "bara : 0.00001,psia : 0.0001450377",
}
GAS, LIQUID, PRESSURE = (f"${{{name}:text}}" for name in UNITS)


def series(name: str, *labels: str) -> str:
    matchers = ",".join(['instance="$instance"', *labels])
    return f"gaslift_{name}{{{matchers}}}"


def _panel(
    kind: Any, title: str, span: int, queries: Sequence[tuple[str, str]], unit: str, instant: bool
) -> Any:
    panel = (
        kind.Panel().title(title).datasource(SOURCE).span(span).height(4 if kind is stat else 9).unit(unit)
    )
    for letter, (expression, legend) in zip("ABCD", queries, strict=False):
        query = prometheus.Dataquery().ref_id(letter).expr(expression).legend_format(legend)
        panel.with_target(query.instant() if instant else query.range())
    return panel


def figure(title: str, expression: str, unit: str = "short") -> Any:
    return _panel(stat, title, 4, [(expression, title)], unit, True).color_mode(common.BigValueColorMode.NONE)


def chart(title: str, *queries: tuple[str, str], unit: str = "short") -> Any:
    legend = VizLegendOptions().show_legend(True).placement(common.LegendPlacement.BOTTOM)
    return (
        _panel(timeseries, title, 12, queries, unit, False)
        .legend(legend)
        .line_interpolation(common.LineInterpolation.STEP_AFTER)
    )


def bars(title: str, expression: str, legend: str, unit: str = "short") -> Any:
    return _panel(bargauge, title, 12, [(expression, legend)], unit, True).orientation(
        common.VizOrientation.HORIZONTAL
    )


def field_panels() -> list[Any]:
    gain, doubt = series("plan_gain"), series("plan_gain_uncertainty")
    return [
        figure("Value per day", series("plan_value")),
        figure("Solver gap", series("solution_gap_ratio"), "percentunit"),
        figure(f"Oil, {LIQUID}", f"sum({series(f'network_oil_{FLOW}')}) * $liquid"),
        figure("Wells on", f"sum({series('well_on')})"),
        figure("Age of the plan", f"time() - {series('plan_timestamp_seconds')}", "s"),
        figure("Advice valid for", f"{series('plan_valid_until_timestamp_seconds')} - time()", "s"),
        chart(
            "Value per day, and its bound",
            (series("plan_value"), "plan"),
            (series("plan_upper_bound"), "bound"),
        ),
        chart(
            "Gain per day, with its 90% interval",
            (gain, "gain"),
            (f"{gain} - {doubt}", "low"),
            (f"{gain} + {doubt}", "high"),
        ),
        chart(f"Lift gas, {GAS}", (f"{series(f'network_lift_gas_{FLOW}')} * $gas", "{{network}}")),
        chart(
            f"Export and sale, {GAS}",
            (f"{series(f'transfer_setpoint_{FLOW}')} * $gas", "{{network}}"),
            (f"{series(f'gas_sale_{FLOW}')} * $gas", "sale"),
        ),
        chart(
            f"Compressor pressures, {PRESSURE}",
            *(
                (f"{series(f'{side}_pressure_setpoint_pascals')} * $pressure", f"{{{{network}}}} {side}")
                for side in ("suction", "discharge")
            ),
        ),
        chart(
            f"Worth per day of 1 {GAS} more lift gas",
            (f"{series('marginal_gas_value_per_cubic_meter')} * 86400 / $gas", "{{network}}"),
        ),
        bars("Tightest limits", f"topk(10, {series('limit_use_ratio')})", "{{unit}} {{limit}}", "percentunit")
        .min(0)
        .max(1),
        bars("Worth per day of testing a well", f"sort_desc({series('well_test_value')})", "{{well}}"),
    ]


def well_panels() -> list[Any]:
    def own(name: str) -> str:
        # This format quotes the name, and escapes any quotes in it.
        return series(f"well_{name}", "well=${well:doublequote}")

    advised, measured = (
        f"{own(name)} * $gas" for name in (f"injection_setpoint_{FLOW}", f"injection_{FLOW}")
    )
    oil, pressure = (
        f"{own(f'oil_predicted_{FLOW}')} * $liquid",
        f"{own('outlet_pressure_pascals')} * $pressure",
    )
    return [
        figure("Advised on", own("on"), "bool_on_off"),
        figure(f"Advised, {GAS}", advised),
        figure(f"Measured, {GAS}", measured),
        figure(f"Predicted oil, {LIQUID}", oil),
        figure(f"Wellhead, {PRESSURE}", pressure),
        figure("Since its last test", f"time() - {own('last_test_timestamp_seconds')}", "s"),
        chart(f"Injection, {GAS}", (advised, "advised"), (measured, "measured")),
        chart("Follows the advice", (own("following"), "follows"), unit="bool_yes_no"),
        chart(f"Predicted oil, {LIQUID}", (oil, "oil")),
        chart(f"Wellhead pressure, {PRESSURE}", (pressure, "measured")),
    ]


def health_panels() -> list[Any]:
    def per_second(name: str, by: str) -> str:
        return f"sum by ({by}) (rate({series(name)}[$__rate_interval]))"

    durations = "sum by (start) (rate({}[1h]))".format
    mean = " / ".join(durations(series(f"solve_duration_seconds_{part}")) for part in ("sum", "count"))
    return [
        figure("Broker connected", series("mqtt_connected"), "bool_yes_no"),
        figure("Degraded", series("degraded"), "bool_yes_no"),
        figure("Stale sources", f"sum({series('stale_sources')})"),
        figure("Flagged wells", series("flagged_wells")),
        figure("Overrides", series("overrides")),
        figure("Memory", 'process_resident_memory_bytes{instance="$instance"}', "bytes"),
        chart("Solver gap", (series("solution_gap_ratio"), "gap"), unit="percentunit"),
        chart("Drift: 1 leads to a solve", (series("drift_ratio"), "drift")),
        chart(
            "Solves an hour",
            (f"3600 * {per_second('solves_total', 'trigger, status')}", "{{trigger}}: {{status}}"),
        ),
        chart("Mean solve time over the last hour", (mean, "{{start}}"), unit="s"),
        chart("Messages a second", (per_second("messages_total", "kind, outcome"), "{{kind}}: {{outcome}}")),
        chart(
            "The plant against the advice",
            (series("wells_not_following"), "wells not following"),
            (series("readings_not_believed"), "readings not believed"),
            (f"sum({series('limit_exceeded')})", "limits exceeded"),
        ),
        chart(
            "Solver fallbacks an hour", (f"3600 * {per_second('solver_fallbacks_total', 'kind')}", "{{kind}}")
        ),
        chart("Failing parts", (series("fault"), "{{part}}")),
    ]


def _choice(name: str, query: str) -> Any:
    variable = dashboard.QueryVariable(name).label(name.title()).datasource(SOURCE).query(query)
    return variable.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED)


def dashboards() -> dict[str, Any]:
    """As JSON data, by name."""
    built = {}
    for name, title, panels in (
        ("field", "Gas lift: field", field_panels()),
        ("well", "Gas lift: well", well_panels()),
        ("health", "Gas lift: solver and daemon", health_panels()),
    ):
        board = (
            dashboard.Dashboard(title)
            .uid(f"gaslift-{name}")
            .tags(["gaslift"])
            .refresh("30s")
            .time("now-6h", "now")
        )
        board.with_variable(dashboard.DatasourceVariable("source").label("Source").type("prometheus"))
        board.with_variable(_choice("instance", "label_values(gaslift_mqtt_connected, instance)"))
        if name == "well":
            board.with_variable(_choice("well", f"label_values({series('well_on')}, well)"))
        for unit, choices in UNITS.items() if name != "health" else ():
            board.with_variable(dashboard.CustomVariable(unit).label(unit.title()).values(choices))
        for number, panel in enumerate(panels, 1):
            board.with_panel(panel.id(number))
        built[name] = json.loads(JSONEncoder().encode(board.build()))
    return built


if __name__ == "__main__":
    for name, data in dashboards().items():
        (Path(__file__).with_name("dashboards") / f"{name}.json").write_text(
            json.dumps(data, indent=1) + "\n"
        )
