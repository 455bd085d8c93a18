import re
from dataclasses import replace
from pathlib import Path

from gaslift.daemon.http.metrics import Metrics
from gaslift.optimizer import Group
from gaslift.simulators import generate_field
from support.pad import Bench
from support.small_plant import SmallPlant


def test_every_metric_is_in_the_manual():
    manual = (
        (Path(__file__).parents[3] / "docs/metrics.md").read_text().replace("…", "cubic_meters_per_second")
    )
    names = re.findall(
        r"# TYPE gaslift_(\w+)", Metrics(True).render(SmallPlant().advisor.snapshot, True).decode()
    )
    assert len(names) > 40
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_every_kind_of_limit_has_its_series():
    field = generate_field(2, 4, seed=1, style="loop")
    first = field.networks[0]
    limited = replace(
        first,
        lift_gas_limit=1e6, max_import=1e6, max_export=1e6, flare_limit=1e3,
        manifolds=tuple(replace(unit, min_pressure=50) for unit in first.manifolds),
        separators=tuple(replace(u, water_capacity=1e4, gas_capacity=1e7, max_pressure=90) for u in first.separators),
    )  # fmt: skip
    group = Group(id="g", wells=(first.wells[0].id,), oil_limit=1e3)
    snapshot = Bench(
        replace(field, networks=(limited, *field.networks[1:]), groups=(group,)), ready_plans=[]
    ).advisor.snapshot
    text, plan = Metrics(False).render(snapshot, True).decode(), snapshot.advice.plan
    named = {use.limit for its in (*plan.networks, *plan.groups) for use in its.limits}
    assert len(named) >= 10
    assert set(re.findall(r'limit_use_ratio{limit="(\w+)"', text)) == named
    assert set(re.findall(r'per_cubic_meter{limit="(\w+)"', text)) == named - {"min_pressure", "max_pressure"}
