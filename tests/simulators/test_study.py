import numpy as np
import pytest

from gaslift.cli.study_plot import plot_study
from gaslift.optimizer import solve
from gaslift.simulators import generate_field
from gaslift.simulators.study.baselines import equal_slope, equal_split
from gaslift.simulators.study.report import Report
from gaslift.simulators.study.trial import STRATEGIES, StudyDesign, Trial, run_trial
from support.pad import pad_field

SMALL = StudyDesign(networks=1, wells=8, days=12)


def test_the_baselines_on_a_field_whose_answers_are_known():
    wells = list(pad_field().wells())
    assert equal_slope(wells, 90_000) == pytest.approx([50_000, 30_000, 10_000])
    assert equal_split(wells, 90_000) == pytest.approx([30_000] * 3)
    assert equal_split(wells, 1e6) == pytest.approx([80_000] * 3)
    assert equal_split(wells, 25_000) == pytest.approx([12_500, 12_500, np.nan], nan_ok=True)


@pytest.mark.parametrize("seed", range(3))
def test_equal_slope_is_no_straw_man_where_gas_is_the_only_limit(seed):
    field = generate_field(1, 30, seed, "budget")
    (network,) = field.networks
    rates = equal_slope(network.wells, network.lift_gas_limit)
    flowing = [(well, rate) for well, rate in zip(network.wells, rates, strict=True) if rate > 0]
    oil = sum(well.curve.liquid(rate) * (1 - well.water_cut) for well, rate in flowing)
    assert np.nansum(rates) <= network.lift_gas_limit * (1 + 1e-9)
    assert oil >= 0.995 * solve(field).networks[0].oil


def test_a_trial_repeats_and_the_oracle_leads_it(tmp_path):
    trial = run_trial(SMALL, seed=1)
    assert trial == run_trial(SMALL, seed=1)
    assert trial.share("equal split") < trial.share("advice")
    assert max(trial.share(name) for name in STRATEGIES[1:]) < 1
    assert trial.oil["oracle"][0] > trial.oil["oracle"][-1]
    plot_study(Report(SMALL, [trial]), tmp_path / "study.svg")
    assert "setpoints left alone" in (tmp_path / "study.svg").read_text("utf-8")


def test_the_report_pairs_the_seeds():
    def trial(advice, others):
        oil = {name: [others] for name in STRATEGIES} | {"oracle": [100], "advice": [advice]}
        return Trial(0, oil, [True, False], [True], plans=1)

    report = Report(SMALL, [trial(99, 96), trial(95, 96)])
    other = report.standing("equal slope")
    assert (other.share, other.lead, other.beaten) == pytest.approx((0.96, 0.01, 1))
    assert other.margin == pytest.approx(12.706 * 0.02, rel=1e-4)
    assert (report.standing("advice").worst, report.coverage_in_use, report.coverage_across) == (0.95, 0.5, 1)
