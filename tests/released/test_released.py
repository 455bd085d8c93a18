"""What was released keeps working, and what users stored with it opens whole. Additions pass.

Each release wrote its own `pins/` and `golden/`, through its `write.py`. Never edit them to make a test pass.
"""

import pytest

from gaslift.daemon import load_config
from gaslift.optimizer import check_plan, load_field, load_plan, solve
from gaslift.simulators import read_recording, run_scenario
from support import surface
from support.restart import RELEASED, differences, pinned, plain

pytestmark = pytest.mark.parametrize("release", ["df41686", "d6e5352"])


@pytest.mark.parametrize(
    "part", [surface.api, surface.commands, surface.schemas], ids=lambda part: part.__name__
)
def test_the_surface_only_grows(release, part):
    assert part().breaks(pinned(release, part.__name__)) == []


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("field.yaml", load_field),
        ("plan.json", load_plan),
        ("config.yaml", load_config),
        ("plant-config.yaml", load_config),
        ("recording.jsonl.gz", lambda path: list(read_recording(path))),
    ],
)
def test_a_file_opens_whole(release, name, read):
    assert (
        list(differences(pinned(release, "files")[name], plain(read(RELEASED / release / "golden" / name))))
        == []
    )


def test_a_stored_plan_passes_the_check_and_starts_a_solve(release):
    field, plan = (
        load_field(RELEASED / release / "golden" / "field.yaml"),
        load_plan(RELEASED / release / "golden" / "plan.json"),
    )
    assert check_plan(field, plan) == []
    again = solve(field, previous=plan)
    assert (again.start, again.objective) == ("warm", pytest.approx(plan.objective, rel=1e-4))


@pytest.mark.parametrize("name", ["scenario.yaml", "replayed.yaml"])
def test_a_scenario_still_holds(release, name):
    result = run_scenario(RELEASED / release / "golden" / name)
    assert (result.expectations, result.failures) == (3, ())
