"""Flowline constants from a gauge, and gains that count the neighbours."""

from dataclasses import replace

import pytest

from gaslift.optimizer import Flowline, evaluate
from gaslift.optimizer.fitting import GainEstimate, gain_uncertainty
from gaslift.optimizer.fitting.lines import LineFlow, learn_line, learned_line
from support.gathered import balanced_plan, gathered_field

FLOWS = [(1_000, 1_000, 500_000), (900, 900, 300_000), (1_050, 1_050, 800_000)]


def learn(written, true, flows, units="metric"):
    fit = None
    for i, flow in enumerate(flows):
        fit = learn_line(
            written, fit, LineFlow(600.0 * i, true.inlet_pressure(12, *flow, units), 12, *flow), units
        )
    return learned_line(written, fit, units)


@pytest.mark.parametrize("weight", [90, 400])
def test_one_operating_point_gives_the_drop_and_more_give_the_weight(weight):
    blank, true = Flowline(id="L", to="S"), Flowline(id="L", to="S", theta=3e9, liquid_weight=weight)
    first = learn(blank, true, FLOWS[:1] * 20)
    assert first.liquid_weight == pytest.approx(200)
    assert first.inlet_pressure(12, *FLOWS[0], "metric") == pytest.approx(
        true.inlet_pressure(12, *FLOWS[0], "metric"), rel=1e-5
    )
    later = learn(blank, true, [flow for flow in FLOWS * 3 for _ in range(4)])
    assert later.liquid_weight == pytest.approx(weight, rel=0.2)


def test_the_prior_weight_is_in_the_fields_units():
    line = Flowline(id="L", to="S")
    assert learn(line, replace(line, theta=1e5), [(500, 500, 900)], "field").liquid_weight == pytest.approx(
        1.123, rel=1e-3
    )


def test_a_written_table_is_corrected_by_its_gauge():
    riser = gathered_field().networks[0].flowlines[0]
    true = replace(riser, table=riser.table.scaled(1.4))
    assert learn(riser, true, FLOWS[:2]).table.inlet_pressures == pytest.approx(true.table.inlet_pressures)


def test_a_gain_counts_what_the_neighbours_lose():
    field = gathered_field()
    plan, before = (balanced_plan(field, (80_000, 60_000, rate)) for rate in (110_000, 50_000))
    found = gain_uncertainty(field, {}, plan, {"W3": 50_000})
    own = 450 * (plan.networks[0].wells[2].oil - before.networks[0].wells[2].oil)
    assert found.mean == pytest.approx(plan.objective - evaluate(field, before).value)
    assert found.mean < 0.95 * own
    alone = replace(
        field,
        networks=(
            replace(
                field.networks[0],
                flowlines=tuple(Flowline(id=k.id, to=k.to) for k in field.networks[0].flowlines),
            ),
        ),
    )
    assert (
        gain_uncertainty(alone, {}, balanced_plan(alone, (80_000, 60_000, 110_000)), {"W3": 50_000}).mean
        > found.mean
    )


def test_the_docs_example_of_a_corrected_gain():
    found = GainEstimate.of(3_000, 2_400)
    assert (found.expected, found.low, found.high, found.chance) == pytest.approx(
        (1_080, -2_868, 5_028, 0.674), rel=1e-3
    )
    assert (GainEstimate.of(100, 200).expected, GainEstimate.of(-100, 20).expected) == (0, -100)
