import pickle
from dataclasses import FrozenInstanceError, asdict, fields

import pytest

from gaslift.optimizer import solve
from gaslift.optimizer.quick import quick
from gaslift.simulators.generator import generate_field


def test_a_quickly_made_record_is_like_any_other():
    plan = solve(generate_field(1, 3, seed=0))
    well = next(plan.wells())
    kind, values = type(well), asdict(well)
    for made in (quick(kind)(**values), quick(kind)(*values.values()), pickle.loads(pickle.dumps(well))):
        assert (type(made), made, hash(made)) == (kind, kind(**values), hash(well))
        with pytest.raises(FrozenInstanceError):
            setattr(made, fields(kind)[0].name, "other")
    assert pickle.loads(pickle.dumps(plan)) == plan
