"""Over 90 simulated days, 100 wells and 10 seeds, the advice is worth following."""

import pytest

from gaslift.optimizer import prepare
from gaslift.simulators.study.report import Report
from gaslift.simulators.study.trial import StudyDesign, run_trials

pytestmark = pytest.mark.timeout(1_800)


@pytest.fixture(scope="module")
def report():
    prepare()
    design = StudyDesign(networks=2, wells=50, days=90)
    return Report(design, list(run_trials(design, range(10), workers=2)))


@pytest.mark.parametrize("baseline", ["setpoints left alone", "equal split", "equal slope"])
def test_advice_beats_the_baseline_by_more_than_chance(report, baseline):
    standing = report.standing(baseline)
    assert standing.lead > standing.margin


def test_advice_comes_close_to_the_oracle_and_never_passes_it(report):
    assert report.standing("advice").share >= 0.98
    assert all(trial.share("advice") < 1 for trial in report.trials)


def test_the_intervals_cover_the_truth_as_often_as_they_say():
    """They are for tests that share no bias."""
    design = StudyDesign(networks=1, wells=30, days=30, test_bias=0, wrong_shapes=0, gauges=0, probing=False)
    report = Report(design, list(run_trials(design, range(10), workers=2)))
    assert 0.85 <= report.coverage_in_use <= 0.95
    assert 0.85 <= report.coverage_across <= 0.95
